import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Inspection } from "../base/config/inspection.ts";
import { nearest, suggest } from "../base/config/nearest.ts";
import { UserError } from "../base/config/problem.ts";
import { childOf, type Path, type Tree } from "../base/config/tree.ts";
import { type Bundle, type BundleRequest, type Bundles, bundleInParts, bundleModules, everyBundle } from "./bundle.ts";
import { reportCompileErrors } from "./compile-errors.ts";
import type { EngineName } from "./policy.ts";
import { parseReference } from "./reference.ts";
import { warnOfLegacyEncodings } from "./source-encoding.ts";

interface Use {
  readonly path: Path;
  readonly exportName: string | undefined;
  /** In place of the one that app.yml gives it. */
  readonly sandbox?: string;
}

/** One that a command names, and app.yml need not. */
export interface ExtraHandler {
  readonly reference: string;
  readonly sandbox: string;
}

/** An export that a declaration implies, as a channel's messages do. */
export interface NeededExport {
  readonly path: Path;
  readonly reference: string;
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function missingFileFix(root: string, file: string): string {
  if (existsSync(resolve(root, file))) return "That is a folder. Name a file in it.";
  const folder = resolve(root, dirname(file));
  const siblings = statSync(folder, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(folder) : [];
  const meant = nearest(basename(file), siblings);
  return meant ? `Did you mean "${join(dirname(file), meant)}"?` : "Create it. Paths start at the folder of app.yml.";
}

/** The engine of the sandbox that the nearest declaration around `path` names. */
function engineAt({ settings, tree }: Inspection, { path, sandbox = "default" }: Use): EngineName {
  let node: Tree | undefined = tree;
  for (const key of path) {
    node = childOf(node, key);
    const named = childOf(node, "sandbox");
    if (named?.kind === "scalar" && Object.hasOwn(settings.config.sandboxes, String(named.value)))
      sandbox = String(named.value);
  }
  return settings.config.sandboxes[sandbox]?.engine ?? "isolate";
}

/** A validation's `check` runs in the sandbox of whatever is being validated, so it may need either engine. */
async function bundleFor(
  engine: EngineName,
  inspection: Inspection,
  request: BundleRequest,
  uses: ReadonlyMap<string, readonly Use[]>,
): Promise<Record<string, Bundle>> {
  const isUsed =
    engine === "isolate" || Object.values(inspection.settings.config.sandboxes).some((one) => one?.engine === engine);
  const ownUse = (file: string): Use | undefined => uses.get(file)?.find((use) => engineAt(inspection, use) === engine);
  const isCheck = (file: string): boolean => uses.get(file)?.some(({ path }) => path.at(-1) === "check") ?? false;
  const files = isUsed ? [...uses.keys()].filter((file) => ownUse(file) || isCheck(file)) : [];
  const parts = request.isOnlyChecked && engine === "isolate" ? await bundleInParts(files, request) : undefined;
  const bundles =
    parts ??
    (await bundleModules(files, request, engine, (file, errors) => {
      const use = ownUse(file);
      if (use) reportCompileErrors(inspection, file, use.path, engine, errors);
    }));
  return Object.fromEntries(bundles.map((bundle) => [bundle.file, bundle]));
}

/** Bundles every module that the config names, and reports what is missing or does not compile. */
export async function checkHandlers(
  inspection: Inspection,
  request: BundleRequest,
  needed: readonly NeededExport[],
  extra?: ExtraHandler,
): Promise<Bundles> {
  const { root } = request;
  const uses = new Map<string, Use[]>();
  const referenced = inspection
    .withRole("handler")
    .map(({ path, value }) => ({ path, ...parseReference(String(value)) }));
  const modules = inspection
    .withRole("module")
    .map(({ path, value }) => ({ path, file: parseReference(String(value)).file, exportName: undefined }));
  for (const { path, file, exportName } of [...referenced, ...modules]) {
    if (uses.has(file)) uses.get(file)?.push({ path, exportName });
    else if (isFile(resolve(root, file))) uses.set(file, [{ path, exportName }]);
    else inspection.report(path, `the handler file ${file} does not exist`, missingFileFix(root, file));
  }

  for (const { path, reference } of needed) {
    const { file, exportName } = parseReference(reference);
    uses.get(file)?.push({ path, exportName });
  }

  if (extra) {
    const { file, exportName } = parseReference(extra.reference);
    if (!isFile(resolve(root, file)))
      throw new UserError(`the handler file ${file} does not exist`, missingFileFix(root, file));
    uses.set(file, [...(uses.get(file) ?? []), { path: [], exportName, sandbox: extra.sandbox }]);
  }

  const isolate = await bundleFor("isolate", inspection, request, uses);
  const node = await bundleFor("node", inspection, request, uses);
  for (const { file, exports } of Object.values({ ...node, ...isolate })) {
    for (const { path, exportName } of uses.get(file) ?? []) {
      if (exportName === undefined || exports.includes(exportName)) continue;
      const wanted = exportName === "default" ? "default export" : `export named "${exportName}"`;
      const [message, fix] = [`${file} has no ${wanted}`, suggest(exportName, exports, "Add the export")];
      if (path.length === 0) throw new UserError(message, fix);
      inspection.report(path, message, fix);
    }
  }
  warnOfLegacyEncodings(inspection, everyBundle({ isolate, node }));
  return { isolate, node };
}

/** The values of the variables that some sandbox is granted. No other reaches an isolate. */
export function grantedVariables({ settings, variables }: Inspection): Record<string, string> {
  const names = Object.values(settings.config.sandboxes).flatMap((sandbox) => sandbox?.allow?.env ?? []);
  const granted = [...variables].filter(([name]) => names.includes(name));
  return Object.fromEntries(granted.map(([name, { value }]) => [name, value]));
}
