import type { IncomingMessage } from "node:http";
import { nestsDeeperThan } from "../../../base/config/json-text.ts";
import { BadRequest, HttpError } from "../../../base/errors/errors.ts";
import { noteProgress } from "../../../base/logging/progress.ts";
import { type BodyLimit, readBytes } from "./bytes.ts";
import { decodeBody } from "./charset.ts";
import { mediaTypeOf } from "./header-value.ts";
import { codingOf, inflate } from "./inflate.ts";

export const JSON_TYPE = /^(?:application|text)\/(?:x-|.+\+)?json$|^application\/csp-report$/;
export const MAX_BODY_DEPTH = 64;
/** Less than this is parsed in well under a millisecond. */
const LARGE_JSON = 10_000;

export const tooDeep = (): BadRequest => new BadRequest(`The body is nested more than ${MAX_BODY_DEPTH} levels deep`);

export function isTooDeep(value: unknown, levelsLeft = MAX_BODY_DEPTH): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levelsLeft === 0 || Object.values(value).some((child) => isTooDeep(child, levelsLeft - 1));
}

export function parseJson(text: string): unknown {
  if (text === "") return undefined;
  if (text.length > LARGE_JSON) noteProgress();
  // Asked first, as parsing ten megabytes of brackets takes half a gigabyte.
  if (text.length > MAX_BODY_DEPTH * 2 && nestsDeeperThan(text, MAX_BODY_DEPTH)) throw tooDeep();
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new BadRequest(`The body is not valid JSON: ${(error as SyntaxError).message}`);
  }
}

/** For the runtime's own endpoints, which take nothing but JSON. */
export async function readJson(request: IncomingMessage, limit: BodyLimit): Promise<unknown> {
  const isJson = JSON_TYPE.test(mediaTypeOf(request.headers["content-type"] ?? "").type);
  const wrongType = (): HttpError => new HttpError(415, "Send the body as JSON, with Content-Type: application/json");
  if (!isJson && request.headers["content-length"] !== undefined) throw wrongType();
  const coding = codingOf(request.headers["content-encoding"]);
  const content = await inflate(await readBytes(request, limit), coding, limit);
  if (!isJson && content.length > 0) throw wrongType();
  return parseJson(decodeBody(content, undefined));
}
