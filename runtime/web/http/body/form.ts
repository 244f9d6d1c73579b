import { BadRequest, HttpError } from "../../../base/errors/errors.ts";
import { noteProgress } from "../../../base/logging/progress.ts";
import { decode, decodeField } from "./charset.ts";
import { MAX_BODY_DEPTH, tooDeep } from "./json.ts";

type Fields = Record<string, unknown>;

export const MAX_FORM_FIELDS = 10_000;
export const tooManyFields = (): HttpError => new HttpError(413, `The form has more than ${MAX_FORM_FIELDS} fields`);

const STRAY_BRACKET = /(?<!\])\[|\](?!\[)/;

const isGroup = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === null;

/** `a[b][]` is a, b and "". A name of any other form, such as `a[b` or `[a]`, is one key. */
export function keysIn(name: string): string[] {
  const open = name.indexOf("[");
  if (open < 1 || name.indexOf("]") < open || !name.endsWith("]")) return [name];
  const inner = name.slice(open + 1, -1);
  if (STRAY_BRACKET.test(inner)) return [name];
  // The last of these is already one too deep.
  return [name.slice(0, open), ...inner.split("][", MAX_BODY_DEPTH)];
}

function place(group: Fields, [key = "", ...rest]: string[], value: unknown, name: string): void {
  const clash = (): Error =>
    new BadRequest(`"${name.slice(0, 200)}" clashes with another field: one is a value, and one has fields`);
  const present = group[key];
  if (rest.length > 0 && rest[0] !== "") {
    group[key] ??= Object.create(null);
    const inner = group[key];
    if (!isGroup(inner)) throw clash();
    place(inner, rest, value, name);
  } else if (isGroup(present)) throw clash();
  else if (present === undefined && rest.length === 0) group[key] = value;
  else {
    const list: unknown[] = Array.isArray(present) ? present : present === undefined ? [] : [present];
    group[key] = list;
    const [, field] = rest;
    if (field === undefined) list.push(value);
    else {
      // In `rows[][name]`, a name that comes again starts the next row.
      const last = list.at(-1);
      const row: Fields = isGroup(last) && (rest.length > 2 || !(field in last)) ? last : Object.create(null);
      if (row !== last) list.push(row);
      place(row, rest.slice(1), value, name);
    }
  }
}

/** Nests `a[b]=1`, and gathers `a[]=1` and repeated names into lists. */
export function nest(pairs: Iterable<readonly [name: string, value: unknown]>): Fields {
  const fields: Fields = Object.create(null);
  let count = 0;
  for (const [name, value] of pairs) {
    if (++count > MAX_FORM_FIELDS) throw tooManyFields();
    const keys = keysIn(name);
    if (keys.length > MAX_BODY_DEPTH) throw tooDeep();
    place(fields, keys, value, name);
  }
  return fields;
}

/** Works on the bytes in place: replacing millions of `+` in a string takes fifty times its size. */
function unescaped(part: string): string {
  if (!/[+%]/.test(part)) return part;
  const bytes = Buffer.from(part, "latin1");
  let length = 0;
  for (let at = 0; at < part.length; at++) {
    const hex = part[at] === "%" ? part.slice(at + 1, at + 3) : "";
    if (hex !== "" && /^[\da-f]{2}$/i.test(hex)) {
      bytes[length++] = Number.parseInt(hex, 16);
      at += 2;
    } else bytes[length++] = part[at] === "+" ? 0x20 : part.charCodeAt(at);
  }
  return bytes.toString("latin1", 0, length);
}

/** Escapes stand for bytes of the body's charset, which URLSearchParams would always read as UTF-8. */
export function parseForm(content: Buffer, declared: string | undefined): Fields {
  noteProgress();
  const isWide = content[0] === 0xff || content[0] === 0xfe;
  const raw = (isWide ? Buffer.from(decode(content)) : content).toString("latin1").replace(/^\xef\xbb\xbf/, "");
  // A file that curl sends as it is ends in white space, which a browser would have escaped.
  let end = raw.length;
  while (end > 0 && raw.charCodeAt(end - 1) <= 0x20) end--;
  // Only the first and the last can be empty, so this many show whether there are too many.
  const pairs = raw
    .slice(0, end)
    .split(/&+/, MAX_FORM_FIELDS + 2)
    .filter(Boolean);
  if (pairs.length > MAX_FORM_FIELDS) throw tooManyFields();
  // A browser says its charset in a field of this name, if the form has one.
  const charset = declared ?? (pairs.find((pair) => pair.startsWith("_charset_="))?.slice(10) || undefined);
  const read = (part: string): string => {
    const text = unescaped(part);
    return /[\x80-\xff]/.test(text) ? decodeField(Buffer.from(text, "latin1"), isWide ? undefined : charset) : text;
  };
  return nest(
    pairs.map((pair) => {
      const equals = `${pair}=`.indexOf("=");
      return [read(pair.slice(0, equals)), read(pair.slice(equals + 1))];
    }),
  );
}
