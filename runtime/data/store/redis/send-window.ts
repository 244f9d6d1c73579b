import { BATCH_BYTES } from "../batcher.ts";

const WINDOW_BYTES = 2 * BATCH_BYTES;

interface Queued {
  readonly bytes: number;
  resolve(): void;
  reject(error: Error): void;
}

/**
 * Bounds the bytes that are on their way to Redis. A command's time limit starts when it is written, so behind a few
 * hundred megabytes every command would time out. The rest wait here, in order.
 */
export class SendWindow {
  #inFlight = 0;
  readonly #queue: Queued[] = [];

  /** Gives a promise only if the command must wait. If that rejects, the command must not `leave`. */
  enter(bytes: number): Promise<void> | undefined {
    if (this.#queue.length > 0 || this.#inFlight >= WINDOW_BYTES)
      return new Promise((resolve, reject) => this.#queue.push({ bytes, resolve, reject }));
    this.#inFlight += bytes;
    return undefined;
  }

  leave(bytes: number): void {
    this.#inFlight -= bytes;
    while (this.#queue.length > 0 && this.#inFlight < WINDOW_BYTES) {
      const next = this.#queue.shift() as Queued;
      this.#inFlight += next.bytes;
      next.resolve();
    }
  }

  /** Redis has not answered, so those that wait would only time out one after another. */
  refuseQueued(error: Error): void {
    for (const { reject } of this.#queue.splice(0)) reject(error);
  }
}
