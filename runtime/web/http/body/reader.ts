import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { HttpError } from "../../../base/errors/errors.ts";
import type { RouteDeclaration } from "../../../pipeline/routing/route-table.ts";
import { coerce, untick } from "../../../pipeline/validation/reshape.ts";
import { Uploads } from "../../files/uploads.ts";
import { convert } from "../../formats/offload.ts";
import type { WebParts } from "../parts.ts";
import type { RouteWork } from "../route-work.ts";
import { type BodyLimit, bodyLimitOf, isEmptyChunked, readBytes, tooLarge } from "./bytes.ts";
import { decodeBody } from "./charset.ts";
import { parseForm } from "./form.ts";
import { mediaTypeOf } from "./header-value.ts";
import { codingOf, inflate, readInflated } from "./inflate.ts";
import { inviteBody } from "./invitation.ts";
import { isTooDeep, JSON_TYPE, parseJson, tooDeep } from "./json.ts";
import { type MultipartLimits, multipartLimits } from "./multipart-limits.ts";
import { parseYaml, YAML_LIMIT } from "./yaml.ts";

type Reader = (work: RouteWork, charset: string | undefined) => Promise<unknown>;

const LARGE_BODY = 256 * 1024;
const PAUSE_MS = 10;

/** Comes between reading a large body, validating it and handing it on, so that other requests wait for only one. */
export const letOthersGo = (): Promise<void> => sleep(PAUSE_MS);

const ALIASES: readonly [RegExp, string][] = [
  [JSON_TYPE, "application/json"],
  [/^text\/xml$|^application\/.+\+xml$/, "application/xml"],
  [/^(?:text|application)\/(?:x-|.+\+)?yaml$/, "application/yaml"],
];

const sentBytes = ({ request, state }: RouteWork, limit: BodyLimit): Promise<Buffer> =>
  state.rawBody ?? readBytes(request.raw, limit);

/** The limit counts what was sent, and what that inflates to. */
function contentOf(work: RouteWork, limit: BodyLimit): Promise<Buffer> {
  const coding = codingOf(work.request.headers["content-encoding"]);
  const sent = sentBytes(work, limit);
  return coding ? sent.then((content) => inflate(content, coding, limit)) : sent;
}

/** Reads the body that `hasBody` has found, in any media type, with text turned into what the schema wants. */
export function bodyReader(
  route: RouteDeclaration,
  { config, validations, formats }: WebParts,
): (work: RouteWork) => Promise<unknown> {
  const limit = bodyLimitOf(config);
  const shape = route.body ? validations.get(route.body).shape : undefined;
  let multipart: MultipartLimits | undefined;

  const bytesOf = (work: RouteWork): Promise<Buffer> => contentOf(work, limit);
  const fromText = (value: unknown): unknown => (shape ? coerce(value, shape) : value);
  const fromForm = (fields: unknown): unknown => {
    const value = fromText(fields);
    // A PATCH leaves alone what it leaves out.
    if (shape && route.method !== "PATCH") untick(value, shape);
    return value;
  };
  const json: Reader = async (work, charset) => parseJson(decodeBody(await bytesOf(work), charset));
  const readers = new Map<string, Reader>(
    Object.entries<Reader>({
      "application/json": json,
      "application/x-www-form-urlencoded": async (work, charset) => fromForm(parseForm(await bytesOf(work), charset)),
      async "multipart/form-data"(work) {
        const { request, state } = work;
        const uploads = new Uploads();
        state.uploads = uploads;
        const { readMultipart } = await import("./multipart.ts");
        const limits = multipart ?? multipartLimits(shape, limit);
        multipart = limits;
        const type = request.headers["content-type"] ?? "";
        const read = (content: Readable) => readMultipart(content, { type, shape, limits, uploads }).then(fromForm);
        const coding = codingOf(request.headers["content-encoding"]);
        if (coding) return readInflated(await sentBytes(work, limits.whole), coding, read);
        if (state.rawBody) return read(Readable.from([await state.rawBody]));
        if (Number(request.headers["content-length"]) > limits.whole.bytes) throw tooLarge(limits.whole);
        inviteBody(request.raw);
        return read(request.raw);
      },
      async "application/xml"(work, charset) {
        const content = await bytesOf(work);
        const isLarge = content.length > LARGE_BODY;
        const schemas = isLarge && route.body ? { named: validations.library.named, declared: route.body } : undefined;
        const reading = { module: "web/http/body/xml-as-json.js", run: (await import("./xml-as-json.ts")).xmlAsJson };
        const [value, isCoerced] = JSON.parse(await convert(content.length, reading, content, charset, schemas));
        work.state.isLargeBody = isLarge;
        if (isLarge) await letOthersGo();
        return isCoerced ? value : fromText(value);
      },
      async "application/yaml"(work, charset) {
        const content = await contentOf(work, limit.bytes < YAML_LIMIT.bytes ? limit : YAML_LIMIT);
        if (content.length > YAML_LIMIT.bytes) throw tooLarge(YAML_LIMIT);
        return parseYaml(decodeBody(content, charset), shape);
      },
    }),
  );
  // Plain text is for routes that do not expect fields.
  if (!shape || shape.types.has("string")) {
    readers.set("text/plain", async (work, charset) => decodeBody(await bytesOf(work), charset));
  }
  for (const { type, parse } of formats.values()) {
    if (!parse) continue;
    readers.set(type, async (work, charset) => {
      const value = await parse(decodeBody(await bytesOf(work), charset), work);
      if (isTooDeep(value)) throw tooDeep();
      return fromText(value);
    });
  }
  // A format of the app's own may have taken its place.
  const usual = readers.get("application/json") ?? json;
  const known = [...readers.keys()].join(", ");

  const read = (work: RouteWork): Promise<unknown> => {
    const { type, charset } = mediaTypeOf(work.request.headers["content-type"] ?? "");
    const reader = readers.get(type) ?? readers.get(ALIASES.find(([pattern]) => pattern.test(type))?.[1] ?? "");
    if (!reader) throw new HttpError(415, `The Content-Type must be one of: ${known}`, { headers: { accept: known } });
    return reader(work, charset);
  };
  // A proxy may send a request that has no body in chunks, with any type or none.
  const readUnlessEmpty = async (work: RouteWork): Promise<unknown> => {
    const { state, request } = work;
    try {
      const isEmpty = state.rawBody ? (await state.rawBody).length === 0 : await isEmptyChunked(request.raw);
      return isEmpty ? undefined : await read(work);
    } finally {
      // Node throws away the rest of a body only if nothing has looked at it.
      request.raw.resume();
    }
  };

  return (work) => {
    const { headers } = work.request;
    if (headers["content-type"] === "application/json") return usual(work, undefined);
    return headers["content-length"] === undefined ? readUnlessEmpty(work) : read(work);
  };
}
