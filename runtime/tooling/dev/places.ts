// Where an app's sources are. Most are below its folder, but any path may lead out of it.
import { dirname, resolve } from "node:path";
import type { Inspection, Settings } from "../../base/config/inspection.ts";
import type { Problem } from "../../base/config/problem.ts";
import type { CheckedApp } from "../../check.ts";
import { everyBundle, ownSourcesOf } from "../../sandbox/bundle.ts";
import { filesFolder } from "../../web/files/folder.ts";
import type { Places } from "./watcher.ts";

const OUTWARD_PATH = /\.\.\/[^\s"'`#,\]}]+/g;

export function staticFolders({ root, config }: Settings): string[] {
  return Object.values(config.static).flatMap((folder) => (folder?.path ? [resolve(root, folder.path)] : []));
}

export function declaredPlaces({ settings, values }: Inspection): Places {
  const { root, config } = settings;
  const inRoot = (paths: (string | undefined)[]): string[] =>
    paths.flatMap((path) => (path ? resolve(root, path) : []));
  const folders = inRoot([config.views.path, config.locales?.path, config.database.migrations].flat());
  return {
    trees: [root, ...folders, ...staticFolders(settings)],
    files: inRoot([...new Set(values.map(({ node }) => node.at.file.name))]).filter((path) => path !== root),
    ignored: [...inRoot(["data", config.logging.file]), filesFolder(settings)],
  };
}

/** The handlers and all that they import, but for installed packages. */
export function importedFiles({ root, program }: CheckedApp): string[] {
  return ownSourcesOf(everyBundle(program.bundles)).map((source) => resolve(root, source));
}

/** The files at fault, and those outside that their lines name, whose arrival may be the cure. */
export function suspectFiles(root: string, problems: readonly Problem[]): string[] {
  return problems.flatMap(({ file, source }) => {
    const path = resolve(root, file);
    const named = source.match(OUTWARD_PATH) ?? [];
    return [path, ...named.flatMap((name) => [resolve(root, name), resolve(dirname(path), name)])];
  });
}
