// An app as `runtime plan` compares it. Each process records its own in the store, so it must hold no secret.
import type { Inspection } from "./base/config/inspection.ts";
import { SECRET_WORDS } from "./base/config/mask.ts";
import { appSchema, type ConfigSchema, childSchema } from "./base/config/schema.ts";
import { MASK } from "./base/config/secret-keys.ts";
import { childOf, type Path, type Tree } from "./base/config/tree.ts";
import type { Config } from "./base/config/types.generated.ts";
import { type SqlUse, sqlUsesIn } from "./data/database/sql-uses.ts";

const SECTIONS = [
  "routes",
  "static",
  "oauth",
  "formats",
  "channels",
  "components",
  "validations",
  "middleware",
  "stacks",
  "use",
  "sandboxes",
  "queues",
  "jobs",
  "jobDefaults",
  "schedules",
  "workflows",
] as const;

export type OutlinedConfig = Pick<Config, (typeof SECTIONS)[number]>;

export interface Outline {
  readonly config: OutlinedConfig;
  readonly sql: readonly SqlUse[];
}

/** The app's own data, which may be anything. */
const LEFT_OUT =
  /^(?:middleware\0[^\0]+\0(?:options|apiKey\0keys|basic\0users)|schedules\0[^\0]+\0input|workflows\0[^\0]+\0(?:output|steps\0[^\0]+\0input))$/;
/** The keys whose text may come from a variable and still be shown. */
const SHOWN =
  /^(?:fetch|env|roles|method|origins|engine|db|queue|period|cron|every|timezone|expires|memory|cpu|timeout|lease)$/;
/** Where a schema has values, rather than rules. */
const VALUES = /^(?:const|enum|default|examples?)$/;

function isSecret(value: unknown, node: Tree | undefined, path: Path): boolean {
  const keys = path.filter((key) => typeof key === "string");
  const valuesAt = keys.findIndex((key, index) => VALUES.test(key) && index > 1 && keys[index - 1] !== "properties");
  if (valuesAt > 0 && keys.slice(valuesAt - 1).some((key) => SECRET_WORDS.test(key) || /^authorization$/i.test(key)))
    return true;
  const variables = (node?.kind === "scalar" && node.variables) || [];
  if (variables.length === 0 || value === "") return false;
  if (valuesAt > 0 || variables.some((name) => SECRET_WORDS.test(name))) return true;
  return typeof value === "string" && !SHOWN.test(keys.at(-1) ?? "");
}

function withoutSecrets(value: unknown, node: Tree | undefined, schema: ConfigSchema | undefined, path: Path): unknown {
  if (LEFT_OUT.test(path.join("\0"))) return undefined;
  if (schema?.writeOnly) return MASK;
  const descend = (child: unknown, key: string | number): unknown =>
    withoutSecrets(child, childOf(node, key), schema && childSchema(schema, key, childOf(node, key)), [...path, key]);
  if (Array.isArray(value)) return value.map(descend);
  if (typeof value !== "object" || value === null) return isSecret(value, node, path) ? MASK : value;
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, descend(child, key)]));
}

/** `code` is that of the app's modules, by file. */
export function outlineOf({ settings, tree }: Inspection, code: Iterable<{ file: string; code: string }>): Outline {
  const sections = Object.fromEntries(SECTIONS.map((name) => [name, settings.config[name]]));
  const config = withoutSecrets(sections, tree, appSchema, []) as OutlinedConfig;
  return { config, sql: sqlUsesIn(code) };
}
