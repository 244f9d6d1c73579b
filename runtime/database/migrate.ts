import { createHash } from "node:crypto";
import { UserError } from "../config/problem.ts";
import { type Driver, type Session, statement, type Value } from "./driver.ts";
import type { Migration } from "./migration-files.ts";

const LEDGER =
  "create table if not exists _migrations (name text primary key, checksum text not null, applied_at text not null)";

const checksumOf = ({ text }: Migration): string => createHash("sha256").update(text.trim()).digest("hex");

function isApplied(migration: Migration, recorded: Value | undefined): boolean {
  if (recorded === undefined) return false;
  if (recorded === checksumOf(migration)) return true;
  throw new UserError(
    `the migration ${migration.file} was edited after it was applied`,
    "Undo the edit, and put the change in a new migration.",
  );
}

/** Takes no lock, so a process can start while the one that it replaces is stuck in a write. */
async function readLedger(driver: Driver): Promise<Map<Value | undefined, Value | undefined>> {
  if (!(await driver.hasTable("_migrations"))) return new Map();
  const { rows } = await driver.execute(statement("all")`select name, checksum from _migrations`, { readOnly: true });
  return new Map(rows.map(([name, checksum]) => [name, checksum]));
}

/** Gives whether it was applied now. The ledger is read again under the lock, as another process may be here too. */
async function apply(session: Session, migration: Migration): Promise<boolean> {
  const { name, text } = migration;
  await session.script(LEDGER);
  const { rows } = await session.execute(statement("first")`select checksum from _migrations where name = ${name}`);
  if (isApplied(migration, rows[0]?.[0])) return false;
  // Recorded first, as the script may change where a name such as _migrations is looked for.
  const now = new Date().toISOString();
  await session.execute(
    statement("nothing")`insert into _migrations values (${name}, ${checksumOf(migration)}, ${now})`,
  );
  await session.script(text);
  return true;
}

function cannotOpen(error: Error): never {
  throw new UserError(
    `the database cannot be opened: ${error.message}`,
    "Check database.url, and that this user may write there.",
  );
}

/** Applies, in order and each in a transaction of its own, the migrations that have not been. */
export async function migrate(
  driver: Driver,
  migrations: readonly Migration[],
  onApplied: (file: string) => void,
): Promise<void> {
  if (migrations.length === 0) return;
  const ledger = await readLedger(driver).catch(cannotOpen);
  for (const migration of migrations.filter((each) => !isApplied(each, ledger.get(each.name)))) {
    const session = await driver.beginMigration(migration).catch(cannotOpen);
    try {
      const applied = await apply(session, migration);
      await (applied ? session.commit() : session.rollback());
      if (applied) onApplied(migration.file);
    } catch (error) {
      await session.rollback();
      if (error instanceof UserError || !(error instanceof Error)) throw error;
      throw new UserError(
        `the migration ${migration.file} failed: ${error.message}`,
        "Nothing of it was applied. Correct it and try again.",
      );
    }
  }
}
