import type { Command } from "commander";
import { checkMigrations } from "../runtime/check.ts";
import { command, loadOptions } from "./command.ts";
import { printJson } from "./output.ts";

export function addMigrate(program: Command): void {
  command(program, "migrate", "Applies the migrations that have not been applied.", "migrate --env production")
    .option("--json", "print the names of those applied as JSON")
    .action(async ({ json }: { json?: boolean }, self: Command) => {
      const app = checkMigrations(loadOptions(self));
      const { openDatabase } = await import("../runtime/database/open.ts");
      const { migrate } = await import("../runtime/database/migrate.ts");
      const database = await openDatabase(app);
      const applied: string[] = [];
      try {
        await migrate(database, app.migrations, (name) => {
          applied.push(name);
          if (!json) console.log(`Applied ${name}.`);
        });
      } finally {
        await database.close();
      }
      if (json) printJson(applied);
      else if (applied.length === 0) console.log("The database is up to date.");
    });
}
