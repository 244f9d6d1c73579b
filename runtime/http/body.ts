import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { BadRequest, HttpError } from "../errors/errors.ts";

export interface BodyLimit {
  readonly bytes: number;
  readonly written: string;
}

export const MAX_BODY_DEPTH = 64;

const JSON_TYPE = /^application\/(?:[\w.+-]+\+)?json\s*(?:;|$)/i;
const TEXT_TYPE = /^text\/plain\s*(?:;|$)/i;

export function hasBody({ headers }: IncomingMessage): boolean {
  const length = headers["content-length"];
  return length === undefined ? headers["transfer-encoding"] !== undefined : length !== "0";
}

const cutShort = (): HttpError => new BadRequest("The body was cut short");
const tooLarge = ({ written }: BodyLimit): HttpError =>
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

function collect(request: IncomingMessage, limit: BodyLimit): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (request.destroyed) throw cutShort();
    const chunks: Buffer[] = [];
    let size = 0;
    const onData = (chunk: Buffer): void => {
      size += chunk.length;
      if (size <= limit.bytes) chunks.push(chunk);
      else {
        request.off("data", onData);
        reject(tooLarge(limit));
      }
    };
    request.on("data", onData);
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("error", () => reject(cutShort()));
  });
}

function decode(content: Buffer): string {
  const [first, second] = content;
  if (first === 0xff && second === 0xfe) return new TextDecoder("utf-16le").decode(content);
  if (first === 0xfe && second === 0xff) return new TextDecoder("utf-16be").decode(content);
  const text = content.toString();
  if (text.includes("\uFFFD") && !isUtf8(content))
    throw new BadRequest("The body is not valid UTF-8. Send it as UTF-8.");
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

function isTooDeep(value: unknown, levelsLeft: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levelsLeft === 0 || Object.values(value).some((child) => isTooDeep(child, levelsLeft - 1));
}

function parseJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new BadRequest(`The body is not valid JSON: ${(error as SyntaxError).message}`);
  }
  if (text.length > MAX_BODY_DEPTH * 2 && isTooDeep(value, MAX_BODY_DEPTH)) {
    throw new BadRequest(`The body is nested more than ${MAX_BODY_DEPTH} levels deep`);
  }
  return value;
}

/** Reads and parses a body that `hasBody` has found. Plain text is for routes that do not expect fields. */
export async function readBody(request: IncomingMessage, limit: BodyLimit, takesText: boolean): Promise<unknown> {
  const { "content-type": type = "", "content-encoding": encoding = "identity" } = request.headers;
  const isJson = type === "application/json" || JSON_TYPE.test(type);
  if (!isJson && !(takesText && TEXT_TYPE.test(type))) {
    throw new HttpError(415, "Send the body as JSON, with Content-Type: application/json");
  }
  if (encoding !== "identity") throw new HttpError(415, "Send the body without a Content-Encoding");
  if (Number(request.headers["content-length"]) > limit.bytes) throw tooLarge(limit);
  // A small body comes with its headers. By the end of the turn it can be taken whole, with no stream events.
  await endOfTurn();
  const isWhole = request.complete && request.readableLength <= limit.bytes;
  const text = decode((isWhole && request.read()) || (await collect(request, limit)));
  if (!isJson) return text;
  return text === "" ? undefined : parseJson(text);
}
