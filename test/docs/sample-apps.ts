// The samples of one page make one app.
//
//   - A block whose first line is a comment with a path in it is that file, whole.
//   - Any other yaml block is merged into app.yml.
//   - A section that shows a file again begins the app's next version, and every version is checked.
//   - Whatever app.yml names and the page does not show is filled in.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { parse, stringify } from "yaml";
import { inspect } from "../../runtime/check.ts";
import { features } from "../../runtime/features.ts";
import { parseReference } from "../../runtime/sandbox/reference.ts";
import { exec } from "../support/project.ts";
import { sectionsOf } from "./markdown.ts";

/** Where a file of each language must be for the checks to reach it. */
const PLACES = {
  ts: /^(handlers\/.+|test\/.+\.test)\.ts$/,
  liquid: /^views\/.+\.liquid$/,
  sql: /^migrations\/.+\.sql$/,
  yaml: /^(app|locales\/.+)\.yml$/,
};
const NOT_APP_CODE = ["sh", "js", "text", "json", "jsonl", "ini", "dockerfile", "mermaid"];

const isMap = (value) => value?.constructor === Object;

function merged(earlier, later, path) {
  if (earlier === undefined || isDeepStrictEqual(earlier, later)) return later;
  if (!isMap(earlier) || !isMap(later)) throw new Error(`${path} is set twice, differently`);
  const entries = Object.entries(later).map(([key, value]) => [key, merged(earlier[key], value, `${path}.${key}`)]);
  return { ...earlier, ...Object.fromEntries(entries) };
}

function addBlock(files, { language, code, file }) {
  if (NOT_APP_CODE.includes(language)) return files;
  if (!Object.hasOwn(PLACES, language)) throw new Error(`the language "${language}" is not known`);
  if (file && PLACES[language].test(file)) return { ...files, [file]: code };
  if (file || language !== "yaml") throw new Error(`its first line must name a file like ${PLACES[language]}`);
  const [earlier, later] = [files["app.yml"] ?? "", code].map((text) => parse(text, { merge: true }) ?? {});
  return { ...files, "app.yml": stringify(merged(earlier, later, "app.yml"), { lineWidth: 0 }) };
}

/** The files of each version of a page's app. Throws for a block that has no place in one. */
export function appsOf(text) {
  const versions = [];
  let files = {};
  for (const { blocks } of sectionsOf(text)) {
    const named = blocks.flatMap(({ file }) => file ?? []);
    if (new Set(named).size < named.length) throw new Error(`A section shows a file twice: ${named}`);
    if (named.some((file) => file in files)) versions.push(files);
    for (const block of blocks) {
      try {
        files = addBlock(files, block);
      } catch (error) {
        throw new Error(`The block at line ${block.line}: ${error.message}`);
      }
    }
  }
  return [...versions, files].filter((version) => Object.keys(version).length > 0);
}

/** A value for each variable that has no default, and the secret that production needs. */
export function variablesFor(config) {
  const names = [...config.matchAll(/\$\{(\w+)(?::\?[^}]*)?\}/g)].map(([, name]) => name);
  return Object.fromEntries(["APP_SECRET", ...names].map((name) => [name, "0123456789abcdef".repeat(4)]));
}

function handlerFiles(inspection) {
  const exported = new Map(inspection.withRole("module").map(({ value }) => [value, new Set()]));
  const implied = features.flatMap((feature) => feature.exports?.(inspection) ?? []);
  const references = [...inspection.withRole("handler").map(({ value }) => value), ...implied.map((e) => e.reference)];
  for (const { file, exportName } of references.map(parseReference))
    exported.set(file, (exported.get(file) ?? new Set()).add(exportName));
  return [...exported].map(([file, names]) => [
    file,
    `const unshown = () => {};\nexport { ${[...names].map((name) => `unshown as ${name}`).join(", ")} };\n`,
  ]);
}

/** Writes the files that app.yml and the views name but the page does not show. One that it shows is left as it is. */
export async function fillIn(app, shown, options) {
  const inspection = inspect(options);
  const { static: folders, locales, server } = inspection.settings.config;
  const partials = [
    ...Object.values(shown)
      .join("")
      .matchAll(/\{% (?:layout|render) "([^"]+)"/g),
  ];
  const views = [...inspection.withRole("view").map(({ value }) => value), ...partials.map(([, name]) => name)];
  const files = [
    ...handlerFiles(inspection),
    ...views.map((name) => [`views/${name}.liquid`, ""]),
    ...(locales?.available ?? []).map((language) => [`${locales.path}/${language}.yml`, "{}"]),
  ];
  app.write(Object.fromEntries(files.filter(([name]) => !(name in shown))));
  for (const { path } of Object.values(folders)) mkdirSync(join(app.dir, path), { recursive: true });
  if (server.tls) {
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost".split(" ");
    await exec("openssl", [...request, "-out", server.tls.cert, "-keyout", server.tls.key], { cwd: app.dir });
  }
}
