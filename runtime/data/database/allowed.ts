// Which statements a handler may run. Left out are those that reach files or change a connection that others share.
import { DatabaseError } from "../../base/errors/errors.ts";
import type { Dialect } from "./driver.ts";
import { statementsOf } from "./statements.ts";

const ORDINARY =
  /^(?:explain(?:\s+query\s+plan)?\s+)?(?:select|with|values|insert|update|delete|replace|merge|truncate|create|alter|drop|analyze)\b/i;
const QUERIES = /^(?:select|with|values)\b/i;
/** Only comments that both databases end at the same place: PostgreSQL nests them, and ends a line at a lone CR. */
const PREAMBLE = /\s+|\(|--[^\r\n]*\r?\n|\/\*(?:(?!\/\*).)*?\*\//sy;
/** These match a statement's opening tokens. */
const POSTGRES_WRITES = /^(?:call|lock|notify|refresh materialized view|set local|set constraints) /;
const SETTING = /^set local (?:(\w+)|"([\w.]+)")(?: (?!&)|$)/;
/** The time limit, the ban on writes, and how values are written out. */
const OWN_SETTINGS =
  /^(?:statement_timeout|(?:default_)?transaction(?:_\w+)?|datestyle|extra_float_digits|client_encoding|names|session|standard_conforming_strings)$/;

/** What a statement needs beyond a grant to read. The database itself refuses an ordinary write. */
export type Need = "nothing" | "write" | "transaction";

function afterPreamble(text: string): string {
  let start = 0;
  for (PREAMBLE.lastIndex = 0; PREAMBLE.test(text); ) start = PREAMBLE.lastIndex;
  return text.slice(start);
}

export const isQuery = (text: string): boolean => QUERIES.test(afterPreamble(text));

function requireSettable(opening: string): void {
  const [, plain, quoted] = SETTING.exec(opening) ?? [];
  const name = plain ?? quoted;
  if (name !== undefined && (!OWN_SETTINGS.test(name) || opening.startsWith(`set local ${name} . `))) return;
  throw new DatabaseError(
    `A handler cannot set ${name ?? "that"}. Use database.statementTimeout, or db.transaction(…, { isolation }).`,
  );
}

/** Throws if no handler may run it. `text` is the statement up to its first value. */
export function needOf(text: string, dialect: Dialect): Need {
  if (ORDINARY.test(text)) return "nothing";
  const statement = afterPreamble(text);
  if (ORDINARY.test(statement)) return "nothing";
  const opening = dialect === "postgres" ? `${statementsOf(statement, dialect).next().value?.opening}` : "";
  if (POSTGRES_WRITES.test(opening)) {
    if (opening.startsWith("set local")) requireSettable(opening);
    return opening.startsWith("set") ? "transaction" : "write";
  }
  const word = /^(?:\w+|\S*)/.exec(statement)?.[0];
  const cure = opening.startsWith("set ")
    ? "Use set local, inside db.transaction(async (tx) => …)."
    : "For a transaction, use db.transaction(async (tx) => …).";
  throw new DatabaseError(`A handler cannot run a statement that starts with "${word}". ${cure}`);
}
