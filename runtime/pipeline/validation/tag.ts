import type { SchemaObject } from "ajv";
import { isScalar } from "./equality.ts";
import { isSchemaObject, type Library, type Schema } from "./library.ts";
import { OR_NULL } from "./openapi-30.ts";

/** The only values that can pass, or undefined where that is not known. */
type Values = readonly unknown[] | undefined;

/** The field that tells the branches of a `oneOf` or `anyOf` apart, such as `type`. */
export interface Tag {
  readonly field: string;
  /** What each branch allows in it. */
  readonly values: readonly (ReadonlySet<unknown> | undefined)[];
}

/** Asks `own` of every part that must apply, and of the branches of which one must. */
function allowedBy(library: Library, schema: unknown, own: (part: SchemaObject) => Values): Values {
  const found = new Map<SchemaObject, Values>();
  const ofOneOf = (branches: readonly unknown[] | undefined): Values => {
    const each = branches?.map(of);
    return each?.includes(undefined) === false ? [...new Set(each.flat())] : undefined;
  };
  const of = (part: unknown): Values => {
    if (!isSchemaObject(part)) return undefined;
    if (found.has(part)) return found.get(part);
    found.set(part, undefined);
    // Where a `$dynamicRef` leads is not known yet.
    const certain: unknown[] = [part.$ref && library.target(part), ...(part.allOf ?? [])];
    const oneOf = part.discriminator ? undefined : part.oneOf;
    const limits = [own(part), ...certain.map(of), ofOneOf(oneOf), ofOneOf(part.anyOf)].filter(
      (one) => one !== undefined,
    );
    const [narrowest] = limits.sort((a, b) => a.length - b.length);
    const values = narrowest && part[OR_NULL] ? [...narrowest, null] : narrowest;
    found.set(part, values);
    return values;
  };
  return of(schema);
}

function listed(part: SchemaObject): Values {
  const values: Values = part.const === undefined ? part.enum : [part.const];
  return values?.every(isScalar) ? values : undefined;
}

/** The values that a schema allows in one of its fields, if it lists them. */
export const valuesOfField = (library: Library, schema: Schema, field: string): Values =>
  allowedBy(library, schema, (part) => allowedBy(library, part.properties?.[field], listed));

/** Finds the field whose `const` or `enum` differs between the most branches, if there is one. */
export function findTag(library: Library, branches: readonly Schema[]): Tag | undefined {
  // ajv does not check a field of this name.
  const fields = library.fieldsOf(branches).filter((field) => field !== "__proto__");
  const candidates = fields.map((field) => {
    const values = branches.map((branch) => valuesOfField(library, branch, field));
    const kinds = new Set(values.filter(Boolean).map((list) => JSON.stringify(list))).size;
    return { field, kinds, values: values.map((list) => list && new Set(list)) };
  });
  return candidates.filter(({ kinds }) => kinds > 1).sort((a, b) => b.kinds - a.kinds)[0];
}
