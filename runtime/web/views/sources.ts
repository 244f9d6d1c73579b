import { existsSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { globSync } from "tinyglobby";
import type { Settings } from "../../base/config/inspection.ts";
import type { Problem, SourceFile } from "../../base/config/problem.ts";
import { checkEncoding, readTextFile } from "../../base/config/text-file.ts";

/** By the name that a view goes by, such as `users/index`. */
export type ViewSources = Readonly<Record<string, SourceFile>>;

const EXTENSIONS = [".liquid", ".html.liquid", ".html"];

/** iCalendar, CSV and others need their CRLF. */
const AS_SAVED = { keepsLineEnds: true };

export const viewName = (written: string): string => written.replace(/(?:\.html)?(?:\.liquid)?$/, "");

const foldersOf = ({ root, config }: Settings): string[] =>
  [config.views.path].flat().map((path) => resolve(root, path));

/** Reads a view from the first folder that has it. */
export function readView(settings: Settings, name: string, problems: Problem[]): SourceFile | undefined {
  if (name.split(/[\\/]/).includes("..")) return undefined;
  const candidates = foldersOf(settings).flatMap((folder) => EXTENSIONS.map((end) => join(folder, name + end)));
  const path = candidates.find(existsSync);
  const file = path === undefined ? undefined : readTextFile(path, relative(settings.root, path), problems, AS_SAVED);
  if (file) checkEncoding(file, { file, offset: 0, length: file.text.length }, problems);
  return file;
}

export function viewNames(settings: Settings): string[] {
  const files = foldersOf(settings)
    .filter(existsSync)
    .flatMap((cwd) => globSync("**/*.{liquid,html}", { cwd, ignore: ["**/node_modules"] }));
  return [...new Set(files.map(viewName))];
}

/** Leaves out those that cannot be read, which become problems. */
export function readViews(settings: Settings, names: readonly string[], problems: Problem[]): ViewSources {
  const found = names.map((name) => [name, readView(settings, name, problems)] as const);
  return Object.fromEntries(found.flatMap(([name, file]) => (file ? [[name, file]] : [])));
}
