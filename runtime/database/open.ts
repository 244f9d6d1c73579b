import { join, resolve } from "node:path";
import type { Settings } from "../config/inspection.ts";
import type { Driver } from "./driver.ts";
import { SqliteDriver } from "./sqlite.ts";

export function openDatabase({ root, env, config }: Settings): Driver {
  const path = config.database.url?.replace(/^sqlite:(\/\/)?/, "");
  return new SqliteDriver(path ? resolve(root, path) : join(root, "data", env, "app.sqlite"));
}
