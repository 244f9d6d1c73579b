// A backup is a folder. Its manifest is written last, so one that has a manifest is whole.
import { createHash } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Settings } from "../../base/config/inspection.ts";
import { UserError } from "../../base/config/problem.ts";
import { firstLongLine, TOO_LONG } from "./lines.ts";

const MANIFEST = "backup.json";
const FORMAT = 1;

export const PARTS = { store: "store.ndjson", sqlite: "app.sqlite", postgres: "app.dump" } as const;
export const FILES = "files";

export interface Manifest {
  readonly format: number;
  readonly app: string;
  readonly env: string;
  readonly takenAt: string;
  /** SHA-256, by the name of each of the `PARTS` that it has. */
  readonly checksums: Readonly<Record<string, string>>;
  /** How many there are in `FILES`. */
  readonly files: number;
}

async function checksumOf(path: string): Promise<string> {
  const hash = createHash("sha256");
  await pipeline(createReadStream(path), hash);
  return hash.digest("hex");
}

export async function writeManifest(
  folder: string,
  { env, config }: Settings,
  takenAt: Date,
  files: number,
): Promise<void> {
  const checksums: Record<string, string> = {};
  for (const name of Object.values(PARTS))
    if (existsSync(join(folder, name))) checksums[name] = await checksumOf(join(folder, name));
  const manifest: Manifest = {
    format: FORMAT,
    app: config.app.name ?? "",
    env,
    takenAt: takenAt.toISOString(),
    checksums,
    files,
  };
  await writeFile(join(folder, MANIFEST), `${JSON.stringify(manifest, null, 2)}\n`, { flush: true });
}

export const damaged = (what: string): UserError =>
  new UserError(`the backup is damaged: ${what}`, "Nothing was restored. Use another copy of it.");

/** Throws unless each part is as it was written. */
export async function readManifest(folder: string): Promise<Manifest> {
  const manifest: Partial<Manifest> | null = await readFile(join(folder, MANIFEST), "utf8")
    .then(JSON.parse)
    .catch(() => null);
  if (!manifest?.checksums)
    throw new UserError(
      `${folder} is not a finished backup`,
      `One that \`runtime backup\` finished has a ${MANIFEST}.`,
    );
  if (manifest.format !== FORMAT) throw new UserError("a later version of appyml made this backup", "Upgrade appyml.");
  const long = await firstLongLine(join(folder, PARTS.store));
  if (long) throw damaged(`line ${long} of ${PARTS.store} is ${TOO_LONG}`);
  for (const [name, checksum] of Object.entries(manifest.checksums)) {
    const found = await checksumOf(join(folder, name)).catch(() => undefined);
    if (found !== checksum) throw damaged(`${name} ${found ? "has changed" : "is missing"}`);
  }
  // Such a part would be restored unchecked, or left out.
  for (const name of Object.values(PARTS))
    if (existsSync(join(folder, name)) && !Object.hasOwn(manifest.checksums, name))
      throw damaged(`${MANIFEST} does not list ${name}`);
  return manifest as Manifest;
}
