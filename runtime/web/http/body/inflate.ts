import { PassThrough, type Readable, type Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from "node:zlib";
import { BadRequest, HttpError } from "../../../base/errors/errors.ts";
import { type BodyLimit, collect } from "./bytes.ts";

/** Some clients leave the zlib header off `deflate`. */
const hasZlibHeader = (content: Buffer): boolean =>
  content.length > 1 && (content.readUInt8(0) & 0x0f) === 8 && content.readUInt16BE(0) % 31 === 0;

const DECODERS = {
  gzip: () => createGunzip(),
  "x-gzip": () => createGunzip(),
  deflate: (content) => (hasZlibHeader(content) ? createInflate() : createInflateRaw()),
  br: () => createBrotliDecompress(),
} satisfies Record<string, (content: Buffer) => Transform>;

export type Coding = keyof typeof DECODERS;

/** Clients mistake the header for the charset. */
const NO_CODING = /^(?:|identity|none|utf-?8)$/;

/** How a body is compressed, if it is. */
export function codingOf(header: string | undefined): Coding | undefined {
  if (header === undefined) return undefined;
  const names = header.split(",").map((name) => name.trim().toLowerCase());
  const [coding, other] = names.filter((name) => !NO_CODING.test(name));
  if (coding === undefined || (other === undefined && Object.hasOwn(DECODERS, coding))) return coding as Coding;
  const known = "gzip, deflate, br";
  throw new HttpError(415, `The Content-Encoding must be one of: ${known}`, { headers: { "accept-encoding": known } });
}

/** Inflates only as far as `read` reads, so that a limit on the result also limits the work. */
export async function readInflated<T>(
  content: Buffer,
  coding: Coding,
  read: (inflated: Readable) => Promise<T>,
): Promise<T> {
  const inflated = new PassThrough().on("error", () => undefined);
  const decoder: Transform = DECODERS[coding](content);
  decoder.on("error", ({ message }) => inflated.destroy(new BadRequest(`The body is not valid ${coding}: ${message}`)));
  decoder.pipe(inflated);
  decoder.end(content);
  try {
    return await read(inflated);
  } finally {
    decoder.destroy();
  }
}

export const inflate = async (content: Buffer, coding: Coding | undefined, limit: BodyLimit): Promise<Buffer> =>
  coding && content.length > 0 ? readInflated(content, coding, (inflated) => collect(inflated, limit)) : content;
