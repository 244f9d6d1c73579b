import { readdirSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import type { Inspection } from "../config/inspection.ts";
import { problemAt } from "../config/problem.ts";
import { checkEncoding, readTextFile } from "../config/text-file.ts";

export interface Migration {
  readonly name: string;
  readonly text: string;
}

/** Numbers in names compare as numbers, so 10 follows 9. */
const byName = new Intl.Collator("en", { numeric: true }).compare;
const OWN_TRANSACTION =
  /^[ \t]*(?:begin(?:\s+(?:deferred|immediate|exclusive|transaction|work))*|commit(?:\s+(?:transaction|work))?)\s*;/im;

export function readMigrations(inspection: Inspection): Migration[] {
  const { root, config } = inspection.settings;
  const { problems } = inspection.findings;
  const folder = resolve(root, config.database.migrations ?? "migrations");
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    if (config.database.migrations === undefined) return [];
    const message = `the migrations folder ${config.database.migrations} does not exist`;
    inspection.report(["database", "migrations"], message, "Create it, or remove this key.");
    return [];
  }
  const names = readdirSync(folder).filter((name) => /^[^.].*\.sql$/i.test(name));
  return names.sort(byName).flatMap((name) => {
    const path = join(folder, name);
    const file = readTextFile(path, relative(root, path), problems);
    if (!file) return [];
    checkEncoding(file, { file, offset: 0, length: file.text.length }, problems);
    const own = OWN_TRANSACTION.exec(file.text);
    if (own) {
      const place = { file, offset: own.index, length: own[0].length };
      problems.push(problemAt(place, "a migration already runs in a transaction", "Remove its BEGIN and COMMIT."));
    }
    return [{ name, text: file.text }];
  });
}
