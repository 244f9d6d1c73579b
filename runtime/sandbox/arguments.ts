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

const MAX_STORED_BYTES = 2 ** 20;

/** The JSON of a value that the store is to keep. */
export function asStorable(value: unknown, name: string): string {
  const text = JSON.stringify(value) ?? "null";
  const fits = text.length <= MAX_STORED_BYTES / 3 || Buffer.byteLength(text) <= MAX_STORED_BYTES;
  if (!fits) throw new TooLarge(`${name} is larger than the limit of 1MB`);
  return text;
}

export class TooLarge extends RangeError {}
