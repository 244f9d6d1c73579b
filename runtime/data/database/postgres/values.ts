// How PostgreSQL's text becomes values. pg's own parsers would round the numbers in JSON and shift dates by the zone.
import pg from "pg";
import type { Query, Value } from "../driver.ts";

const { builtins } = pg.types;

/** The text depends on these, which a server may set otherwise. In another zone, a `timestamp` of `now()` is not UTC. */
export const TEXT_SETTINGS = "set timezone = 'UTC'; set datestyle = 'ISO'";
export const SHORTEST_FLOATS = "set extra_float_digits = 3";

/** As `toISOString` writes it, with any digits beyond the millisecond kept. `infinity` and the like stay as they are. */
function isoTime(text: string): string {
  const match = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d+))?(?:([+-]\d\d)(:\d\d)?)?$/.exec(text);
  if (!match) return text;
  const [, day, time, fraction = "", hours = "+00", minutes = ":00"] = match;
  const seconds = new Date(`${day}T${time}${hours}${minutes}`).toISOString().slice(0, -".000Z".length);
  return `${seconds}.${fraction.padEnd(3, "0")}Z`;
}

const PARSERS = new Map<number, (text: string) => Value>([
  [builtins.BOOL, (text) => text === "t"],
  [builtins.INT2, Number],
  [builtins.INT4, Number],
  [builtins.INT8, BigInt],
  [builtins.FLOAT4, Number],
  [builtins.FLOAT8, Number],
  [builtins.BYTEA, pg.types.getTypeParser(builtins.BYTEA)],
  [builtins.TIMESTAMP, isoTime],
  [builtins.TIMESTAMPTZ, isoTime],
]);

const asJson = (json: string): Value => ({ json });
const DECODED = new Map([...PARSERS, [builtins.JSON, asJson], [builtins.JSONB, asJson]]);
const RAW = new Map([...DECODED, [builtins.TIMESTAMP, String], [builtins.TIMESTAMPTZ, String]]);

export function parserOf(oid: number, form: Query["form"]): (text: string) => Value {
  return (form === "raw" ? RAW : form ? DECODED : PARSERS).get(oid) ?? String;
}

export const typesFor = (form: Query["form"]): pg.CustomTypesConfig =>
  ({ getTypeParser: (oid: number) => parserOf(oid, form) }) as pg.CustomTypesConfig;

/** What `sql.join([])` leaves after `in`. PostgreSQL has no empty list, but does have an empty array. */
const IN_EMPTY_LIST = /\b(not\s+)?in\s*\(\s*\/\*empty list\*\/\s*\)/gi;

export function textOf(parts: readonly string[]): string {
  const text = parts.reduce((before, part, index) => `${before}$${index}${part}`);
  if (!text.includes("/*")) return text;
  return text.replace(IN_EMPTY_LIST, (_, not) => (not ? "<> all('{}')" : "= any('{}')"));
}
