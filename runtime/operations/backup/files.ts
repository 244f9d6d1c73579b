import { copyFile, mkdir, readdir, readlink, rm, stat, symlink, utimes } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { PARTIAL } from "../../web/files/disk.ts";

function unlessGone(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT") throw error;
  return undefined;
}

interface Entry {
  /** From the folder. */
  readonly path: string;
  readonly isLink: boolean;
}

/** Without uploads that are still arriving. */
export async function* filesIn(folder: string, below = folder): AsyncGenerator<Entry> {
  for (const entry of (await readdir(below, { withFileTypes: true }).catch(unlessGone)) ?? []) {
    const path = join(below, entry.name);
    if (entry.isDirectory()) yield* filesIn(folder, path);
    else if ((entry.isFile() || entry.isSymbolicLink()) && !entry.name.startsWith(PARTIAL))
      yield { path: relative(folder, path), isLink: entry.isSymbolicLink() };
  }
}

async function copyOne(from: string, to: string, isLink: boolean): Promise<true> {
  await mkdir(dirname(to), { recursive: true });
  // A link that is there would be written through.
  await rm(to, { force: true });
  if (isLink) await symlink(await readlink(from), to);
  else {
    const { atime, mtime } = await stat(from);
    await copyFile(from, to);
    await utimes(to, atime, mtime);
  }
  return true;
}

/** Gives how many it copied. The app replaces a file in one step, so each is whole; one that it deletes meanwhile is left out. */
export async function copyFiles(from: string, to: string): Promise<number> {
  let count = 0;
  for await (const { path, isLink } of filesIn(from))
    if (await copyOne(join(from, path), join(to, path), isLink).catch(unlessGone)) count++;
  return count;
}
