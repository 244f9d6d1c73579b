// SQLite's five kinds of value, as a PostgreSQL column takes them. What does not fit is left for the server to refuse.
import { isUtf8 } from "node:buffer";

export type Stored = string | number | bigint | Buffer | null;

export interface Column {
  readonly name: string;
  /** The name of its type, or of its domain's. An array's starts with an underscore. */
  readonly type: string;
  /** How many decimals it keeps, if it has a limit. */
  readonly scale: number | null;
}

/** In seconds this is the year 5138, and in milliseconds 1973. */
const LEAST_MILLISECONDS = 1e11;
const UNIX_EPOCH_IN_JULIAN_DAYS = 2_440_587.5;
const DAY_MS = 86_400_000;
const EXACT_DIGITS = 15;

/** As Julian days these are the years 763 to 3501, and as seconds a few days of January 1970. */
const isJulianDay = (time: number): boolean => time > 2e6 && time < 3e6;

/** A timestamp without a zone would drop the offset, and keep the local time. */
function inUtc(text: string): string {
  const [, day, time, fraction = "", hours, minutes = "00"] =
    /^(\S+)[T ]([\d:]+)(\.\d+)? ?([+-]\d\d)(?::?(\d\d))?$/.exec(text) ?? [];
  // Date would take 30 February for a day in March.
  if (!day || (/^\d{4}-\d\d-\d\d$/.test(day) && !new Date(day).toJSON()?.startsWith(day))) return text;
  return new Date(`${day}T${time}${hours}:${minutes}`).toISOString().slice(0, -5) + fraction;
}

function timeOf(value: string | number | bigint, type: string): string {
  if (typeof value === "string") return type === "timestamp" ? inUtc(value) : value;
  const number = Number(value);
  if (isJulianDay(number)) return new Date(Math.round((number - UNIX_EPOCH_IN_JULIAN_DAYS) * DAY_MS)).toISOString();
  return new Date(Math.abs(number) < LEAST_MILLISECONDS ? Math.round(number * 1000) : number).toISOString();
}

function textOf(bytes: Buffer, type: string): string {
  if (type === "uuid" && bytes.length === 16) return bytes.toString("hex");
  if (isUtf8(bytes)) return bytes.toString();
  throw new TypeError(`bytes that are not text do not fit the type ${type}`);
}

/** The elements of a JSON array as they are written, since parsing would round long numbers. */
function sourcesIn(array: string): string[] {
  const sources: string[] = [];
  let [depth, start, isQuoted] = [0, 1, false];
  for (const { 0: mark, index } of array.matchAll(/\\.|["[\]{},]/g)) {
    if (mark === '"') isQuoted = !isQuoted;
    if (isQuoted) continue;
    if (mark === "[" || mark === "{") depth++;
    else if (mark === "]" || mark === "}") depth--;
    if (depth !== (mark === "," ? 1 : 0)) continue;
    sources.push(array.slice(start, index).trim());
    start = index + 1;
  }
  return sources.filter(Boolean);
}

function elementOf(source: string): unknown {
  if (source.startsWith("[")) return sourcesIn(source).map(elementOf);
  return source.startsWith('"') || source.length <= EXACT_DIGITS ? JSON.parse(source) : source;
}

export function converted(stored: Stored, { type }: Column): unknown {
  if (stored === null) return null;
  if (type === "bytea") return Buffer.isBuffer(stored) ? stored : Buffer.from(String(stored));
  const value = Buffer.isBuffer(stored) ? textOf(stored, type) : stored;
  if (/^(?:timestamp(?:tz)?|date)$/.test(type)) return timeOf(value, type);
  if (!type.startsWith("_") || !String(value).startsWith("[")) return String(value);
  const array = String(value);
  // Throws if it is not JSON.
  JSON.parse(array);
  return type.startsWith("_json") ? sourcesIn(array) : sourcesIn(array).map(elementOf);
}

/** SQLite keeps every decimal, whatever the column declares. A float's own error does not count. */
export function isRounded(value: Stored, { scale }: Column): boolean {
  if (scale === null || value === null || typeof value === "bigint") return false;
  const scaled = Number(value) * 10 ** scale;
  return Math.abs(scaled - Math.round(scaled)) > 1e-6 + Math.abs(scaled) * 1e-14;
}
