import { DatabaseError } from "../errors/errors.ts";
import { asInteger, asList, asString, isRecord, optional } from "../sandbox/arguments.ts";
import type { Call, HostMethods } from "../sandbox/call.ts";
import { Cancellation } from "../sandbox/cancellation.ts";
import { type Access, type Driver, type Query, ReadOnlyViolation, type Result, type Value } from "./driver.ts";
import { Transactions } from "./transactions.ts";
import type { Cell, WireResult } from "./wire.ts";

/** Left out are statements that reach files (attach, vacuum) or change a connection that others share. */
const STATEMENTS =
  /^(?:explain(?:\s+query\s+plan)?\s+)?(?:select|with|values|insert|update|delete|replace|create|alter|drop|analyze)\b/i;
const PREAMBLE = /\s+|\(|--[^\n]*|\/\*.*?\*\//sy;

function requireOrdinary(text: string): void {
  let start = 0;
  for (PREAMBLE.lastIndex = 0; PREAMBLE.test(text); ) start = PREAMBLE.lastIndex;
  if (STATEMENTS.test(text.slice(start))) return;
  const word = /^\w*/.exec(text.slice(start))?.[0];
  throw new DatabaseError(
    `A handler cannot run a statement that starts with "${word}". For a transaction, use db.transaction(async (tx) => …).`,
  );
}

function fromCell(cell: unknown): Value {
  if (cell === null || typeof cell === "string" || typeof cell === "number" || typeof cell === "boolean") return cell;
  if (isRecord(cell) && "integer" in cell) return BigInt(asString(cell.integer, "integer"));
  return Buffer.from(asString(isRecord(cell) && cell.base64, "bytes"), "base64");
}

function toCell(value: Value): Cell {
  if (typeof value === "bigint")
    return Number.isSafeInteger(Number(value)) ? Number(value) : { integer: String(value) };
  return value instanceof Uint8Array ? { base64: Buffer.from(value).toString("base64") } : value;
}

function queryOf(wants: unknown, parts: unknown, values: unknown): Query {
  const texts = asList(parts, "parts").map((part) => asString(part, "part"));
  requireOrdinary(texts[0] ?? "");
  const kind = wants === "all" || wants === "first" ? wants : "nothing";
  return { wants: kind, parts: texts, values: asList(values, "values").map(fromCell) };
}

const toWire = (result: Result): WireResult => ({ ...result, rows: result.rows.map((row) => row.map(toCell)) });

async function withAccess<T>(call: Call, work: (access: Access) => Promise<T>): Promise<T> {
  const grant = call.policy.granted("db");
  if (!grant) throw call.policy.denial("use ctx.db", "db", "write (or db: read)");
  const cancellation = new Cancellation();
  const release = call.onEnd(() => call.stopped && cancellation.cancel(call.stopped));
  try {
    return await work({ readOnly: grant === "read", cancellation });
  } catch (error) {
    throw error instanceof ReadOnlyViolation ? call.policy.denial("write to the database", "db", "write") : error;
  } finally {
    release();
  }
}

export function databaseMethods(driver: Driver): HostMethods {
  const transactions = new Transactions(driver);
  return {
    "db.execute": ([wants, parts, values, transaction], call) =>
      withAccess(call, async (access) => {
        const id = optional(transaction, "transaction", asInteger);
        const runner = id === undefined ? driver : transactions.session(id, call);
        return toWire(await runner.execute(queryOf(wants, parts, values), access));
      }),
    "db.begin": ([parent], call) =>
      withAccess(call, (access) => transactions.begin(call, optional(parent, "transaction", asInteger), access)),
    "db.commit": ([id], call) => transactions.end(asInteger(id, "transaction"), call, "commit"),
    "db.rollback": ([id], call) => transactions.end(asInteger(id, "transaction"), call, "rollback"),
  };
}
