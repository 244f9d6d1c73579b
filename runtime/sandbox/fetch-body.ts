import { isUtf8 } from "node:buffer";
import { PassThrough, type Readable } from "node:stream";
import { networkError } from "./fetch-hops.ts";
import type { Received } from "./fetch-received.ts";

const nextTurn = (): Promise<void> => new Promise(setImmediate);

/** Whoever reads the stream finds its error there, worded as one of fetch's. */
function withNetworkErrors(body: Readable, url: URL): Readable {
  const stream = new PassThrough().on("error", () => {}).on("close", () => body.destroy());
  const onError = (error: Error): void => void stream.destroy(networkError(url, error));
  if (body.errored) onError(body.errored);
  else body.on("error", onError).pipe(stream);
  return stream;
}

/** A response's body for the guest: whole if all of it came with the headers, and otherwise a stream. */
export async function bodyOf({ body, hasArrived }: Received, url: URL): Promise<string | Buffer | Readable | null> {
  if (!body) return null;
  if (!hasArrived()) {
    body.on("error", () => {}).read(0);
    await nextTurn();
    if (!hasArrived()) return withNetworkErrors(body, url);
  }
  const content: Buffer = body.read() ?? Buffer.alloc(0);
  // The host decodes text far faster than the guest could.
  return isUtf8(content) && !content.includes(0) ? content.toString() : content;
}
