import { existsSync } from "node:fs";
import { copyFile, mkdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Settings } from "../../base/config/inspection.ts";
import { UserError } from "../../base/config/problem.ts";
import { dialectOf } from "../../data/database/driver.ts";
import { sqlitePathOf } from "../../data/database/open.ts";
import { openBackend } from "../../data/store/open.ts";
import type { Store } from "../../data/store/store.ts";
import { plural } from "../../feature-kit/output.ts";
import { filesFolder } from "../../web/files/folder.ts";
import { copyFiles, filesIn } from "./files.ts";
import { fill, whileUnfinished } from "./fill.ts";
import { itemsIn } from "./lines.ts";
import { damaged, FILES, type Manifest, PARTS, readManifest } from "./manifest.ts";
import { runTool, tablesIn, withClient } from "./postgres.ts";
import { hasData, requireStopped, silent } from "./stores.ts";

const NAMES = { sqlite: "SQLite", postgres: "PostgreSQL" } as const;

async function requireFit({ config }: Settings, folder: string, manifest: Manifest): Promise<void> {
  const dialect = dialectOf(config.database.url);
  const other = dialect === "sqlite" ? "postgres" : "sqlite";
  if (PARTS[other] in manifest.checksums)
    throw new UserError(
      `the backup has a ${NAMES[other]} database, and the app uses ${NAMES[dialect]}`,
      "Restore it with a database.url of its own kind.",
    );
  if (manifest.files > 0 && config.files.url)
    throw new UserError("the backup has local files, and the app uses a bucket", "Restore it without files.url.");
  let files = 0;
  for await (const _ of filesIn(join(folder, FILES))) files++;
  if (files !== manifest.files) throw damaged(`it has ${plural(files, "file")} of ${manifest.files}`);
}

async function whatIsThere(settings: Settings, folder: string, store: Store): Promise<string[]> {
  const { url = "" } = settings.config.database;
  const hasDatabase =
    dialectOf(url) === "postgres" ? (await withClient(url, tablesIn)).length > 0 : existsSync(sqlitePathOf(settings));
  let files = 0;
  for await (const { path } of filesIn(join(folder, FILES))) if (existsSync(join(filesFolder(settings), path))) files++;
  return [
    hasDatabase ? "the database" : [],
    (await hasData(store)) ? "the store" : [],
    files > 0 ? plural(files, "file") : [],
  ].flat();
}

async function restoreDatabase(settings: Settings, from: string): Promise<void> {
  const { url = "" } = settings.config.database;
  if (dialectOf(url) === "postgres") {
    // Shows that pg_restore is there and can read the dump, before anything is dropped.
    await runTool("pg_restore", url, ["--list", from]);
    // pg_restore drops only what the dump has. A table of a later migration would stop that from being applied again.
    await withClient(url, async (client) => {
      const tables = (await tablesIn(client)).map(({ sql }) => sql);
      if (tables.length > 0) await client.query(`drop table ${tables} cascade`);
    });
    return runTool("pg_restore", url, ["--clean", "--if-exists", "--no-owner", "--single-transaction", from]);
  }
  const path = sqlitePathOf(settings);
  await mkdir(dirname(path), { recursive: true });
  await copyFile(from, `${path}-restoring`);
  for (const suffix of ["-wal", "-shm"]) await rm(path + suffix, { force: true });
  await rename(`${path}-restoring`, path);
}

/** Gives a line on each part. Everything is checked before anything is written. */
export async function restore(settings: Settings, folder: string, isForced: boolean): Promise<string[]> {
  const manifest = await readManifest(folder);
  await requireFit(settings, folder, manifest);
  const store = await openBackend(settings, silent);
  try {
    await requireStopped(store, "this store");
    const there = isForced ? [] : await whatIsThere(settings, folder, store);
    if (there.length > 0)
      throw new UserError(
        `restoring would overwrite ${new Intl.ListFormat("en-GB").format(there)}`,
        "Nothing was changed. Add --force to overwrite.",
      );
    return await whileUnfinished(store, async () => {
      const database = PARTS[dialectOf(settings.config.database.url)];
      if (database in manifest.checksums) await restoreDatabase(settings, join(folder, database));
      return [
        `Database: ${database in manifest.checksums ? "restored" : "none in the backup"}.`,
        `Store: ${await fill(store, itemsIn(join(folder, PARTS.store)))}.`,
        `Files: ${plural(await copyFiles(join(folder, FILES), filesFolder(settings)), "file")}.`,
        `Restored ${manifest.app} (${manifest.env}) as it was at ${manifest.takenAt}.`,
      ];
    });
  } finally {
    await store.close();
  }
}
