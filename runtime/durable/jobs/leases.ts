// The leases that one worker holds, and when to renew them.
//
// They are renewed all together, as part of an exchange, each time a quarter of the lease has passed. That leaves
// the other three quarters for a renewal to be tried again, or for the process to stall.
//
//   empty ─a claim arrives→ fresh ─a quarter of the lease passes→ due ─an exchange leaves→ renewing
//   renewing ─it is answered→ fresh        renewing ─it fails→ due        any ─the last attempt ends→ empty
//
// The races:
//
// - The store starts a lease at some time between the request and the answer. Time is counted from the request, so the
//   worker never thinks that it has longer than it does.
// - Two exchanges can be in flight. Only one of them renews.
// - A job is claimed between two renewals. Its lease is newer than the others, so the next renewal is early enough.
// - A lease runs out and another worker takes the job. The next renewal reports it lost, and the attempt is cancelled.
//   Until then both run it, but the store ignores a settlement with the old token.
// - This worker wins back a job whose lease it let run out. The old attempt is cancelled, and its end must not remove
//   the new one, which has the same id.
import { randomBytes } from "node:crypto";
import { Stopped } from "../../base/errors/stopped.ts";
import type { Lease } from "../../data/store/job-store.ts";
import { rehashed } from "../../sandbox/rehash.ts";
import type { ClaimedAttempt } from "./claimed-attempt.ts";

const RENEWALS_PER_LEASE = 4;

export interface Renewal {
  readonly leases: readonly Lease[];
  readonly sentAt: number;
}

export class Leases {
  #attempts = new Map<string, ClaimedAttempt>();
  #bytes = 0;
  #renewAt = 0;
  #renewalInFlight: Renewal | undefined;
  readonly #tokenPrefix = randomBytes(9).toString("base64url");
  #tokenCount = 0;

  constructor(private readonly duration: number) {}

  get isEmpty(): boolean {
    return this.#attempts.size === 0;
  }

  /** Of the payloads of the jobs. */
  get bytes(): number {
    return this.#bytes;
  }

  get isRenewalDue(): boolean {
    return !this.isEmpty && !this.#renewalInFlight && performance.now() >= this.#renewAt;
  }

  get timeUntilRenewal(): number {
    return this.isEmpty ? Number.POSITIVE_INFINITY : this.#renewAt - performance.now();
  }

  /** For the jobs that one exchange claims. */
  newToken(): string {
    this.#tokenCount++;
    return this.#tokenPrefix + this.#tokenCount.toString(36);
  }

  add(attempt: ClaimedAttempt): void {
    this.revoke(attempt.job.id);
    this.#attempts.set(attempt.job.id, attempt);
    this.#bytes += attempt.job.payload.length;
  }

  remove(attempt: ClaimedAttempt): void {
    this.#bytes -= attempt.job.payload.length;
    if (this.#attempts.get(attempt.job.id) === attempt) this.#attempts.delete(attempt.job.id);
  }

  /** Cancels the job's attempt, if there is one. It stays here until its executor has ended. */
  revoke(id: string): void {
    this.#attempts
      .get(id)
      ?.cancellation.cancel(new Stopped("cancelled", "The job was cancelled, or its lease ran out"));
  }

  cancelAll(): void {
    for (const { cancellation } of this.#attempts.values()) {
      cancellation.cancel(new Stopped("unavailable", "The process is stopping"));
    }
  }

  /** What the exchange that is leaving must renew, if anything. An empty renewal starts the clock for what it claims. */
  beginRenewal(): Renewal | undefined {
    this.#attempts = rehashed(this.#attempts);
    if (this.isEmpty) return { leases: [], sentAt: performance.now() };
    if (!this.isRenewalDue) return undefined;
    const leases = Array.from(this.#attempts.values(), ({ job }) => job);
    this.#renewalInFlight = { leases, sentAt: performance.now() };
    return this.#renewalInFlight;
  }

  endRenewal(renewal: Renewal, result: "renewed" | "failed"): void {
    if (result === "renewed") this.#renewAt = renewal.sentAt + this.duration / RENEWALS_PER_LEASE;
    if (this.#renewalInFlight === renewal) this.#renewalInFlight = undefined;
  }
}
