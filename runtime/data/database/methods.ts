import { DatabaseError } from "../../base/errors/errors.ts";
import { asChoice, asInteger, asList, asOptions, asString, isAbsent, optional } from "../../base/json/arguments.ts";
import type { Call, HostMethods } from "../../sandbox/call.ts";
import { Cancellation } from "../../sandbox/cancellation.ts";
import { isQuery, needOf } from "./allowed.ts";
import { fromCell, toWire } from "./cells.ts";
import { type Access, type Driver, notAQuery, type Query, ReadOnlyViolation, type Result } from "./driver.ts";
import { warnOfLostColumns } from "./lost-columns.ts";
import { closeRows, openRows, readRows } from "./row-streams.ts";
import type { Deferred, TransactionScope } from "./scope.ts";
import { beginTransaction, findTransaction, ISOLATIONS, scopeFor } from "./transactions.ts";
import type { WireResult } from "./wire.ts";

export interface Origin {
  readonly call: Call;
  readonly scope: TransactionScope;
  readonly access: Access;
}

/** What a transaction does beyond the database, if it commits. */
export interface Effects {
  /** Gives the handler's answer. */
  defer(kind: string, args: readonly unknown[], origin: Origin): Promise<unknown>;
  /** Never rejects, as the commit stands. */
  committed(deferred: readonly Deferred[]): Promise<void>;
}

/** SQLite's limit, which is the lower. PostgreSQL's count would wrap round. */
const MAX_VALUES = 32_766;
const MAX_RETRIES = 100;
const asIsolation = asChoice(ISOLATIONS);

function queryOf(wants: unknown, parts: unknown, cells: unknown, form: Query["form"]): Query {
  const texts = asList(parts, "parts").map((part) => asString(part, "part"));
  const values = asList(cells, "values");
  if (values.length > MAX_VALUES) throw new RangeError(`A statement may have at most ${MAX_VALUES} values`);
  const kind = wants === "all" || wants === "first" ? wants : "nothing";
  return { wants: kind, parts: texts, values: values.map(fromCell), form };
}

function grantOf({ policy }: Call): unknown {
  const grant = policy.granted("db");
  if (!grant) throw policy.denial("use ctx.db", "db", "write (or db: read)");
  return grant;
}

async function withAccess<T>(call: Call, work: (access: Access) => Promise<T>): Promise<T> {
  const grant = grantOf(call);
  const cancellation = new Cancellation();
  const release = call.onEnd(() => call.cutOff && cancellation.cancel(call.cutOff));
  try {
    return await work({ readOnly: grant === "read", cancellation, origin: call.target });
  } catch (error) {
    throw error instanceof ReadOnlyViolation ? call.policy.denial("write to the database", "db", "write") : error;
  } finally {
    release();
  }
}

/** A middleware's transaction may have begun under another grant than that of the call which joins it. */
async function inScope<T>(scope: TransactionScope, access: Access, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ReadOnlyViolation) || access.readOnly || !scope.isReadOnly) throw error;
    throw new DatabaseError(
      "This write is inside a middleware's transaction, which is read-only. Give that middleware's sandbox db: write.",
    );
  }
}

function executeIn(scope: TransactionScope, query: Query, access: Access): Promise<Result> {
  const mayNotWrite = access.readOnly && !scope.isReadOnly;
  return inScope(scope, access, () =>
    scope.use((session) => (mayNotWrite ? session.executeReadOnly(query) : session.execute(query))),
  );
}

const hasReturned = (call: Call): boolean => call.ended || call.hasAnswered;

export function databaseMethods(driver: Driver, effects: Effects, decode: boolean): HostMethods<"db"> {
  const usualForm = decode ? "decoded" : undefined;
  return {
    "db.execute": ([wants, parts, values, id, form], call) => {
      grantOf(call);
      const query = queryOf(wants, parts, values, form === "raw" ? form : usualForm);
      const need = needOf(query.parts[0] ?? "", driver.dialect);
      const scope = scopeFor(call, optional(id, "transaction", asInteger));
      const answer = (result: Result): WireResult => {
        if (isAbsent(form)) warnOfLostColumns(result, call);
        return toWire(result);
      };
      const result = !scope && driver.readAtOnce?.(query);
      if (result) return answer(result);
      return withAccess(call, async (access) => {
        const place = scope && hasReturned(call) ? await scope.forLateWork() : scope;
        // A read-only transaction would take a notify, and then roll it back without a word.
        if (need !== "nothing" && (access.readOnly || place?.isReadOnly)) throw new ReadOnlyViolation();
        if (need === "transaction" && !place)
          throw new DatabaseError("This setting would have no effect. Put it inside db.transaction(async (tx) => …).");
        return answer(await (place ? executeIn(place, query, access) : driver.execute(query, access)));
      });
    },
    "db.open": ([parts, values, id], call) =>
      withAccess(call, async (access) => {
        const query = queryOf("all", parts, values, usualForm);
        needOf(query.parts[0] ?? "", driver.dialect);
        if (!isQuery(query.parts[0] ?? "")) throw notAQuery();
        const scope = scopeFor(call, optional(id, "transaction", asInteger));
        return openRows(driver, call, query, hasReturned(call) ? await scope?.forLateWork() : scope, access);
      }),
    "db.read": async ([id], call) => {
      const { batch, isRenewed } = await readRows(call, asInteger(id, "stream"));
      return { batch: toWire(batch), isRenewed };
    },
    "db.close": ([id], call) => closeRows(call, asInteger(id, "stream")),
    "db.defer": ([kind, args, id], call) =>
      withAccess(call, (access) => {
        const scope = findTransaction(call, asInteger(id, "transaction"));
        return inScope(scope, access, () =>
          effects.defer(asString(kind, "kind"), asList(args, "arguments"), { call, scope, access }),
        );
      }),
    "db.begin": ([id, given], call) =>
      withAccess(call, async (access) => {
        const options = asOptions(given, ["isolation", "retries"]);
        asInteger(options.retries ?? 0, "retries", 0, MAX_RETRIES);
        const isolation = optional(options.isolation, "isolation", asIsolation);
        const scope = scopeFor(call, optional(id, "transaction", asInteger));
        const parent = call.hasAnswered ? await scope?.forLateWork() : scope;
        return { id: await beginTransaction(driver, call, parent, { ...access, isolation }), isSavepoint: !!parent };
      }),
    "db.commit": async ([id], call) => {
      const deferred = await findTransaction(call, asInteger(id, "transaction")).commit();
      if (deferred.length > 0) await effects.committed(deferred);
    },
    "db.rollback": ([id], call) => findTransaction(call, asInteger(id, "transaction")).rollback(),
  };
}
