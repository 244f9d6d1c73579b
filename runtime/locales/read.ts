import { join, relative, resolve } from "node:path";
import { globSync } from "tinyglobby";
import { parseDocument } from "yaml";
import type { Inspection } from "../config/inspection.ts";
import { type Problem, problemAt, startOf } from "../config/problem.ts";
import { checkEncoding, readTextFile } from "../config/text-file.ts";
import { isRecord } from "../sandbox/arguments.ts";
import type { Translations } from "./translate.ts";

function flatten(value: unknown, key: string): [string, string][] {
  if (typeof value !== "object" || value === null) return [[key, String(value ?? "")]];
  return Object.entries(value).flatMap(([name, child]) => flatten(child, key ? `${key}.${name}` : name));
}

function readTexts(path: string, name: string, language: string, problems: Problem[]): Record<string, string> {
  const file = readTextFile(path, name, problems);
  if (!file) return {};
  checkEncoding(file, { file, offset: 0, length: file.text.length }, problems);
  // Every value is text, so `no` and `1.10` stay as they were typed.
  const document = parseDocument(file.text, { schema: "failsafe", prettyErrors: false });
  const [error] = document.errors;
  if (error) {
    problems.push(
      problemAt({ file, offset: error.pos[0], length: 1 }, error.message, "Put text that has : or { in quotes."),
    );
    return {};
  }
  try {
    const data: unknown = document.toJS() ?? {};
    if (!isRecord(data)) throw new Error("it is not a map");
    // Rails puts all of a file under its language.
    const isWrapped = Object.keys(data).length === 1 && isRecord(data[language]);
    return Object.fromEntries(flatten(isWrapped ? data[language] : data, ""));
  } catch (fault) {
    problems.push(
      problemAt(
        startOf(file),
        `the translations cannot be read: ${(fault as Error).message}`,
        "Write them as key: text.",
      ),
    );
    return {};
  }
}

export function readTranslations(inspection: Inspection): Translations {
  const { root, config } = inspection.settings;
  if (!config.locales) return { languages: ["en"], texts: {} };
  const { default: first, available, path } = config.locales;
  const folder = resolve(root, path);
  const texts: Record<string, Record<string, string>> = {};
  for (const name of globSync("*.{yml,yaml,json}", { cwd: folder }).sort()) {
    const language = name.replace(/\.\w+$/, "");
    if (!/^[a-z]{2,3}(?:-[a-z]{4})?(?:-(?:[a-z]{2}|\d{3}))?$/i.test(language)) continue;
    const file = join(folder, name);
    texts[language] = {
      ...texts[language],
      ...readTexts(file, relative(root, file), language, inspection.findings.problems),
    };
  }
  if (available && !available.includes(first)) {
    inspection.report(
      ["locales", "available"],
      `the default language, ${first}, is not among these`,
      "Add it, or set locales.default.",
    );
  }
  return { languages: [...new Set([first, ...(available ?? Object.keys(texts))])], texts };
}
