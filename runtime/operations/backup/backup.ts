import { createWriteStream } from "node:fs";
import { mkdir, readdir, rm } from "node:fs/promises";
import { join, sep } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Settings } from "../../base/config/inspection.ts";
import { UserError } from "../../base/config/problem.ts";
import type { Reading } from "../../data/store/transfer.ts";
import { plural } from "../../feature-kit/output.ts";
import { ProgressLine } from "../../feature-kit/progress-line.ts";
import { filesFolder } from "../../web/files/folder.ts";
import { backUpDatabase } from "./database-backup.ts";
import { copyFiles } from "./files.ts";
import { lineOf } from "./lines.ts";
import { FILES, PARTS, writeManifest } from "./manifest.ts";
import { dataIn, openSource } from "./stores.ts";
import { Tally } from "./tally.ts";

async function saveStore(reading: Reading, path: string): Promise<Tally> {
  const tally = new Tally();
  const progress = new ProgressLine((count) => `Saved ${count} items`);
  async function* lines(): AsyncGenerator<string> {
    for await (const item of dataIn(reading)) {
      tally.add(item);
      progress.add(1);
      yield lineOf(item);
    }
  }
  await pipeline(lines, createWriteStream(path, { flush: true })).finally(() => progress.end());
  return tally;
}

async function save(settings: Settings, folder: string): Promise<string[]> {
  const store = await openSource(settings);
  let reading: Reading | undefined;
  try {
    const takenAt = new Date();
    const hasDatabase = await backUpDatabase(settings, folder, async () => {
      reading = await store?.transfer.read({ isInUse: true });
    });
    const tally = reading && (await saveStore(reading, join(folder, PARTS.store)));
    const isLocal = !settings.config.files.url;
    const files = isLocal ? await copyFiles(filesFolder(settings), join(folder, FILES)) : 0;
    if (!hasDatabase && !tally && files === 0)
      throw new UserError(`${settings.env} has no data here to back up`, "Check --env, database.url and store.url.");
    await writeManifest(folder, settings, takenAt, files);
    return [
      `Database: ${hasDatabase ? "copied" : "none"}.`,
      `Store: ${tally ?? "none"}.`,
      `Files: ${isLocal ? plural(files, "file") : "not copied, as they are in a bucket"}.`,
    ];
  } finally {
    await reading?.close();
    await store?.close();
  }
}

/** Gives a line on each part. */
export async function backUp(settings: Settings, folder: string): Promise<string[]> {
  if (`${folder}${sep}`.startsWith(`${filesFolder(settings)}${sep}`))
    throw new UserError("the backup would be among the files that it copies", "Name a folder outside files.path.");
  // Only its owner may read it, as it holds all of the app's data.
  const made = await mkdir(folder, { recursive: true, mode: 0o700 });
  if ((await readdir(folder)).length > 0) throw new UserError(`${folder} is not empty`, "Name a new folder.");
  return save(settings, folder).catch(async (error) => {
    const written = made ? [folder] : [...Object.values(PARTS), FILES].map((name) => join(folder, name));
    for (const path of written) await rm(path, { recursive: true, force: true });
    throw error;
  });
}
