import { DatabaseError } from "../../base/errors/errors.ts";
import type { GuestCall, Transaction } from "../../sandbox/guest/call.ts";
import { boundToCall } from "../../sandbox/guest/context.ts";
import { callHost, callHostWithoutStack, request } from "../../sandbox/guest/host.ts";
import { sharedData } from "../../sandbox/guest/link.ts";
import type { GuestFeature } from "../../sandbox/guest/pump.ts";
import { runInTransaction, savepointIn, transactionToJoin } from "../../sandbox/guest/transactions.ts";
import { currentZone, isOwnCodeOf } from "../../sandbox/guest/zone.ts";
import type { Context, Database, Statement, TransactionOptions } from "./api.ts";
import { type OpenRows, RowStream } from "./rows-guest.ts";
import { Sql } from "./sql.ts";
import { countsOf, firstRowOf, fromCell, rowsOf, toCell } from "./values-guest.ts";
import { type Cell, NO_TRANSACTION, type RowForm, type WireResult } from "./wire.ts";

const STATEMENT = { name: "A statement", cure: "use the tx that the transaction's callback is given" };

const dialect = sharedData<Database["dialect"]>("dialect");
const LONGEST_PAUSE_MS = 250;

type Wants = "all" | "first" | "nothing";
type Parts = Pick<Sql, "parts" | "values">;

function template(query: Sql): Parts {
  if (query instanceof Sql) return query;
  throw new TypeError("Pass a sql`…` template, so that values cannot become SQL");
}

function built(statement: Statement): Parts {
  const { text, values = [] } = statement ?? {};
  if (typeof text === "string" && Array.isArray(values)) return { parts: [text], values };
  throw new TypeError("Pass { text, values }, with a placeholder in the text for each value");
}

/** Query builders wrap the error that they get. */
const isRetryable = (error: unknown, depth = 0): boolean =>
  error instanceof DatabaseError
    ? error.isRetryable
    : error instanceof Error && depth < 4 && isRetryable(error.cause, depth + 1);

/** Random, or those that collided would do so again. */
const pauseAfter = (attempt: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(LONGEST_PAUSE_MS, 5 * 2 ** attempt)));

/** Has the host make an effect of this kind once the transaction commits. Gives what the kind answers. */
export type Defer = (kind: string, ...args: unknown[]) => Promise<unknown>;

/** What a feature adds to `tx`. */
export type TransactionMembers = (defer: Defer, call: GuestCall) => object;

/** `ctx.db` of `call`, or with a transaction of its `own`, a `tx`. */
function database(call: GuestCall, additions: readonly TransactionMembers[], own?: Transaction): Database {
  const place = (): Transaction | undefined => (own ? savepointIn(own) : transactionToJoin(call, STATEMENT));
  const holderIn = (transaction: Transaction | undefined): GuestCall =>
    transaction?.holder ?? (call.isRunning || call.aborted ? call : currentZone().call);
  const prepare = (query: Parts): { transaction: Transaction | undefined; values: Cell[]; id: number | undefined } => {
    const transaction = place();
    const values = query.values.map(toCell);
    const isKept = !call.isRunning && !isOwnCodeOf(call);
    const id = transaction?.id ?? (isKept ? NO_TRANSACTION : undefined);
    return { transaction, values, id };
  };
  const send = (caller: object, wants: Wants, query: Parts, form?: RowForm): Promise<WireResult> => {
    const { transaction, values, id } = prepare(query);
    return request(transaction?.holder ?? call, "db.execute", [wants, query.parts, values, id, form], caller);
  };
  const method = <T>(wants: Wants, read: (result: WireResult) => T) =>
    function called(query: Sql): Promise<T> {
      const caller = {};
      Error.captureStackTrace(caller, called);
      try {
        return send(caller, wants, template(query)).then(read);
      } catch (error) {
        return Promise.reject(error);
      }
    };
  const db: Database = {
    dialect: dialect(),
    all: method("all", rowsOf),
    get: method("first", firstRowOf),
    run: method("nothing", countsOf),
    async execute(statement) {
      const caller = {};
      Error.captureStackTrace(caller);
      const query = built(statement);
      const { text: _text, values: _values, rows = "objects", raw, ...others } = statement;
      const [unknown] = Object.keys(others);
      if (unknown) throw new TypeError(`Unknown option "${unknown}". Use text, values, rows, raw.`);
      if (rows !== "objects" && rows !== "arrays") throw new TypeError("rows must be one of: objects, arrays");
      const result = await send(caller, "all", query, raw ? "raw" : rows === "arrays" ? rows : undefined);
      const given = {
        rows: rows === "arrays" ? result.rows.map((cells) => cells.map(fromCell)) : rowsOf(result),
        columns: [...result.columns],
        changes: result.changes,
      };
      // It may be a bigint, which would keep a handler from returning the result as it is.
      return Object.defineProperty(given, "lastInsertRowid", { value: fromCell(result.lastInsertRowid) }) as never;
    },
    stream(given) {
      const query = typeof given === "object" && "text" in given ? built(given) : template(given);
      const { transaction, values, id } = prepare(query);
      const holder = holderIn(transaction);
      const open = async (): Promise<OpenRows> => ({
        holder,
        id: await callHost(holder, "db.open", query.parts, values, id),
      });
      return new RowStream(open, rowsOf);
    },
    async transaction(work, options?: TransactionOptions) {
      const parent = place();
      const holder = holderIn(parent);
      for (let attempt = 0; ; attempt++) {
        const { id, isSavepoint } = await callHost(holder, "db.begin", parent?.id, options);
        const transaction: Transaction = {
          id,
          owner: call,
          holder,
          parent,
          number: ++holder.transactionCount,
          state: "open",
        };
        try {
          const result = await runInTransaction(transaction, () => work(database(call, additions, transaction)));
          await callHostWithoutStack(holder, "db.commit", id);
          return result;
        } catch (error) {
          await callHostWithoutStack(holder, "db.rollback", id).catch(() => undefined);
          // A savepoint would see the same snapshot again. Only the whole transaction can start afresh.
          if (isSavepoint || attempt >= (options?.retries ?? 0) || !isRetryable(error)) throw error;
        }
        await pauseAfter(attempt);
      }
    },
  };
  if (own === undefined) return db;
  const defer: Defer = (kind, ...args) => callHost(own.holder, "db.defer", kind, args, savepointIn(own).id);
  return Object.assign(db, ...additions.map((members) => members(defer, call)));
}

/** A feature that a transaction can use too. */
export interface TransactionalFeature extends GuestFeature {
  readonly inTransaction?: TransactionMembers;
}

export function databaseGuest(others: readonly TransactionalFeature[]): GuestFeature {
  const additions = others.flatMap((feature) => feature.inTransaction ?? []);
  return { capabilities: [boundToCall<Context>({ db: (call) => database(call, additions) })] };
}
