import { createHash } from "node:crypto";
import { UserError } from "../config/problem.ts";
import type { Driver, Session } from "./driver.ts";
import type { Migration } from "./migration-files.ts";

const LEDGER =
  "create table if not exists _migrations (name text primary key, checksum text not null, applied_at text not null)";

/** Gives whether it was applied now. The ledger is read inside the transaction, as another process may be here too. */
async function apply(session: Session, { name, text }: Migration): Promise<boolean> {
  const checksum = createHash("sha256").update(text.trim()).digest("hex");
  await session.script(LEDGER);
  const lookUp = { parts: ["select checksum from _migrations where name = ", ""], values: [name] };
  const [[recorded] = []] = (await session.execute({ ...lookUp, wants: "first" })).rows;
  if (recorded === checksum) return false;
  if (recorded !== undefined) {
    throw new UserError(
      `the migration ${name} was edited after it was applied`,
      "Undo the edit, and put the change in a new migration.",
    );
  }
  await session.script(text);
  const parts = ["insert into _migrations values (", ", ", ", ", ")"];
  await session.execute({ parts, values: [name, checksum, new Date().toISOString()], wants: "nothing" });
  return true;
}

/** Applies, in order and each in a transaction of its own, the migrations that have not been. */
export async function migrate(
  driver: Driver,
  migrations: readonly Migration[],
  onApplied: (name: string) => void,
): Promise<void> {
  for (const migration of migrations) {
    let session: Session | undefined;
    try {
      session = await driver.begin({ readOnly: false });
      const applied = await apply(session, migration);
      await session.commit();
      if (applied) onApplied(migration.name);
    } catch (error) {
      await session?.rollback();
      if (error instanceof UserError || !(error instanceof Error)) throw error;
      if (!session)
        throw new UserError(
          `the database cannot be opened: ${error.message}`,
          "Check database.url, and that this user may write there.",
        );
      throw new UserError(
        `the migration ${migration.name} failed: ${error.message}`,
        "Nothing of it was applied. Correct it and try again.",
      );
    }
  }
}
