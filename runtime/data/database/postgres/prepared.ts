// A statement that has a name is parsed and planned once for each connection. It then keeps the types of its parameters
// and of its result, though a migration may change them. So only those get a name for which that cannot go unnoticed, and
// which can simply run again: reads outside a transaction.
import { LRUCache } from "lru-cache";
import pg from "pg";
import type { Value } from "../driver.ts";

const MOST_PER_CONNECTION = 100;
const PLAIN_READ = /^\s*select\b.{0,4000}$/is;
/** The server reads these times as it parses, so they would stand still. */
const MOVING_TIME = /['$][^'$]*\b(?:now|today|tomorrow|yesterday)\b(?!\s*\()[^'$]*['$]/i;
/** A date or a decimal could be rounded to a type that its column no longer has. */
const MAY_BE_ROUNDED = /^(?![\da-f]{8}-[\da-f]{4}-)\s*[-+.]?\d/i;
/** The result's type has changed, the statement is gone, or a parameter no longer fits. */
const STALE = /^(?:0A|26|42|22P02|22003)/;

const seen = new LRUCache<string, true>({ max: 1000 });
const names = new WeakMap<pg.ClientBase, { readonly byText: Map<string, string>; count: number }>();

function isExact(value: Value): boolean {
  if (typeof value === "string") return !MAY_BE_ROUNDED.test(value);
  return typeof value === "number" ? Number.isInteger(value) : value === null || typeof value !== "object";
}

/** Undefined for one that is to run without a name, as any does the first time. */
export function nameFor(client: pg.ClientBase, text: string, values: readonly Value[]): string | undefined {
  if (!values.every(isExact)) return undefined;
  const own = names.get(client) ?? { byText: new Map<string, string>(), count: 0 };
  const known = own.byText.get(text);
  if (known || own.count === MOST_PER_CONNECTION || !PLAIN_READ.test(text)) return known;
  if (MOVING_TIME.test(text)) return undefined;
  if (!seen.get(text)) return void seen.set(text, true);
  const name = `appyml_${++own.count}`;
  names.set(client, own);
  own.byText.set(text, name);
  return name;
}

/** Gives whether the error may come from the statement's age. Its name is then not used again. */
export function forgetIfStale(client: pg.ClientBase, text: string, error: unknown): boolean {
  const isStale = error instanceof pg.DatabaseError && STALE.test(error.code ?? "");
  if (isStale) names.get(client)?.byText.delete(text);
  return isStale;
}
