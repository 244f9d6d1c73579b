import type { Command } from "commander";
import type { Settings } from "../runtime/base/config/inspection.ts";
import type { LoadOptions } from "../runtime/base/config/load.ts";
import { UserError } from "../runtime/base/config/problem.ts";
import { InvalidApp, inspect } from "../runtime/check.ts";
import { type Migration, migrationsFolder, readMigrations } from "../runtime/data/database/migration-files.ts";
import { unreadIn } from "../runtime/data/database/migrations/unread.ts";
import { command, loadOptions } from "../runtime/feature-kit/command.ts";
import { printJson, printProblems } from "../runtime/feature-kit/output.ts";

/** Prints the warnings about migrations, but not those about the rest of the app. `url` replaces database.url. */
export function readChecked(
  options: LoadOptions,
  url?: string,
): Settings & { migrations: Migration[]; hasWarned: boolean } {
  const inspection = inspect(options);
  const { settings, findings } = inspection;
  if (url) Object.assign(settings.config.database, { url });
  const others = findings.warnings.length;
  const migrations = readMigrations(inspection);
  const warnings = findings.warnings.slice(others);
  if (findings.problems.length > 0) throw new InvalidApp(findings.problems, warnings);
  // "Up to date" would be false if every migration is in another tool's folders.
  const layout =
    migrations.length === 0 &&
    unreadIn(migrationsFolder(settings), settings.config.database.migrationsFormat).find(({ isLayout }) => isLayout);
  if (layout) throw new UserError(layout.message, layout.fix);
  printProblems([], warnings);
  return { ...settings, migrations, hasWarned: warnings.length > 0 };
}

export function addMigrate(program: Command): void {
  command(program, "migrate", "Applies the migrations that have not been applied.", "migrate --env production")
    .option("--json", "print the names of those applied as JSON")
    .action(async ({ json }: { json?: boolean }, self: Command) => {
      const app = readChecked(loadOptions(self));
      const { openDatabase } = await import("../runtime/data/database/open.ts");
      const { migrate } = await import("../runtime/data/database/migrate.ts");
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
      else if (app.migrations.length === 0 && app.hasWarned) console.log("No migration was applied.");
      else if (applied.length === 0) console.log("The database is up to date.");
    });
}
