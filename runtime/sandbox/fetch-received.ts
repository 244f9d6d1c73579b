import { Readable } from "node:stream";

export interface Outgoing {
  method: string;
  headers: Headers;
  body: string | Buffer<ArrayBuffer> | Readable | null;
  signal: AbortSignal;
}

export interface Received {
  readonly status: number;
  readonly statusText: string;
  /** With names in lower case. */
  readonly headers: [name: string, value: string][];
  readonly body: Readable | null;
  /** Whether all of the body waits in its stream. */
  hasArrived(): boolean;
}

/** This much is read before the handler asks. So a short answer that it ignores still frees its connection. */
export const READ_AHEAD = 64 * 2 ** 10;

export function receivedOf({ status, statusText, headers, body: content }: Response): Received {
  const reader = content?.getReader();
  let isComplete = false;
  const body =
    reader &&
    new Readable({
      highWaterMark: READ_AHEAD,
      read(): void {
        reader.read().then(
          ({ done, value }) => {
            isComplete = done;
            this.push(done ? null : value);
          },
          (error) => this.destroy(error),
        );
      },
      destroy(error, closed): void {
        reader.cancel().catch(() => {});
        closed(error);
      },
    });
  return { status, statusText, headers: [...headers], body: body ?? null, hasArrived: () => isComplete };
}
