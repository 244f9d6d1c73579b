import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import type { Config } from "../../../base/config/types.generated.ts";
import { bytes } from "../../../base/config/units.ts";
import { BadRequest, HttpError } from "../../../base/errors/errors.ts";
import { Arriving, tooManyArriving } from "./arriving.ts";
import { inviteBody } from "./invitation.ts";

export interface BodyLimit {
  readonly bytes: number;
  readonly written: string;
}

export const bodyLimitOf = ({ server }: Config): BodyLimit => ({
  bytes: bytes(server.bodyLimit),
  written: server.bodyLimit,
});

export function hasBody({ headers }: IncomingMessage): boolean {
  const length = headers["content-length"];
  return length === undefined ? headers["transfer-encoding"] !== undefined : length !== "0";
}

export const cutShort = (): HttpError => new BadRequest("The body was cut short");
export const asRefusal = (error: unknown): HttpError => (error instanceof HttpError ? error : cutShort());
export const tooLarge = ({ written }: BodyLimit): HttpError =>
  new HttpError(413, `The body is larger than the limit of ${written}`);

let turnEnd: Promise<void> | undefined;

/** One promise for all the requests of this turn of the event loop, which then go on as a batch. */
function endOfTurn(): Promise<void> {
  turnEnd ??= new Promise((resolve) =>
    setImmediate(() => {
      turnEnd = undefined;
      resolve();
    }),
  );
  return turnEnd;
}

export function collect(request: Readable, limit: BodyLimit): Promise<Buffer> {
  const chunks: Buffer[] = [];
  const arriving = new Arriving();
  let size = 0;
  return new Promise<Buffer>((resolve, reject) => {
    if (request.destroyed) throw cutShort();
    const onData = (chunk: Buffer): void => {
      size += chunk.length;
      arriving.hold(size);
      if (size <= limit.bytes && arriving.hasRoom) chunks.push(chunk);
      else {
        request.off("data", onData);
        reject(size > limit.bytes ? tooLarge(limit) : tooManyArriving());
      }
    };
    request.on("data", onData);
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("error", (error) => reject(asRefusal(error)));
  }).finally(() => {
    arriving.release();
    // The listeners keep the list for as long as the request lives.
    chunks.length = 0;
  });
}

export async function readBytes(request: IncomingMessage, limit: BodyLimit): Promise<Buffer> {
  if (Number(request.headers["content-length"]) > limit.bytes) throw tooLarge(limit);
  inviteBody(request);
  // A small body comes with its headers. By the end of the turn it can be taken whole, with no stream events.
  await endOfTurn();
  const isWhole = request.complete && request.readableLength <= limit.bytes;
  return (isWhole && request.read()) || collect(request, limit);
}

/** Whether a body of no stated length turns out to have no bytes. None of it is used up. */
export function isEmptyChunked(request: IncomingMessage): Promise<boolean> {
  inviteBody(request);
  return new Promise((resolve, reject) => {
    const look = (): void => {
      request.off("readable", look).off("close", look);
      if (request.readableLength > 0 || request.complete) resolve(request.readableLength === 0);
      else reject(cutShort());
    };
    if (request.readableLength > 0 || request.complete || request.destroyed) look();
    else request.on("readable", look).on("close", look);
  });
}
