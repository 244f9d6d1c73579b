// Files come over the page's socket, so that they reach the process that has the component. The server asks for each
// chunk in turn, and so a page cannot send more than was wanted, or faster than it is written.
import { BadRequest, HttpError } from "../../base/errors/errors.ts";
import { PULL_HEADER } from "./protocol.ts";

const CHUNK_BYTES = 256 * 1024;
const PATIENCE_MS = 60_000;

/** The chunks that one socket owes. */
export class Pulls {
  readonly chunkBytes: number;
  readonly #waiting = new Map<number, (chunk: Buffer) => void>();
  #last = 0;

  constructor(maxMessageSize: number) {
    this.chunkBytes = Math.min(CHUNK_BYTES, maxMessageSize - PULL_HEADER);
  }

  /** `ask` sends the request, with the number that its answer will have. */
  next(length: number, signal: AbortSignal, ask: (number: number) => void): Promise<Buffer> {
    const number = ++this.#last;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const settle = (outcome: Buffer | Error): void => {
        clearTimeout(timer);
        this.#waiting.delete(number);
        signal.removeEventListener("abort", onAbort);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const onAbort = (): void => settle(signal.reason);
      const timer = setTimeout(
        () => settle(new HttpError(408, "An upload has stalled for the limit of 1 minute")),
        PATIENCE_MS,
      );
      signal.addEventListener("abort", onAbort);
      this.#waiting.set(number, (chunk) =>
        settle(chunk.length === length ? chunk : new BadRequest("The file could not be read. Choose it again.")),
      );
      ask(number);
    });
  }

  /** One that nobody waits for any more is dropped. */
  onFrame(frame: Buffer): void {
    this.#waiting.get(frame.readUInt32BE(0))?.(frame.subarray(PULL_HEADER));
  }
}
