import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { checkAppUrl } from "./app-url.ts";
import { conform, unknownKeysIn } from "./conform.ts";
import type { Findings } from "./findings.ts";
import { readWithIncludes } from "./includes.ts";
import { Inspection } from "./inspection.ts";
import { overlay } from "./merge.ts";
import { normalize } from "./normalize.ts";
import { type Problem, problemAt, UserError } from "./problem.ts";
import { appSchema } from "./schema.ts";
import { childOf, describePath, isNull, type Mapping, nodeAt, type Path, type Tree } from "./tree.ts";
import { fillVariables, readVariables, type Variables } from "./variables.ts";

export interface LoadOptions {
  /** The config file, or its folder. The working folder unless given. */
  readonly config?: string | undefined;
  readonly env?: string | undefined;
  readonly environment?: NodeJS.ProcessEnv;
  /** Keys to take as not written, so that their variables need not be set. */
  readonly without?: readonly Path[];
}

const FILE_NAMES = ["app.yml", "app.yaml", "app.json"];

export function findConfigFile(given: string): string {
  const path = resolve(given);
  if (!existsSync(path)) throw new UserError(`${given} does not exist`, "Pass the path of an app.yml with -c.");
  if (!statSync(path).isDirectory()) return path;
  const [name, other] = FILE_NAMES.filter((candidate) => existsSync(join(path, candidate)));
  if (!name) throw new UserError(`there is no app.yml in ${path}`, "Create one, or pass its path with -c.");
  if (other) throw new UserError(`both ${name} and ${other} are in ${path}`, "Remove one, or choose with -c.");
  return join(path, name);
}

function chooseEnvironment(given: string | undefined, variables: Variables): string {
  const env = given || variables.get("APP_ENV")?.value || variables.get("NODE_ENV")?.value || "development";
  if (/^\w[\w.-]{0,63}$/.test(env)) return env;
  throw new UserError(`"${env}" cannot name an environment`, "Use up to 64 letters, digits, dots and hyphens.");
}

/** Which keys a declaration takes may depend on one that only `base` has, such as a middleware's `type`. */
function misspeltIn(environment: Mapping, base: Mapping): Problem[] {
  const alone = new Set(unknownKeysIn(environment).map(({ path }) => describePath(path)));
  if (alone.size === 0) return [];
  const merged = unknownKeysIn(overlay(base, environment));
  return merged.flatMap(({ path, problem }) => (alone.has(describePath(path)) ? problem : []));
}

function takeEnvironments(tree: Mapping, problems: Problem[]): Map<string, Mapping> {
  const section = childOf(tree, "environments");
  tree.entries.delete("environments");
  const asMapping = (node: Tree | undefined, what: string): Mapping | undefined => {
    if (node?.kind === "mapping") return node;
    if (!node || isNull(node)) return undefined;
    const fix = "For example: environments: { production: { server: { port: 8080 } } }";
    problems.push(problemAt(node.at, `${what} must be a map`, fix));
    return undefined;
  };
  const environments = new Map<string, Mapping>();
  for (const [name, { node }] of asMapping(section, "environments")?.entries ?? []) {
    const settings = asMapping(node, `environments.${name}`);
    for (const key of ["include", "environments"]) {
      const misplaced = settings?.entries.get(key);
      if (misplaced)
        problems.push(problemAt(misplaced.keyAt, `an environment cannot set ${key}`, "Move it to the top."));
      settings?.entries.delete(key);
    }
    if (settings) environments.set(name, settings);
  }
  return environments;
}

function checkNames(inspection: Inspection): void {
  for (const { path, node, schema } of inspection.values) {
    if (schema.refersTo && node.kind === "scalar" && typeof node.value === "string") {
      inspection.requireDeclared(schema.refersTo, node.value, path);
    }
  }
}

function checkSecret(inspection: Inspection): void {
  const { production, env, config } = inspection.settings;
  if (!production || config.app.secret?.length) return;
  inspection.reportMissing(
    ["app", "secret"],
    `app.secret is required in ${env}`,
    "Set APP_SECRET to a long random value, such as the output of: openssl rand -hex 32",
  );
}

/** Reads, merges, fills in and checks the config. Gives undefined if a file is too broken to get that far. */
export function loadConfig(options: LoadOptions, findings: Findings): Inspection | undefined {
  const { problems } = findings;
  const path = findConfigFile(options.config ?? ".");
  const root = dirname(path);
  const variables = readVariables(root, options.environment ?? process.env, problems);
  const env = chooseEnvironment(options.env, variables);
  const production = env !== "development" && env !== "test";

  const base = readWithIncludes(root, path, variables, problems);
  if (!base) return undefined;
  const environments = takeEnvironments(base, problems);
  for (const [name, settings] of environments) {
    if (name !== env) problems.push(...misspeltIn(settings, base));
  }
  const chosen = environments.get(env);
  const merged = chosen ? overlay(base, chosen) : base;
  for (const key of options.without ?? []) {
    const parent = nodeAt(merged, key.slice(0, -1));
    if (parent?.kind === "mapping") parent.entries.delete(String(key.at(-1)));
    findings.excuse(key);
  }
  const filled = fillVariables(merged, variables, (at, problem) => findings.reject(at, problem)) ?? merged;
  const { tree, config } = conform(normalize(filled, appSchema, { variables, production }), findings);

  const written = { tree: filled, environments };
  const inspection = new Inspection({ root, env, production, config }, variables, tree, findings, written);
  checkNames(inspection);
  checkSecret(inspection);
  checkAppUrl(inspection);
  return inspection;
}
