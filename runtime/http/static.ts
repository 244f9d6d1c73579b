import { stat } from "node:fs/promises";
import { join, posix, resolve } from "node:path";
import type { StaticConfig } from "../config/types.generated.ts";
import { milliseconds } from "../config/units.ts";
import { NO_DATA, type Outcome } from "./outcome.ts";
import type { RouteWork } from "./route-work.ts";
import { fileOutcome } from "./send-file.ts";

/** Serves the file `name` of a static folder, or the index.html of a folder in it. */
export function staticFolder(
  root: string,
  { path, maxAge = "0s" }: StaticConfig,
): (work: RouteWork, name: string) => Promise<Outcome> {
  const folder = resolve(root, path);
  const options = { dotfiles: "ignore", maxAge: milliseconds(maxAge) } as const;
  return async (work, name) => {
    const index = posix.join(name, "index.html");
    const isHidden = name.split("/").some((part) => part.startsWith("."));
    const hasIndex = !isHidden && (await stat(join(folder, index)).catch(() => undefined))?.isFile();
    if (!hasIndex) return fileOutcome(work, folder, name, options);
    if (work.input.path.endsWith("/")) return fileOutcome(work, folder, index, options);
    // The page's relative links only work from behind a slash.
    return { status: 301, headers: { location: `./${posix.basename(work.input.path)}/` }, data: NO_DATA };
  };
}
