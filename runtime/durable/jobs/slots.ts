import type { ClaimedAttempt } from "./claimed-attempt.ts";
import type { Prefetch } from "./prefetch.ts";

/** Starts a worker's claimed jobs, never more at once than its concurrency. The rest wait in the prefetch buffer. */
export class Slots {
  #running = 0;
  #settling = 0;
  /** Batches that are ready to run. They come before any job that has not started. */
  readonly #returning: { attempt: ClaimedAttempt; resume(): void }[] = [];

  constructor(
    private readonly concurrency: number,
    private readonly prefetch: Prefetch,
    private readonly execute: (attempt: ClaimedAttempt) => void,
  ) {}

  /** How many more jobs may be claimed. It is below zero for a while after prefetch has gone off. */
  get room(): number {
    const capacity = this.prefetch.isOn ? this.concurrency * 2 : this.concurrency;
    return capacity - this.#running - this.prefetch.size - this.#returning.length;
  }

  add(attempt: ClaimedAttempt): void {
    if (this.#running < this.concurrency) this.#start(attempt);
    else this.prefetch.add(attempt);
  }

  /** It keeps its slot if as many are settling as may run, so that a slow store holds the queue back. */
  beginSettling(attempt: ClaimedAttempt): void {
    if (attempt.state !== "running" || this.#settling >= this.concurrency) return;
    attempt.state = "settling";
    this.#settling++;
    this.#freeSlot(attempt);
  }

  leave(attempt: ClaimedAttempt): void {
    if (attempt.state !== "running") return;
    attempt.state = "gathering";
    this.#freeSlot(attempt);
  }

  regain(attempt: ClaimedAttempt): Promise<void> {
    return new Promise((resume) => {
      this.#returning.push({ attempt, resume });
      if (this.#running < this.concurrency) this.#resumeNext();
    });
  }

  /** One that has ended meanwhile, by being cancelled, takes no slot. Its batch must then ask for another. */
  #resumeNext(): boolean {
    for (let next = this.#returning.shift(); next; next = this.#returning.shift()) {
      next.resume();
      if (next.attempt.state !== "gathering") continue;
      next.attempt.state = "running";
      next.attempt.startedAt = performance.now();
      this.#running++;
      return true;
    }
    return false;
  }

  end(attempt: ClaimedAttempt): void {
    if (attempt.state === "gathering") attempt.state = "claimed";
    else if (attempt.state === "running") this.#freeSlot(attempt);
    else if (attempt.state === "settling") this.#settling--;
  }

  #start(attempt: ClaimedAttempt): void {
    attempt.state = "running";
    this.#running++;
    this.execute(attempt);
  }

  #freeSlot({ startedAt }: ClaimedAttempt): void {
    const now = performance.now();
    this.prefetch.recordDuration(now - startedAt);
    this.#running--;
    const next = this.#resumeNext() ? undefined : this.prefetch.takeNext();
    if (!next) return;
    next.startedAt = now;
    this.#start(next);
  }
}
