import type { Call } from "./call.ts";
import { EndedCalls } from "./ended-calls.ts";
import { REHASH_AFTER, rehashed } from "./rehash.ts";

/**
 * The calls that one isolate has been sent, by the ids that the guest knows them by.
 *
 *   open ── the guest answers ───────────────────────────→ ended
 *   open ── the host stops it → aborting ── the guest has been told → ended
 */
export class SentCalls {
  #open = new Map<number, Call>();
  readonly #aborting = new Map<number, { call: Call; since: number }>();
  readonly #ended = new EndedCalls();
  #lastId = 0;
  #rehashedAt = 0;

  get openCount(): number {
    return this.#open.size;
  }

  /** The open call, if there is only one. */
  get sole(): Call | undefined {
    return this.#open.size === 1 ? [...this.#open.values()][0] : undefined;
  }

  add(call: Call): void {
    call.id = ++this.#lastId;
    this.#open.set(call.id, call);
  }

  /** Gives the call that the guest has answered, unless it was stopped first. */
  finish(id: number): Call | undefined {
    const call = this.#open.get(id);
    if (!call) return undefined;
    this.#open.delete(id);
    this.#ended.add(call);
    return call;
  }

  /** Gives whether the guest has the call, and so must be told. */
  abort(call: Call): boolean {
    if (!this.finish(call.id)) return false;
    this.#aborting.set(call.id, { call, since: Date.now() });
    return true;
  }

  /** The guest is about to be told of these, so their time to clean up starts now. Gives their ids. */
  sendAborts(): number[] {
    if (this.#aborting.size === 0) return [];
    for (const aborting of this.#aborting.values()) aborting.since = Date.now();
    return [...this.#aborting.keys()];
  }

  /** In milliseconds, or 0 if that call is not being aborted. */
  timeAborting(id: number): number {
    const aborting = this.#aborting.get(id);
    return aborting ? Date.now() - aborting.since : 0;
  }

  /** `aborted` are the ids whose aborts were in the batch. */
  endBatch(aborted: readonly number[]): void {
    for (const id of aborted) this.#aborting.delete(id);
    if (this.#lastId - this.#rehashedAt < REHASH_AFTER) return;
    this.#rehashedAt = this.#lastId;
    this.#open = rehashed(this.#open);
  }

  /** The call, as long as the guest takes it to be running. */
  findRunning(id: number): Call | undefined {
    return this.#open.get(id) ?? this.#aborting.get(id)?.call;
  }

  /** The call, or once it has ended, a stand-in for it. */
  find(id: number): Call | undefined {
    return this.findRunning(id) ?? this.#ended.find(id);
  }

  takeOpen(): Call[] {
    const calls = [...this.#open.values()];
    this.#open.clear();
    return calls;
  }
}
