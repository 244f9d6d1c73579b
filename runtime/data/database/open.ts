import { join, resolve } from "node:path";
import type { Settings } from "../../base/config/inspection.ts";
import { milliseconds } from "../../base/config/units.ts";
import { type Driver, dialectOf } from "./driver.ts";
import { sqlite } from "./sqlite/addon.ts";
import { SqliteDriver } from "./sqlite/driver.ts";

export function sqlitePathOf({ root, env, config }: Settings): string {
  const path = (config.database.url ?? "").replace(/^sqlite:(\/\/)?/, "");
  return path ? resolve(root, path) : join(root, "data", env, "app.sqlite");
}

/** Connects to nothing yet. `onDamaged` hears of a statement that only the end of this process can stop. */
export async function openDatabase(
  settings: Settings,
  onDamaged = (): void => {},
  warn = (message: string): void => console.error(`warning: ${message}`),
): Promise<Driver> {
  const { url = "", poolSize, statementTimeout } = settings.config.database;
  const limits = { poolSize, statementTimeout: milliseconds(statementTimeout) };
  if (dialectOf(url) === "postgres") {
    const { PostgresDriver } = await import("./postgres/driver.ts");
    return new PostgresDriver(url, limits, warn);
  }
  // Now, so that a broken install stops the start and not each query.
  sqlite();
  return new SqliteDriver(sqlitePathOf(settings), limits, onDamaged);
}
