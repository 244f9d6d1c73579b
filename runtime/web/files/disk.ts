import { randomUUID } from "node:crypto";
import { createWriteStream, type Stats } from "node:fs";
import { lstat, mkdir, open, readdir, rename, rm, stat, unlink } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { finished, pipeline } from "node:stream/promises";
import type { FileInfo } from "./api.ts";
import type { DiskUrls } from "./disk-urls.ts";
import { inside } from "./folder.ts";
import { filePath, noSuchFile } from "./paths.ts";
import { type Chunks, MAX_LISTED, type OpenFile, type Permit, type Storage, tooManyEntries } from "./storage.ts";

export const PARTIAL = ".partial-";

/** A folder has the name of the file that is to be written, or a file has the name of one of its folders. */
export class NameTaken extends TypeError {}

function orIfMissing<T>(fallback: T): (error: NodeJS.ErrnoException) => T {
  return (error) => {
    if (error.code === "ENOENT" || error.code === "ENOTDIR") return fallback;
    throw error;
  };
}

const statOf = (whole: string): Promise<Stats | undefined> => stat(whole).catch(orIfMissing(undefined));

const describe = (path: string, found: Stats): FileInfo => ({
  path: posix.normalize(path),
  size: found.size,
  modified: found.mtime.toISOString(),
  isFolder: found.isDirectory(),
});

/** The file stays readable even if it is then replaced or removed. */
export async function openOnDisk(whole: string): Promise<OpenFile> {
  // To open a named pipe would wait for its writer.
  const handle = (await statOf(whole))?.isFile() && (await open(whole).catch(orIfMissing(undefined)));
  if (!handle) throw noSuchFile();
  const content = handle.createReadStream();
  return { size: (await handle.stat()).size, content };
}

/** The nearest folder above `whole` that exists. */
async function existingFolder(whole: string, path: string): Promise<string> {
  const folder = dirname(whole);
  const found = await statOf(folder);
  if (!found) return existingFolder(folder, path);
  if (found.isDirectory()) return folder;
  throw new NameTaken(`${JSON.stringify(path)} cannot be written, as one of its folders is a file`);
}

export class Disk implements Storage {
  constructor(
    readonly folder: string,
    readonly urls: DiskUrls,
  ) {}

  async stat(path: string): Promise<FileInfo | undefined> {
    const found = await statOf(await inside(this.folder, path));
    return found && describe(path, found);
  }

  async list(folder: string): Promise<FileInfo[]> {
    const entries = await readdir(await inside(this.folder, folder), { withFileTypes: true }).catch(orIfMissing([]));
    if (entries.length > MAX_LISTED) throw tooManyEntries();
    const names = entries
      .filter((entry) => !entry.isSymbolicLink() && !entry.name.startsWith(PARTIAL))
      .map(({ name }) => name);
    const found = await Promise.all(names.sort().map((name) => this.stat(posix.join(folder, name))));
    return found.filter((info) => info !== undefined);
  }

  async open(path: string): Promise<OpenFile> {
    return openOnDisk(await inside(this.folder, path));
  }

  async write(path: string, content: Chunks, signal?: AbortSignal): Promise<FileInfo> {
    const target = await inside(this.folder, filePath(path));
    if ((await statOf(target))?.isDirectory())
      throw new NameTaken(`${JSON.stringify(path)} cannot be written, as it is a folder`);
    await mkdir(this.folder, { recursive: true });
    // The file's own folders are made last, so that a failure leaves none.
    const draft = join(await existingFolder(target, path), PARTIAL + randomUUID());
    const writer = createWriteStream(draft, { flags: "wx" });
    try {
      await pipeline(content, writer, { signal });
      const written = await stat(draft);
      await mkdir(dirname(target), { recursive: true });
      await rename(draft, target);
      return describe(path, written);
    } catch (error) {
      // The draft may still be opening, and would appear after it had been removed.
      await finished(writer.destroy()).catch(() => undefined);
      await rm(draft, { force: true });
      throw error;
    }
  }

  async delete(path: string): Promise<boolean> {
    const whole = await inside(this.folder, path);
    if ((await lstat(whole).catch(orIfMissing(undefined)))?.isDirectory()) return false;
    return unlink(whole).then(() => true, orIfMissing(false));
  }

  url(path: string, permit: Permit): string {
    return this.urls.sign(filePath(path), permit);
  }
}
