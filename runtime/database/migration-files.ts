import { readdirSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import type { Inspection } from "../config/inspection.ts";
import { problemAt } from "../config/problem.ts";
import { checkEncoding, readTextFile } from "../config/text-file.ts";
import { type Dialect, dialectOf } from "./driver.ts";
import { statementsOf } from "./statements.ts";

export interface Migration {
  readonly name: string;
  readonly file: string;
  readonly text: string;
  /** False if it has `pragma foreign_keys = off`, which SQLite heeds only before a transaction begins. */
  readonly foreignKeys: boolean;
}

/** Numbers in names compare as numbers, so 10 follows 9. */
const byName = new Intl.Collator("en", { numeric: true }).compare;
const OWN_TRANSACTION = /^(?:begin|commit|end|abort|(?:start|prepare) transaction|rollback(?! (?:\w+ )?to\b))(?: |$)/;
const FOREIGN_KEYS_OFF = /^pragma (?:\w+ \. )?foreign_keys [=(] ['"]?(?:off|0|false|no)\b/;

/** The file to read for each migration's name. `1.postgres.sql` stands in for `1.sql`, and is recorded as that. */
function filesFor(dialect: Dialect, files: readonly string[]): [name: string, file: string][] {
  const chosen = new Map<string, string>();
  for (const file of files) {
    const name = file.replace(/\.postgres(?=\.sql$)/i, "");
    if (name === file ? !chosen.has(name) : dialect === "postgres") chosen.set(name, file);
  }
  return [...chosen].sort(([a], [b]) => byName(a, b));
}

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
  const dialect = dialectOf(config.database.url);
  return filesFor(dialect, names).flatMap(([name, fileName]) => {
    const path = join(folder, fileName);
    const file = readTextFile(path, relative(root, path), problems);
    if (!file) return [];
    checkEncoding(file, { file, offset: 0, length: file.text.length }, problems);
    let foreignKeys = true;
    for (const { opening, offset, length } of statementsOf(file.text, dialect)) {
      if (FOREIGN_KEYS_OFF.test(opening)) foreignKeys = false;
      if (!OWN_TRANSACTION.test(opening)) continue;
      const fix = "Remove its BEGIN, and its COMMIT, END or ROLLBACK.";
      problems.push(problemAt({ file, offset, length }, "a migration already runs in a transaction", fix));
    }
    return [{ name, file: fileName, text: file.text, foreignKeys }];
  });
}
