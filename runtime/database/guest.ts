import { fromBase64, isBytes, toBase64, viewOf } from "../sandbox/guest/bytes.ts";
import { ask, rejecting, request } from "../sandbox/guest/host.ts";
import { currentZone, runIn } from "../sandbox/guest/zone.ts";
import type { Context, Database, Row } from "./api.ts";
import { sourceOf } from "./source.ts";
import { Sql } from "./sql.ts";
import type { Cell, WireResult } from "./wire.ts";

/** Noting a query's callers costs more than a read by key. So a statement that runs often names only its own line. */
const TRACED_RUNS = 1000;

function toCell(value: unknown): Cell {
  if (value === undefined || value === null) return null;
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return { integer: String(value) };
  if (typeof value === "number" && Number.isFinite(value)) return value;
  if (value instanceof Date) return value.toISOString();
  if (isBytes(value)) return { base64: toBase64(viewOf(value)) };
  const isJson = Array.isArray(value) || Object.prototype.toString.call(value) === "[object Object]";
  if (isJson) return JSON.stringify(value);
  throw new TypeError(
    `${value instanceof Promise ? "A promise (await it first)" : String(value)} cannot be a value in SQL`,
  );
}

function fromCell(cell: Cell | undefined): unknown {
  if (typeof cell !== "object" || cell === null) return cell;
  if ("real" in cell) return Number(cell.real);
  return "integer" in cell ? BigInt(cell.integer) : fromBase64(cell.base64);
}

function rowsOf({ columns, rows }: WireResult): Row[] {
  return rows.map((cells) => Object.fromEntries(columns.map((column, index) => [column, fromCell(cells[index])])));
}

/** Has the host make an effect of this kind once the transaction commits. Gives what the kind answers. */
export type Defer = <T>(kind: string, ...args: unknown[]) => Promise<T>;

/** What a feature adds to `tx`. */
export type TransactionMembers = (defer: Defer) => object;

/** Without a transaction of its `own`, it joins the one whose callback is running, if any. */
function database(additions: readonly TransactionMembers[], own?: number): Database {
  // The host is told both, as an outer `tx` that is used inside a savepoint's callback acts in that savepoint.
  const place = (): (number | undefined)[] => [own ?? currentZone().transaction, currentZone().transaction];
  const execute = rejecting((wants: string, query: Sql): Promise<WireResult> => {
    if (!(query instanceof Sql)) throw new TypeError("Pass a sql`…` template, so that values cannot become SQL");
    const args = [wants, query.parts, query.values.map(toCell), ...place()];
    const source = sourceOf(query);
    return source && ++source.runs > TRACED_RUNS ? request("db.execute", args, source) : ask("db.execute", ...args);
  });
  const db: Database = {
    all: (query) => execute("all", query).then(rowsOf),
    get: (query) => execute("first", query).then((result) => rowsOf(result)[0]),
    run: (query) =>
      execute("nothing", query).then(({ changes, lastInsertRowid }) => ({
        changes,
        lastInsertRowid: fromCell(lastInsertRowid) as number | bigint,
      })),
    async transaction(work) {
      const transaction = await ask<number>("db.begin", ...place());
      try {
        const result = await runIn({ ...currentZone(), transaction }, () => work(database(additions, transaction)));
        await ask("db.commit", transaction);
        return result;
      } catch (error) {
        await ask("db.rollback", transaction).catch(() => undefined);
        throw error;
      }
    },
  };
  if (own === undefined) return db;
  const defer: Defer = (kind, ...args) => ask("db.defer", kind, args, ...place());
  return Object.assign(db, ...additions.map((members) => members(defer)));
}

/** Inside a transaction's callback `ctx.db` joins it. Otherwise a write there would wait for its own caller. */
export const databaseCapability = (additions: readonly TransactionMembers[]): Context => ({ db: database(additions) });
