import { randomBytes } from "node:crypto";
import { cpSync, existsSync, mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import type { Settings } from "../base/config/inspection.ts";
import { UserError } from "../base/config/problem.ts";
import { dialectOf } from "../data/database/driver.ts";
import type { ThrowawayDatabase } from "../data/database/postgres/throwaway.ts";
import { openSqlite } from "../data/database/sqlite-connection.ts";

/** The file may be in use. */
export function copySqlite(from: string, to: string): void {
  const source = openSqlite(from);
  try {
    source.prepare("vacuum into ?").run(to);
  } finally {
    source.close();
  }
}

function sqliteAt(folder: string, path: string): ThrowawayDatabase {
  return {
    url: `sqlite:${path}`,
    async copy() {
      const copy = join(mkdtempSync(join(folder, "copy-")), "app.sqlite");
      copySqlite(path, copy);
      return { ...sqliteAt(folder, copy), drop: () => rm(dirname(copy), { recursive: true, force: true }) };
    },
    drop: async () => undefined,
  };
}

/** A SQLite file in `folder`, or a new database on the PostgreSQL `server`. */
export async function createDatabase(folder: string, server: string | undefined): Promise<ThrowawayDatabase> {
  if (!server) return sqliteAt(folder, join(folder, "app.sqlite"));
  if (dialectOf(server) !== "postgres") {
    throw new UserError("the option postgres is not a postgres:// URL", "Leave it out to test on SQLite.");
  }
  const { createThrowaway } = await import("../data/database/postgres/throwaway.ts");
  return createThrowaway(server, "appyml_test");
}

/** Whatever app.yml says, nothing that a test writes may reach the app's real data. */
export function redirectStorage({ root, config }: Settings, folder: string, { url }: ThrowawayDatabase): void {
  // The migrations have been chosen by now, for the database that app.yml names.
  if (dialectOf(config.database.url ?? "") !== dialectOf(url)) {
    throw new UserError(
      `database.url is not for ${dialectOf(url)}, which this test runs on`,
      "Write it as ${DATABASE_URL:-…}, or pass the option postgres only for an app on PostgreSQL.",
    );
  }
  config.database.url = url;
  config.store.url = "";
  const files = join(folder, "files");
  const declared = config.files.path && resolve(root, config.files.path);
  if (declared && existsSync(declared)) cpSync(declared, files, { recursive: true, dereference: true });
  config.files.path = files;
  if (!config.app.secret?.length) config.app.secret = [randomBytes(32).toString("hex")];
  config.logging.file = undefined;
}
