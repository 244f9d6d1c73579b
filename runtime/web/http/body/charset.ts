import { isUtf8 } from "node:buffer";
import { createRequire } from "node:module";
import { BadRequest, HttpError } from "../../../base/errors/errors.ts";

const require = createRequire(import.meta.url);

/** Loaded on first use. Node's own TextDecoder reads windows-1252 as Latin-1 in some releases, which loses the €. */
const encodings = (): typeof import("@exodus/bytes/encoding.js") => require("@exodus/bytes/encoding.js");

function encodingNamed(charset: string): string {
  // Clients that say ASCII and send more have sent UTF-8.
  if (/^(?:us-)?ascii$/i.test(charset)) return "utf-8";
  const encoding = encodings().normalizeEncoding(charset);
  if (!encoding || encoding === "replacement") throw new HttpError(415, `The charset "${charset}" is not known`);
  return encoding;
}

/** Bytes that do not fit are refused, never replaced. */
function decodeAs(encoding: string, content: Uint8Array, ignoreBOM: boolean, what = "The body"): string {
  const { TextDecoder } = encodings();
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM }).decode(content);
  } catch {
    throw new BadRequest(`${what} is not valid ${encoding.toUpperCase()}. Name its charset in Content-Type.`);
  }
}

/** A byte-order mark wins over the declared charset. */
export const decode = (content: Uint8Array, charset = "utf-8"): string =>
  decodeAs(encodings().getBOMEncoding(content) ?? encodingNamed(charset), content, false);

/** Inside a body, what looks like a mark is text: `ÿþ` in Latin-1, for one. */
export const decodeField = (content: Uint8Array, charset = "utf-8", what?: string): string =>
  decodeAs(encodingNamed(charset), content, true, what);

/** `decode`, with a short cut for the usual case. */
export function decodeBody(content: Buffer, charset: string | undefined): string {
  if ((charset !== undefined && charset.toLowerCase() !== "utf-8") || content[0] === 0xef)
    return decode(content, charset);
  const text = content.toString();
  return text.includes("\uFFFD") && !isUtf8(content) ? decode(content) : text;
}
