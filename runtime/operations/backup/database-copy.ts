import { existsSync } from "node:fs";
import type Sqlite from "better-sqlite3";
import pg from "pg";
import type { Settings } from "../../base/config/inspection.ts";
import { UserError } from "../../base/config/problem.ts";
import { dialectOf } from "../../data/database/driver.ts";
import { LEDGER, migrate, migrationsToRun, notifyOnStderr, UNFINISHED_COPY } from "../../data/database/migrate.ts";
import type { Migration } from "../../data/database/migration-files.ts";
import { LEDGERS } from "../../data/database/migrations/ledgers.ts";
import { openDatabase, sqlitePathOf } from "../../data/database/open.ts";
import { openSqlite } from "../../data/database/sqlite-connection.ts";
import { ProgressLine } from "../../feature-kit/progress-line.ts";
import { DEFINITION as OUTBOX } from "../../outbox/table.ts";
import { type Table, tablesIn, withClient } from "./postgres.ts";
import { openSource, requireStopped } from "./stores.ts";
import { type Copying, named, TableCopy } from "./table-copy.ts";

/** An app, with its migrations as they read for its kind of database. */
export type Migrated = Settings & { readonly migrations: readonly Migration[] };

const warn = (message: string): void => notifyOnStderr("warn", message);

async function requireReady(app: Migrated): Promise<void> {
  if (dialectOf(app.config.database.url) !== "sqlite")
    throw new UserError(
      "the app's database is not SQLite",
      "Between PostgreSQL servers, use `runtime backup` and `runtime restore`.",
    );
  if (!existsSync(sqlitePathOf(app)))
    throw new UserError(`${app.env} has no database here to copy`, "Check --env, and database.url.");
  const store = await openSource(app);
  await requireStopped(store, "this database").finally(() => store?.close());
  const driver = await openDatabase(app);
  const [pending] = await migrationsToRun(driver, app.migrations).finally(() => driver.close());
  if (pending) throw new UserError(`${pending.file} has not been applied to SQLite`, "Run `runtime migrate` first.");
}

/** Takes an empty database, or one that an earlier copy took. */
async function claim(client: pg.ClientBase): Promise<void> {
  const tables = await tablesIn(client);
  const ledger = tables.find(({ name, isVisible }) => name === "_migrations" && isVisible);
  if (ledger && (await client.query("select from _migrations where name = $1", [UNFINISHED_COPY])).rowCount) return;
  for (const table of tables) {
    if (table !== ledger && (await client.query(`select from ${table.sql} limit 1`)).rowCount)
      throw new UserError(`the target already has data, in ${table.name}`, "Copy to an empty database.");
  }
  await client.query(LEDGER);
  await client.query("insert into _migrations values ($1, '', '')", [UNFINISHED_COPY]);
}

/** Each table of SQLite's that is to be copied, with its counterpart. */
async function pairTables(source: Sqlite.Database, client: pg.ClientBase): Promise<Map<string, Table>> {
  const own = source
    .prepare<[], { name: string; type: string }>(
      "select name, type from pragma_table_list where schema = 'main' and type in ('table', 'virtual') and name not glob 'sqlite_*' and name <> '_migrations' order by 1",
    )
    .all();
  if (named(own, "_outbox")) await client.query(OUTBOX);
  const targets = (await tablesIn(client)).filter(({ isVisible }) => isVisible);
  const pairs = new Map<string, Table>();
  for (const { name, type } of own) {
    const target = named(targets, name);
    if (target && type === "table") pairs.set(name, target);
    else if (type === "virtual") warn(`${name} is left out, as it is a virtual table.`);
    else if (LEDGERS.some(({ tables }) => tables.includes(name)))
      warn(`${name} is left out, as it is another tool's record of migrations.`);
    else
      throw new UserError(
        `no migration makes the table ${name} on PostgreSQL`,
        "No row was copied. Add a migration with `create table if not exists`, or drop the table, and run this again.",
      );
  }
  return pairs;
}

/**
 * Foreign keys are dropped and made again, which checks them all and lets rows come in any order, cycles included.
 * Triggers are off, as what they did in SQLite is among the rows. Gives the statements that put both back.
 */
async function suspendRules(client: pg.ClientBase, tables: readonly string[]): Promise<string[]> {
  const { rows } = await client.query<{ off: string; on: string }>(
    `select format('alter table %s drop constraint %I', conrelid::regclass, conname) as off,
       format('alter table %s add constraint %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) as on
     from pg_constraint where contype = 'f' and conparentid = 0 and array[conrelid, confrelid]::regclass[] && $1::regclass[]
     union all
     select format('alter table %s disable trigger %I', tgrelid::regclass, tgname),
       format('alter table %s enable %s trigger %I', tgrelid::regclass, case tgenabled when 'A' then 'always' end, tgname)
     from pg_trigger where not tgisinternal and tgenabled in ('O', 'A') and tgrelid = any ($1::regclass[])`,
    [tables],
  );
  for (const { off } of rows) await client.query(off);
  return rows.map(({ on }) => on);
}

/** One transaction, so a kill leaves no row behind. */
async function copyRows(copying: Copying): Promise<Map<string, number>> {
  const { source, client } = copying;
  await client.query("begin; set local statement_timeout = 0; set local timezone = 'UTC'");
  const { rowCount } = await client.query("delete from _migrations where name = $1", [UNFINISHED_COPY]);
  if (!rowCount) throw new UserError("another copy into the same database has just finished", "Use that one.");
  const pairs = await pairTables(source, client);
  const tables = [...pairs.values()].map(({ sql }) => sql);
  const rules = await suspendRules(client, tables);
  // Rows that a migration inserts are in SQLite too, unless the app has deleted them.
  if (tables.length > 0) await client.query(`truncate ${tables}`);
  const counts = new Map<string, number>();
  for (const [name, target] of pairs) counts.set(name, await new TableCopy(copying, name, target).run());
  await client.query("set constraints all immediate");
  for (const rule of rules) await client.query(rule);
  if (tables.length > 0) await client.query(`analyze ${tables}`);
  await client.query("commit");
  return counts;
}

/** Gives the number of rows in each table. */
export async function copyDatabase(app: Migrated, target: Migrated): Promise<Map<string, number>> {
  const { url = "" } = target.config.database;
  await requireReady(app);
  const source = openSqlite(sqlitePathOf(app), true).defaultSafeIntegers().exec("begin");
  const progress = new ProgressLine((count) => `Copied ${count} rows`);
  try {
    await withClient(url, claim);
    const driver = await openDatabase(target);
    const onApplied = (file: string): void => console.log(`Applied ${file}.`);
    await migrate(driver, target.migrations, onApplied, notifyOnStderr, { isCopying: true }).finally(() =>
      driver.close(),
    );
    return await withClient(url, (client) => copyRows({ source, client, progress, warn }));
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    const reason = [error.message, error.detail ?? []].flat().join(". ");
    throw new UserError(
      `PostgreSQL refuses the copy: ${reason}`,
      "No row was copied. Correct that, and run this again.",
    );
  } finally {
    progress.end();
    source.close();
  }
}
