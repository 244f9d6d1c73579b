import { appSchema, type ConfigSchema, flatten } from "../config/schema.ts";
import type { Config, MiddlewareConfig } from "../config/types.generated.ts";

type Declarations = Pick<Config, "middleware" | "stacks">;

export interface Selection {
  readonly use?: readonly string[] | undefined;
  readonly skip?: readonly string[] | undefined;
}

/** Names with their stacks unfolded, outermost first. A middleware that is named twice keeps its first place. */
export function unfold(names: readonly string[], { stacks }: Declarations): string[] {
  const [seen, unfolded] = [new Set<string>(), [] as string[]];
  const visit = (name: string): void => {
    if (seen.has(name)) return;
    seen.add(name);
    if (Object.hasOwn(stacks, name)) stacks[name]?.forEach(visit);
    else unfolded.push(name);
  };
  names.forEach(visit);
  return unfolded;
}

/** The whole chain of a declaration, after `global`. */
export function chainOf(global: readonly string[], { use = [], skip = [] }: Selection, config: Declarations): string[] {
  const skipped = unfold(skip, config);
  return unfold([...global, ...use], config).filter((name) => !skipped.includes(name));
}

/** A name with no entry is a built-in with its defaults. */
export function declarationOf(name: string, { middleware }: Declarations): MiddlewareConfig {
  return (Object.hasOwn(middleware, name) && middleware[name]) || ({ type: name } as MiddlewareConfig);
}

/** Which built-in a name stands for. Empty for a handler of the user's. */
export function typeOf(name: string, config: Declarations): string {
  const declaration = declarationOf(name, config);
  return "type" in declaration ? declaration.type : "";
}

export const BUILT_INS: ReadonlyMap<string, ConfigSchema> = new Map(
  Object.entries(appSchema.definitions?.MiddlewareConfig?.variants ?? {})
    .filter(([type]) => type !== "")
    .map(([type, schema]) => [type, flatten(schema)]),
);

export const isDeclared = (name: string, { middleware }: Declarations): boolean =>
  Object.hasOwn(middleware, name) || BUILT_INS.has(name);
