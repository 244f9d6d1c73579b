// Handler code is not bound by its types, so what it passes to the host is unknown until checked here.
import { nearest } from "../config/nearest.ts";
import { milliseconds } from "../config/units.ts";

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** JSON turns an argument that was left out into null. */
export const isAbsent = (value: unknown): value is null | undefined => value === undefined || value === null;

export function optional<T>(value: unknown, name: string, check: (value: unknown, name: string) => T): T | undefined {
  return isAbsent(value) ? undefined : check(value, name);
}

export function asString(value: unknown, name: string): string {
  if (typeof value !== "string") throw new TypeError(`${name} must be a string`);
  return value;
}

export function asBoolean(value: unknown, name: string): boolean {
  if (typeof value === "boolean") return value;
  throw new TypeError(`${name} must be true or false`);
}

export function asInteger(value: unknown, name: string, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(`${name} must be a whole number from ${least} to ${most}`);
}

export function asList(value: unknown, name: string): unknown[] {
  if (!Array.isArray(value)) throw new TypeError(`${name} must be an array`);
  return value;
}

export function asRecord(value: unknown, name: string): Record<string, unknown> {
  if (!isRecord(value)) throw new TypeError(`${name} must be an object`);
  return value;
}

const LONGEST_DURATION_MS = milliseconds("3650d");

export function asDuration(value: unknown, name: string): number {
  const duration = typeof value === "string" ? milliseconds(value) : Number.NaN;
  if (duration <= LONGEST_DURATION_MS) return duration;
  if (duration > LONGEST_DURATION_MS) throw new RangeError(`${name} must be at most 3650d`);
  const example = typeof value === "number" ? `"${value}ms" or "${value}s"` : '"30s"';
  throw new TypeError(`${name} must be a duration with a unit, such as ${example}`);
}

/** An options object. A key that is not listed is refused rather than ignored. */
export function asOptions<K extends string>(value: unknown, keys: readonly K[]): Partial<Record<K, unknown>> {
  const options = optional(value, "options", asRecord) ?? {};
  const unknown = Object.keys(options).find((key) => !keys.includes(key as K));
  if (unknown === undefined) return options as Partial<Record<K, unknown>>;
  const meant = nearest(unknown, keys);
  throw new TypeError(`Unknown option "${unknown}". ${meant ? `Did you mean "${meant}"?` : `Use ${keys.join(", ")}.`}`);
}

export function asChoice<T extends string>(choices: readonly T[]): (value: unknown, name: string) => T {
  return (value, name) => {
    const choice = choices.find((candidate) => candidate === value);
    if (choice === undefined) throw new TypeError(`${name} must be one of: ${choices.join(", ")}`);
    return choice;
  };
}

/** An ISO time must name its zone, as processes need not share one. */
export function asTime(value: unknown, name: string): number {
  const isIso = typeof value === "string" && /^\d{4}-\d\d-\d\d(?:[T ].*(?:Z|[+-]\d\d:?\d\d))?$/.test(value);
  const time = isIso ? Date.parse(value) : typeof value === "number" ? Math.round(value) : Number.NaN;
  if (time >= 0 && time < Date.UTC(2280, 0)) return time;
  throw new TypeError(`${name} must be a time with its zone, such as 2030-01-31T09:00:00Z`);
}

// What a client of the admin API, or of the command line, can get wrong too.
export class BadId extends TypeError {}
export class UnknownName extends TypeError {}
export class TooLarge extends RangeError {}

export function asId(value: unknown, name: string): string {
  const id = Number.isSafeInteger(value) ? String(value) : value;
  if (typeof id === "string" && /^\P{Cc}{1,200}$/u.test(id) && id.isWellFormed()) return id;
  throw new BadId(`${name} must be text of 1 to 200 characters, on one line`);
}

const MAX_STORED_BYTES = 2 ** 20;

export function requireStorable(json: string, name: string): string {
  if (json.length <= MAX_STORED_BYTES / 3 || Buffer.byteLength(json) <= MAX_STORED_BYTES) return json;
  throw new TooLarge(`${name} is larger than the limit of 1MB`);
}

/** The JSON of a value that the store is to keep. */
export const asStorable = (value: unknown, name: string): string =>
  requireStorable(JSON.stringify(value) ?? "null", name);
