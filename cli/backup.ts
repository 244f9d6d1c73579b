import { resolve } from "node:path";
import type { Command } from "commander";
import { UserError } from "../runtime/base/config/problem.ts";
import { ServiceUnavailable } from "../runtime/base/errors/errors.ts";
import { dialectOf } from "../runtime/data/database/driver.ts";
import { command, loadOptions } from "../runtime/feature-kit/command.ts";
import { plural } from "../runtime/feature-kit/output.ts";
import { readChecked } from "./migrate.ts";
import { appAccess } from "./operate.ts";

/** A full disk or a store that is away is no fault of the runtime's, and needs no stack. */
function explained(error: Error): never {
  throw error instanceof ServiceUnavailable || "syscall" in error
    ? new UserError(error.message, "Correct that, and run this again.")
    : error;
}

function addCopies(program: Command): void {
  const store = command(program, "store", "Works on the app's store.", "store copy --to postgres://db/shop");
  command(store, "copy", "Copies all that the store holds to an empty one.", "store copy --to postgres://db/shop")
    .requiredOption("--to <url>", 'a Redis or PostgreSQL URL, or "embedded"')
    .action(async ({ to }: { to: string }, self: Command) => {
      const { copyStore } = await import("../runtime/operations/backup/store-copy.ts");
      const copied = await copyStore(appAccess.settings(self), to).catch(explained);
      console.log(`Copied ${copied}. The counts agree.\nPoint store.url at the copy, and start the app.`);
    });
  const example = "database copy --to postgres://db/shop";
  const database = command(program, "database", "Works on the app's database.", example);
  command(database, "copy", "Copies the SQLite database to an empty PostgreSQL one.", example)
    .requiredOption("--to <url>", "a PostgreSQL URL")
    .action(async ({ to }: { to: string }, self: Command) => {
      if (dialectOf(to) !== "postgres")
        throw new UserError("--to does not name a PostgreSQL database", "Give a postgres:// URL.");
      const { copyDatabase } = await import("../runtime/operations/backup/database-copy.ts");
      const options = loadOptions(self);
      const counts = await copyDatabase(readChecked(options), readChecked(options, to)).catch(explained);
      for (const [table, count] of counts) console.log(`Copied ${plural(count, "row")} of ${table}.`);
      console.log("The counts agree.\nPoint database.url at the copy, and start the app.");
    });
}

export function addBackup(program: Command): void {
  command(
    program,
    "backup <folder>",
    "Copies the database, the store and local files, while the app serves.",
    "backup backups/monday",
  ).action(async (folder: string, _: object, self: Command) => {
    const { backUp } = await import("../runtime/operations/backup/backup.ts");
    const lines = await backUp(appAccess.settings(self), resolve(folder)).catch(explained);
    console.log([...lines, `Backed up to ${folder}.`].join("\n"));
  });
  command(program, "restore <folder>", "Puts a backup back, while the app is stopped.", "restore backups/monday")
    .option("--force", "overwrite the database, the store and files that are there")
    .action(async (folder: string, { force = false }: { force?: boolean }, self: Command) => {
      const { restore } = await import("../runtime/operations/backup/restore.ts");
      console.log((await restore(appAccess.settings(self), resolve(folder), force).catch(explained)).join("\n"));
    });
  addCopies(program);
}
