// Migrations run while the old code still serves, so what matters is what that code uses.
import { existsSync } from "node:fs";
import { UserError } from "../../base/config/problem.ts";
import type { CheckedApp } from "../../check.ts";
import { type Dialect, dialectOf } from "../../data/database/driver.ts";
import { migrationsToRun, NoLedger } from "../../data/database/migrate.ts";
import type { Migration } from "../../data/database/migration-files.ts";
import { openDatabase, sqlitePathOf } from "../../data/database/open.ts";
import { definitionsOf } from "../../data/database/schema/definitions.ts";
import { schemaOf } from "../../data/database/schema/schema.ts";
import type { Table } from "../../data/database/schema/tables.ts";
import type { SqlUse } from "../../data/database/sql-uses.ts";
import type { Level, Report } from "./report.ts";

type Tables = ReadonlyMap<string, Table>;

interface Effect {
  readonly level: Level;
  readonly text: string;
}

const RESHAPES = /\b(?:drop|rename|not\s+null)\b/i;
const TWO_DEPLOYS = "Deploy code that no longer uses it first, and this migration after that.";

/** A table's name, as a statement's words have it. */
const wordOf = (table: string): string => table.toLowerCase().replace(/.*\./, "");

const usedBy = (level: Level, what: string, uses: readonly SqlUse[], how: string): Effect => ({
  level,
  text: `${what}, which the running code ${how} in ${[...new Set(uses.map(({ file }) => file))].slice(0, 3).join(", ")}.`,
});

const insertsInto = ({ words }: SqlUse, table: string): boolean =>
  words.includes("insert") && words[words.indexOf("into") + 1] === wordOf(table);

/** An insert that lists no columns gives a value for each one that the table had. */
const fillsAll = (use: SqlUse, table: string): boolean =>
  insertsInto(use, table) && ["values", "select"].includes(use.words[use.words.indexOf("into") + 2] ?? "");

function lostColumn(table: string, column: string, uses: readonly SqlUse[], final: Tables): Effect {
  const what = `It drops or renames ${table}.${column}`;
  const naming = uses.filter(({ words }) => words.includes(column.toLowerCase()));
  const mayMeanAnother = ({ words }: SqlUse): boolean =>
    [...final].some(([other, columns]) => other !== table && columns.has(column) && words.includes(wordOf(other)));
  const sure = naming.filter((use) => !mayMeanAnother(use));
  if (sure.length > 0) return usedBy("breaks", what, sure, "uses");
  if (naming.length > 0) return usedBy("check", what, naming, "may use");
  const filling = uses.filter((use) => fillsAll(use, table));
  if (filling.length > 0) return usedBy("check", what, filling, "fills by its position");
  const reading = uses.filter(({ words }) => words.includes("*"));
  return reading.length > 0 ? usedBy("check", what, reading, "reads with *") : { level: "info", text: `${what}.` };
}

/** What is back by the last migration is not lost, as when SQLite makes a table anew to change it. */
export function effectsOf(before: Tables, after: Tables, final: Tables, sql: readonly SqlUse[]): Effect[] {
  return [...before].flatMap(([table, columns]): Effect[] => {
    const uses = sql.filter(({ words }) => words.includes(wordOf(table)));
    const left = final.get(table);
    if (!left) {
      const what = `It drops or renames the table ${table}`;
      if (after.has(table)) return [];
      return [uses.length > 0 ? usedBy("breaks", what, uses, "uses") : { level: "info", text: `${what}.` }];
    }
    const lost = [...columns.keys()].filter((column) => !left.has(column) && !after.get(table)?.has(column));
    const isRequired = (of: Table | undefined, column: string): boolean =>
      of?.get(column)?.isNullable === false && !of.get(column)?.hasDefault;
    const required = [...left.keys()].filter(
      (column) => isRequired(left, column) && isRequired(after.get(table), column) && !isRequired(columns, column),
    );
    return [
      ...lost.map((column) => lostColumn(table, column, uses, final)),
      ...required.flatMap((column) => {
        const inserts = uses.filter(
          (use) =>
            insertsInto(use, table) &&
            !use.words.includes(column.toLowerCase()) &&
            !(fillsAll(use, table) && columns.has(column)),
        );
        return inserts.length > 0 && lost.length === 0
          ? usedBy("breaks", `It requires ${table}.${column}`, inserts, "leaves out of an insert")
          : [];
      }),
    ];
  });
}

/** Undefined if the database cannot say. */
async function unappliedIn(app: CheckedApp, dialect: Dialect, report: Report): Promise<Migration[] | undefined> {
  if (dialect === "sqlite" && !existsSync(sqlitePathOf(app))) return undefined;
  const database = await openDatabase(app);
  try {
    return await migrationsToRun(database, app.migrations);
  } catch (error) {
    if (error instanceof NoLedger)
      report.unchecked.add(`Which migrations have been applied, as the database cannot be read: ${error.message}`);
    else if (error instanceof UserError)
      report.noteIn("Migrations")("breaks", "migrations", `The app would not start: ${error.problem}.`, error.fix);
    else throw error;
    return error instanceof NoLedger ? undefined : [];
  } finally {
    await database.close();
  }
}

/** `known` are the names of the other app's migrations, if it has a folder of its own. `sql` is what its code uses. */
export async function planMigrations(
  app: CheckedApp,
  known: readonly string[] | undefined,
  sql: readonly SqlUse[] | undefined,
  report: Report,
): Promise<void> {
  const all = app.migrations.filter(({ undo }) => undo !== "file");
  if (all.length === 0) return;
  const dialect = dialectOf(app.config.database.url);
  const unapplied = await unappliedIn(app, dialect, report);
  const pending = all.filter((one) => unapplied?.includes(one) || (known ? !known.includes(one.name) : !unapplied));
  const order = [...all.filter((one) => !pending.includes(one)), ...pending];
  const definitions = definitionsOf(order, dialect);
  const tablesAfter = (count: number): Tables => {
    const applied = new Set(order.slice(0, count));
    return schemaOf(
      definitions.filter(({ migration }) => applied.has(migration)),
      dialect,
    ).tables;
  };
  const final = tablesAfter(order.length);
  const note = report.noteIn("Migrations");
  for (const migration of pending) {
    const index = order.indexOf(migration);
    const effects = RESHAPES.test(migration.text)
      ? effectsOf(tablesAfter(index), tablesAfter(index + 1), final, sql ?? [])
      : [];
    const subject = `migration ${migration.file}`;
    if (effects.length === 0) note("info", subject, "It will be applied.");
    for (const { level, text } of effects) {
      if (!sql) note("check", subject, text, "See that the running code does not use it.");
      else
        note(level, subject, text, level === "info" ? "No `sql` template of the running code names it." : TWO_DEPLOYS);
    }
    if (effects.length > 0) report.unchecked.add("SQL that is put together from fragments or by a query builder.");
  }
}
