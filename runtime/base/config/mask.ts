import type { Inspection } from "./inspection.ts";
import { appSchema, type ConfigSchema, childSchema } from "./schema.ts";
import { MASK } from "./secret-keys.ts";
import { childOf, type Tree } from "./tree.ts";

export const SECRET_WORDS =
  /secret|token|passw|passphrase|credential|private|(?:^|[_-]|api)(?:keys?|pass|pwd|dsn)(?:$|_)/i;

export function maskUrl(text: string): string {
  return text
    .replace(/(:\/\/[^:/\s]*:)\S*@/g, `$1${MASK}@`)
    .replace(/([?&]\w*(?:password|token|secret)=)[^&]*/gi, `$1${MASK}`);
}

function mask(value: unknown, node: Tree | undefined, schema: ConfigSchema | undefined, isSecret: boolean): unknown {
  const descend = (child: unknown, key: string | number): unknown => {
    const wanted = schema && childSchema(schema, key, childOf(node, key));
    // Where the schema has no say, as in a middleware's options, the key's name decides.
    const marked = wanted ? wanted.writeOnly === true : SECRET_WORDS.test(String(key));
    return mask(child, childOf(node, key), wanted, isSecret || marked);
  };
  if (Array.isArray(value)) return value.map(descend);
  if (typeof value === "object" && value !== null) {
    return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, descend(child, key)]));
  }
  const fromSecret = node?.kind === "scalar" && node.variables?.some((name) => SECRET_WORDS.test(name));
  if ((isSecret || fromSecret) && value !== "") return MASK;
  return typeof value === "string" ? maskUrl(value) : value;
}

/** The config without its secrets: keys marked as such, values from secret-looking variables, and URL passwords. */
export function maskedConfig({ settings, tree }: Inspection): unknown {
  return mask(settings.config, tree, appSchema, false);
}

/** The values that must not be shown: those of keys marked as secret, of secret-looking variables, and URL passwords. */
export function secretsIn(config: unknown, variables: Readonly<Record<string, string>>): string[] {
  const hidden = (value: unknown, masked: unknown): string[] => {
    if (typeof value === "object" && value !== null)
      return Object.entries(value).flatMap(([key, child]) => hidden(child, (masked as Record<string, unknown>)[key]));
    if (typeof value !== "string" || value === masked) return [];
    return [masked === MASK ? value : [], /:\/\/[^:/\s]*:(\S*)@/.exec(value)?.[1] ?? []].flat();
  };
  return [
    ...hidden(config, mask(config, undefined, appSchema, false)),
    ...hidden(variables, mask(variables, undefined, undefined, false)),
  ];
}
