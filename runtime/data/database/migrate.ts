import { ODD_SPACE_FIX } from "../../base/config/odd-spaces.ts";
import { UserError } from "../../base/config/problem.ts";
import { CannotConnect, type Dialect, type Driver, type MigrationSession, statement, type Value } from "./driver.ts";
import type { Migration } from "./migration-files.ts";
import { adoptionOf } from "./migrations/adoption.ts";
import { oddSpaceInSql } from "./migrations/odd-space.ts";
import { splitScript } from "./statements.ts";

export const LEDGER =
  "create table if not exists _migrations (name text primary key, checksum text not null, applied_at text not null)";

/** Goes before the checksum of a file whose undo was left out. Version 0.1.0 ran every file whole, and has no such mark. */
const FORWARD_ONLY = "forward:";

/** Goes after the time of one that another tool applied, with the name of that tool's ledger. */
const ADOPTED = " from ";

/** Is in the ledger from the start of `runtime database copy` to its end. */
export const UNFINISHED_COPY = "(unfinished copy)";

type Ledger = ReadonlyMap<string, { readonly checksum: Value | undefined; readonly isAdopted: boolean }>;

export type Notify = (level: "info" | "warn", message: string) => void;

export const notifyOnStderr: Notify = (level, message) =>
  console.error(`${level === "warn" ? "warning" : "note"}: ${message}`);

function isApplied(migration: Migration, recorded: Value | undefined): boolean {
  if (recorded === undefined) return false;
  if (recorded === migration.checksum || recorded === FORWARD_ONLY + migration.checksum) return true;
  throw new UserError(
    `the migration ${migration.file} was edited after it was applied`,
    "Undo the edit, and put the change in a new migration.",
  );
}

/** Takes no lock, so a process can start while the one that it replaces is stuck in a write. */
async function readLedger(driver: Driver): Promise<Ledger> {
  if (!(await driver.hasTable("_migrations"))) return new Map();
  const { rows } = await driver.execute(statement("all")`select name, checksum, applied_at from _migrations`, {
    readOnly: true,
  });
  return new Map(
    rows.map(([name, checksum, at]) => [String(name), { checksum, isAdopted: String(at).includes(ADOPTED) }]),
  );
}

function failure(
  { file, text, inTransaction }: Migration,
  dialect: Dialect,
  { message }: Error,
  line?: number,
): UserError {
  const outcome = inTransaction
    ? "Nothing of it was applied."
    : "It has no transaction, so the statements before that stand, and will be run again.";
  const cure = /(?:inside|within) a transaction/.test(message)
    ? 'Put that statement in a migration whose first line is "-- no transaction".'
    : "Correct it and try again.";
  const odd = oddSpaceInSql(text, dialect);
  const hint = odd && `Line ${text.slice(0, odd.index).split("\n").length} has ${odd.name}. ${ODD_SPACE_FIX}`;
  return new UserError(
    `the migration ${file} failed: ${message}${line ? ` (line ${line})` : ""}`,
    `${outcome} ${hint ?? cure}`,
  );
}

async function runScript(session: MigrationSession, migration: Migration, dialect: Dialect): Promise<void> {
  for (const { text, offset } of splitScript(migration.text, dialect)) {
    await session.run(text).catch((error: Error) => {
      throw failure(migration, dialect, error, migration.text.slice(0, offset).split("\n").length);
    });
  }
}

/** Gives whether it was applied now. The ledger is read again under the lock, as another process may be here too. */
async function apply(
  session: MigrationSession,
  migration: Migration,
  dialect: Dialect,
  adoptedFrom?: string,
): Promise<boolean> {
  const { name } = migration;
  await session.script(LEDGER);
  const { rows } = await session.execute(statement("first")`select checksum from _migrations where name = ${name}`);
  if (isApplied(migration, rows[0]?.[0])) return false;
  const at = new Date().toISOString() + (adoptedFrom ? ADOPTED + adoptedFrom : "");
  const checksum = (migration.undo ? FORWARD_ONLY : "") + migration.checksum;
  const record = statement("nothing")`insert into _migrations values (${name}, ${checksum}, ${at})`;
  // Recorded first where that can be rolled back, as the script may change where a name such as _migrations is looked for.
  if (migration.inTransaction) await session.execute(record);
  if (!adoptedFrom) await runScript(session, migration, dialect);
  if (!migration.inTransaction) await session.execute(record);
  return true;
}

function cannotOpen(error: Error): never {
  if (error instanceof UserError) throw error;
  throw new UserError(
    `the database cannot be opened: ${error.message}`,
    error instanceof CannotConnect ? error.fix : "Check database.url, and that this user may write there.",
  );
}

/** What an earlier version did stays as it is, as only the user can tell what the database should hold now. */
function warnOfUndos(migrations: readonly Migration[], ledger: Ledger, notify: Notify): void {
  for (const { name, file, checksum, undo } of migrations) {
    if (!undo || (undo === "file" ? !ledger.has(name) : ledger.get(name)?.checksum !== checksum)) continue;
    const what = undo === "file" ? `${file}, which is an undo` : `the undo in ${file}, straight after its forward part`;
    const advice = 'Check that nothing is missing: see "An undo that was run" in docs/migrations.md.';
    notify("warn", `an earlier version ran ${what}. It stays recorded as applied. ${advice}`);
  }
}

/** Gives the ledger that records each. Throws before anything is applied if one of the others cannot be. */
async function appliedElsewhere(
  driver: Driver,
  all: readonly Migration[],
  pending: readonly Migration[],
  ledger: Ledger,
  notify: Notify,
): Promise<ReadonlyMap<string, string>> {
  const ranHere = new Set([...ledger].flatMap(([name, { isAdopted }]) => (isAdopted ? [] : [name])));
  const { tables, warnings } = await adoptionOf(driver, all, ranHere).catch(cannotOpen);
  for (const warning of warnings) notify("warn", warning);
  for (const { name, file, refusal } of pending) {
    if (refusal && !tables.has(name))
      throw new UserError(`the migration ${file} is refused, as it ${refusal.reason}`, refusal.fix);
  }
  return tables;
}

const pendingIn = (ledger: Ledger, migrations: readonly Migration[]): Migration[] =>
  migrations.filter((each) => each.undo !== "file" && !isApplied(each, ledger.get(each.name)?.checksum));

/** The database could not be read, so nothing is known of its migrations. */
export class NoLedger extends Error {}

/** Those that `migrate` would run. It throws what `migrate` would before it ran any, and writes nothing. */
export async function migrationsToRun(driver: Driver, migrations: readonly Migration[]): Promise<Migration[]> {
  const ledger = await readLedger(driver).catch((error: Error) => {
    throw new NoLedger(error.message);
  });
  const pending = pendingIn(ledger, migrations);
  if (pending.length === 0) return [];
  const elsewhere = await appliedElsewhere(driver, migrations, pending, ledger, () => undefined);
  return pending.filter(({ name }) => !elsewhere.has(name));
}

/** Applies, in order and each in a transaction of its own, the migrations that have not been. */
export async function migrate(
  driver: Driver,
  migrations: readonly Migration[],
  onApplied: (file: string) => void,
  notify = notifyOnStderr,
  { isCopying = false } = {},
): Promise<void> {
  if (migrations.length === 0) return;
  const ledger = await readLedger(driver).catch(cannotOpen);
  if (ledger.has(UNFINISHED_COPY) && !isCopying)
    throw new UserError("a copy into this database did not finish", "Run `runtime database copy` again.");
  warnOfUndos(migrations, ledger, notify);
  const pending = pendingIn(ledger, migrations);
  if (pending.length === 0) return;
  const elsewhere = await appliedElsewhere(driver, migrations, pending, ledger, notify);
  for (const migration of pending) {
    const adoptedFrom = elsewhere.get(migration.name);
    const session = await driver
      .beginMigration(adoptedFrom ? { foreignKeys: true, inTransaction: true } : migration)
      .catch(cannotOpen);
    try {
      const applied = await apply(session, migration, driver.dialect, adoptedFrom);
      await (applied ? session.commit() : session.rollback());
      if (applied && adoptedFrom) notify("info", `${migration.file} counts as applied, as ${adoptedFrom} records it`);
      if (!applied || adoptedFrom) continue;
      onApplied(migration.file);
      if (migration.undo) notify("info", `left out the undo in ${migration.file}`);
      if (migration.undoneBy) notify("info", `left out ${migration.undoneBy}, the undo of ${migration.file}`);
    } catch (error) {
      await session.rollback();
      if (error instanceof UserError || !(error instanceof Error)) throw error;
      throw failure(migration, driver.dialect, error);
    }
  }
}
