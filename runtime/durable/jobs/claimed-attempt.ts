import type { AttemptOutcome, ClaimedJob, Settlement } from "../../data/store/job-store.ts";
import type { Cancellation } from "../../sandbox/cancellation.ts";

/**
 * - `claimed`: the worker has the lease, and the job has not started. Only a prefetched job stays so for any time.
 * - `running`: it has one of the worker's slots.
 * - `gathering`: it waits for its batch to fill, or runs in the slot of another job of that batch.
 * - `settling`: its handler has ended, and its executor is storing the outcome itself. It has the lease, but no slot.
 */
export type AttemptState = "claimed" | "running" | "gathering" | "settling";

/** A worker's slots, as one attempt sees them. */
export interface Slot {
  leave(): void;
  /** Resolves when it has one again. */
  regain(): Promise<void>;
}

/** One claim of one job, from when the worker has it until its executor is done. Times are by `performance.now`. */
export interface ClaimedAttempt {
  readonly job: ClaimedJob;
  /** Cancelled when the job is revoked, its lease is lost or the process stops. */
  readonly cancellation: Cancellation;
  /** How long the job was ready before it was claimed. */
  readonly waited: number;
  readonly claimedAt: number;
  /** The same as `claimedAt` unless the job was prefetched. */
  startedAt: number;
  /** Only `Slots` changes it. */
  state: AttemptState;
  /** Lets another job have its slot while its executor stores the outcome. */
  readonly beginSettling: () => void;
  /** For a job that is part of a batch. A worker's attempts share one function, so that other jobs do not pay for it. */
  readonly slotOf: (attempt: ClaimedAttempt) => Slot;
}

/** Never rejects. It gives no outcome if it has settled the job itself. */
export type Executor = (attempt: ClaimedAttempt) => Promise<AttemptOutcome | undefined>;

export function settlementOf({ job, waited, startedAt }: ClaimedAttempt, outcome: AttemptOutcome): Settlement {
  return { job, outcome, waited, ran: Math.round(performance.now() - startedAt) };
}
