import { relative, resolve } from "node:path";
import { type BuildFailure, type BuildOptions, build, type Message, type Plugin, transform } from "esbuild";

export interface Bundle {
  readonly file: string;
  readonly code: string;
  readonly map: string;
  readonly exports: readonly string[];
}

export interface BundleRequest {
  readonly root: string;
  readonly production: boolean;
  /** What `runtime:app` exports. */
  readonly helpers: readonly string[];
}

/** Without native `await`, every continuation passes through `then`, where the guest tracks whose it is. */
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

const EXPORT_LIST = /^export \{([^}]*)\};\n$(?![\s\S])/m;
const ASYNC_HELPER = /^( {2}var __async\d* = )\(__this, __arguments, generator\) => \{$[\s\S]*?^ {2}\};$/m;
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

/** An ES module becomes the body of an async function, which keeps top-level `await`. Its lines stay in place. */
function returningExports(code: string): string {
  const asFields = (list: string): string => list.replace(/(\S+) as ("[^"]*"|[^\s,]+)/g, "$2: $1");
  return code
    .replace(EXPORT_LIST, (_statement, list) => `return {${asFields(list)}};`)
    .replace(COMMONJS_EXPORT, "return { default: $1 };");
}

/** Puts the guest's `drive` in place of the helper that esbuild runs async functions with. Its lines stay in place. */
const drivenByGuest = (code: string): string =>
  code.replace(ASYNC_HELPER, (helper, start) => `${start}defineModule.drive;${helper.replace(/.+/g, "")}`);

async function finish(file: string, code: string, map: string, exports: string[]): Promise<Bundle> {
  const inlineMap = `//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString("base64")}`;
  const lowered = await transform(`${returningExports(code)}\n});\n${inlineMap}`, {
    target: "es2022",
    format: "iife",
    supported: TRACKABLE,
    sourcemap: "external",
    sourcesContent: false,
    logLevel: "silent",
  });
  return { file, exports, code: drivenByGuest(lowered.code), map: lowered.map };
}

async function bundleTogether(files: readonly string[], request: BundleRequest): Promise<Bundle[]> {
  const { root, production, helpers } = request;
  const { outputFiles = [], metafile } = await build({
    ...COMMON,
    entryPoints: files.map((file, index) => ({ in: resolve(root, file), out: String(index) })),
    absWorkingDir: root,
    outdir: root,
    format: "esm",
    banner: { js: 'defineModule(async (__helpers) => { "use strict";' },
    define: { "process.env.NODE_ENV": production ? '"production"' : '"development"' },
    supported: { "import-meta": false },
    loader: { ".wasm": "binary" },
    sourcemap: "external",
    sourcesContent: false,
    metafile: true,
    plugins: [helpersPlugin(helpers), refuseUrls],
  });
  const outputs = new Map(outputFiles.map(({ path, text }) => [relative(root, path), text]));
  const output = (name: string): string => outputs.get(name) ?? "";
  return Promise.all(
    files.map((file, index) => {
      const name = `${index}.js`;
      return finish(file, output(name), output(`${name}.map`), metafile?.outputs[name]?.exports ?? []);
    }),
  );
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

const isBuildFailure = (error: unknown): error is BuildFailure => error instanceof Error && "errors" in error;

/**
 * Bundles each handler module with all that it imports. One build serves them all; if it fails, halving finds the
 * modules at fault, so that the others are still checked.
 */
export async function bundleModules(
  files: readonly string[],
  request: BundleRequest,
  onErrors: (file: string, errors: Message[]) => void,
): Promise<Bundle[]> {
  const [first, second] = files;
  if (first === undefined) return [];
  try {
    return await bundleTogether(files, request);
  } catch (error) {
    if (!isBuildFailure(error)) throw error;
    if (second === undefined) {
      onErrors(first, error.errors);
      return [];
    }
    const halves = [files.slice(0, files.length >> 1), files.slice(files.length >> 1)];
    return (await Promise.all(halves.map((half) => bundleModules(half, request, onErrors)))).flat();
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
    banner: { js: "globalThis.boot = (hostLink) => {" },
    footer: { js: "return guest.pump; }; undefined;" },
  });
  return outputFiles.map(({ text }) => text).join("");
}
