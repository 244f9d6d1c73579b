import { existsSync, readFileSync } from "node:fs";
import { basename, relative, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { type Options, parse } from "acorn";
import { type BuildOptions, build, type Message, type Plugin } from "esbuild";
import { packagePath } from "../base/config/package.ts";
import { applyInsertions, type Shifts } from "./insertions.ts";
import { HOOKS, instrument } from "./instrument.ts";
import { buildForNode, withImportsAsCalls } from "./node-engine/build.ts";
import { buildForIsolate, IMPORT_BUILT_IN, isBuildFailure } from "./node-modules/build.ts";
import type { EngineName } from "./policy.ts";
import { instrumentBundle } from "./shared-sections.ts";

export interface Bundle {
  readonly file: string;
  readonly code: string;
  /** Of the code as it was before `shifts`. */
  readonly map: string;
  readonly shifts: Shifts;
  readonly exports: readonly string[];
}

/** By engine, and then by file, as `parseReference` gives it. */
export type Bundles = Record<EngineName, Record<string, Bundle>>;

export interface BundleRequest {
  readonly root: string;
  readonly production: boolean;
  /** What `runtime:app` exports. */
  readonly helpers: readonly string[];
  /** No handler will be called, so the bundles need not be whole. */
  readonly isOnlyChecked?: boolean;
}

/** The guest's own code is not instrumented. Without native `await`, it goes on through `then`, where the guest tracks whose it is. */
const TRACKABLE = { "async-await": false, "async-generator": false, "for-await": false };

const COMMON: BuildOptions = {
  bundle: true,
  write: false,
  platform: "browser",
  conditions: ["worker", "module"],
  target: "es2022",
  legalComments: "none",
  logLevel: "silent",
};

const PARTS: Options = { ecmaVersion: "latest", preserveParens: true, allowImportExportEverywhere: true };

const EXPORT_LIST = /^export \{((?:"[^"]*"|[^"}])*)\};\n$(?![\s\S])/m;
const COMMONJS_EXPORT = /^export default (.*);\n$(?![\s\S])/m;

function helpersPlugin(names: readonly string[]): Plugin {
  return {
    name: "runtime:app",
    setup(plugin) {
      plugin.onResolve({ filter: /^runtime:app$/ }, () => ({ path: "app", namespace: "runtime" }));
      plugin.onLoad({ filter: /^app$/, namespace: "runtime" }, () => ({
        contents: `export const { ${names.join(", ")} } = __helpers;`,
      }));
    },
  };
}

/** An adapter is this runtime's, and the library that it imports is the app's, wherever each is installed. */
function adaptersPlugin(root: string): Plugin {
  return {
    name: "appyml adapters",
    setup(plugin) {
      plugin.onResolve({ filter: /^appyml\/(?:kysely|drizzle)$/ }, ({ path }) => ({ path, namespace: "adapter" }));
      plugin.onLoad({ filter: /^/, namespace: "adapter" }, ({ path }) => ({
        contents: readFileSync(packagePath(`dist/runtime/data/database/builders/${basename(path)}.js`)),
        resolveDir: root,
      }));
    },
  };
}

/** An ES module becomes the body of an async function, which keeps top-level `await`. Its lines stay in place. */
function returningExports(code: string): string {
  const asFields = (list: string): string => list.replace(/(\S+) as ("[^"]*"|[^\s,]+)/g, "$2: $1");
  return code
    .replace(EXPORT_LIST, (_statement, list) => `return {${asFields(list)}};`)
    .replace(COMMONJS_EXPORT, "return { default: $1 };");
}

export type CompileError = Pick<Message, "text" | "notes" | "location"> & { readonly detail?: unknown };
type OnErrors = (file: string, errors: CompileError[]) => void;

/** esbuild lets through a few mistakes, such as a bad regular expression, that a parser does not. */
function unparsable(error: unknown): CompileError {
  if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
  return { text: error.message.replace(/ \(\d+:\d+\)$/, ""), notes: [], location: null };
}

export const nodeEnvOf = ({ production }: BundleRequest): "production" | "development" =>
  production ? "production" : "development";

function optionsFor(files: readonly string[], request: BundleRequest): BuildOptions {
  const { root, helpers } = request;
  return {
    ...COMMON,
    entryPoints: files.map((file, index) => ({ in: resolve(root, file), out: String(index) })),
    absWorkingDir: root,
    outdir: root,
    format: "esm",
    banner: { js: `defineModule(async (__helpers, ${HOOKS}, ${IMPORT_BUILT_IN}) => { "use strict";` },
    define: { "process.env.NODE_ENV": JSON.stringify(nodeEnvOf(request)) },
    // `for await` is written out, so that its awaits can be seen.
    supported: { "import-meta": false, "for-await": false },
    loader: { ".wasm": "binary" },
    sourcemap: "external",
    sourcesContent: false,
    metafile: true,
    plugins: [helpersPlugin(helpers), adaptersPlugin(root), refuseUrls],
  };
}

async function bundleTogether(
  files: readonly string[],
  request: BundleRequest,
  engine: EngineName,
  onErrors: OnErrors,
): Promise<Bundle[]> {
  const { root } = request;
  const options = optionsFor(files, request);
  const { outputFiles = [], metafile } = await (engine === "node"
    ? buildForNode(options)
    : buildForIsolate(options, root));
  const outputs = new Map(outputFiles.map(({ path, text }) => [relative(root, path), text]));
  const output = (name: string): string => outputs.get(name) ?? "";
  const bundles: Bundle[] = [];
  for (const [index, file] of files.entries()) {
    const name = `${index}.js`;
    const wrapped = `${returningExports(output(name))}\n});`;
    const exports = metafile?.outputs[name]?.exports ?? [];
    try {
      const source = engine === "node" ? withImportsAsCalls(wrapped) : wrapped;
      bundles.push({ file, exports, map: output(`${name}.map`), ...applyInsertions(source, instrumentBundle(source)) });
    } catch (error) {
      onErrors(file, [unparsable(error)]);
    }
    // During a reload, this process is also handing out connections.
    await setImmediate();
  }
  return bundles;
}

/**
 * Builds and parses what several modules import only once. That code is given as further bundles, and none of them can
 * run. Gives nothing if there is any fault, since only whole bundles show which modules have it.
 */
export async function bundleInParts(files: readonly string[], request: BundleRequest): Promise<Bundle[] | undefined> {
  try {
    const options = { ...optionsFor(files, request), splitting: true };
    const { outputFiles = [], metafile } = await buildForIsolate(options, request.root);
    const outputs = new Map(outputFiles.map(({ path, text }) => [relative(request.root, path), text]));
    const parts = [...outputs].filter(([name]) => name.endsWith(".js"));
    return parts.map(([name, code]) => ({
      file: files[Number(name.slice(0, -".js".length))] ?? name,
      exports: metafile?.outputs[name]?.exports ?? [],
      map: outputs.get(`${name}.map`) ?? "",
      ...applyInsertions(code, instrument(parse(`${code}\n});`, PARTS))),
    }));
  } catch {
    return undefined;
  }
}

/** esbuild would leave such an import in place, to fail when the module is loaded. */
const refuseUrls: Plugin = {
  name: "refuse URLs",
  setup(plugin) {
    plugin.onResolve({ filter: /^(https?:)?\/\// }, ({ path }) => ({
      errors: [{ text: `Could not resolve "${path}"` }],
    }));
  },
};

/**
 * Bundles each handler module with all that it imports. One build serves them all; if it fails, halving finds the
 * modules at fault, so that the others are still checked.
 */
export async function bundleModules(
  files: readonly string[],
  request: BundleRequest,
  engine: EngineName,
  onErrors: OnErrors,
): Promise<Bundle[]> {
  const [first, second] = files;
  if (first === undefined) return [];
  try {
    return await bundleTogether(files, request, engine, onErrors);
  } catch (error) {
    if (!isBuildFailure(error)) throw error;
    if (second === undefined) {
      onErrors(first, error.errors);
      return [];
    }
    const halves = [files.slice(0, files.length >> 1), files.slice(files.length >> 1)];
    return (await Promise.all(halves.map((half) => bundleModules(half, request, engine, onErrors)))).flat();
  }
}

/** Bundles the runtime's own side of every isolate. Its entry exports `pump`. */
export async function bundleGuest(entry: string): Promise<string> {
  const { outputFiles = [] } = await build({
    ...COMMON,
    entryPoints: [entry],
    conditions: [],
    platform: "neutral",
    mainFields: ["module", "main"],
    format: "iife",
    globalName: "guest",
    supported: TRACKABLE,
    minifyWhitespace: true,
  });
  const code = outputFiles.map(({ text }) => text).join("");
  // V8 compiles a function in brackets at once, so that it is in the code cache and no isolate has to parse it again.
  return `globalThis.boot = (function (hostLink) {${code.replace("var guest=(()=>{", "var guest=(function(){")}return guest.pump; }); undefined;`;
}

export const everyBundle = ({ isolate, node }: Bundles): Bundle[] => [
  ...Object.values(isolate),
  ...Object.values(node),
];

/** All that the bundles were made from, but for installed packages, relative to the app's folder. */
export function ownSourcesOf(bundles: readonly Bundle[]): string[] {
  const sources = new Set(bundles.flatMap(({ map }): string[] => JSON.parse(map).sources));
  return [...sources].filter((name) => !name.includes("node_modules/"));
}

/** Those of them that are files of code. */
export const ownModulesOf = (bundles: Bundles, root: string): string[] =>
  ownSourcesOf(everyBundle(bundles))
    .map(decodeURIComponent)
    .filter((name) => /\.[cm]?[jt]sx?$/.test(name) && existsSync(resolve(root, name)));
