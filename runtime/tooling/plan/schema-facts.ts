// A JSON Schema, with its references followed and its unions spread out, in a form that two schemas can be compared in.
import type { SchemaObject } from "ajv";
import { isSchemaObject, type Library } from "../../pipeline/validation/library.ts";
import { requiredFields } from "../../pipeline/validation/validations.ts";

export const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"] as const;
export type Type = (typeof TYPES)[number];

const MAX_ALTERNATIVES = 200;

export function typeOfValue(value: unknown): Type {
  if (value === null) return "null";
  if (Array.isArray(value)) return "array";
  return Number.isInteger(value) ? "integer" : (typeof value as Type);
}

export const includesType = (wider: Type, type: Type): boolean =>
  wider === type || (wider === "number" && type === "integer");

/** One way for a value to fit a schema: the parts that all apply to it. */
export class Alternative {
  constructor(
    readonly parts: readonly SchemaObject[],
    readonly library: Library,
  ) {}

  /** Each part's value of a keyword. */
  all<T>(keyword: string): T[] {
    return this.parts.flatMap((part) => (part[keyword] === undefined ? [] : [part[keyword]]));
  }

  /** The values that it lists, if it lists any. */
  get values(): unknown[] | undefined {
    const lists = [...this.all<unknown[]>("enum"), ...this.all("const").map((value) => [value])];
    const isInAll = (value: unknown): boolean =>
      lists.every((list) => list.some((other) => JSON.stringify(other) === JSON.stringify(value)));
    return lists[0]?.filter(isInAll);
  }

  get types(): Type[] {
    const lists = this.parts.flatMap(({ type, nullable }): Type[][] =>
      type ? [[type, nullable ? "null" : []].flat()] : [],
    );
    const listed = this.values?.map(typeOfValue);
    return TYPES.filter(
      (type) =>
        lists.every((list) => list.some((allowed) => includesType(allowed, type))) &&
        (!listed || listed.includes(type)) &&
        !(type === "null" && this.all("presence").includes(true)),
    );
  }

  get hasType(): boolean {
    return this.all("type").length > 0 || this.values !== undefined;
  }

  get fields(): string[] {
    return [...new Set(this.all<object>("properties").flatMap(Object.keys))];
  }

  /** Those with a default are left out, as it is filled in first. */
  get required(): string[] {
    const names = new Set(this.parts.flatMap((part) => requiredFields(part, this.library)));
    const hasDefault = (schema: SchemaObject): boolean =>
      this.library.certain(schema).some((part) => "default" in part);
    return [...names].filter((name) => !this.field(name).some(hasDefault));
  }

  field(name: string): SchemaObject[] {
    return this.all<Record<string, unknown>>("properties")
      .map((properties) => (Object.hasOwn(properties, name) ? properties[name] : undefined))
      .filter(isSchemaObject);
  }

  /** The schemas under a keyword such as `items`. */
  inner(keyword: string): SchemaObject[] {
    return this.all(keyword).filter(isSchemaObject);
  }
}

/** Gives nothing if there are too many. */
export function alternativesOf(schemas: readonly SchemaObject[], library: Library): Alternative[] | undefined {
  const found: Alternative[] = [];
  const spread = (given: readonly SchemaObject[], chosen: ReadonlySet<unknown>): void => {
    if (found.length > MAX_ALTERNATIVES) return;
    const parts = [...new Set(given.flatMap((schema) => library.certain(schema)))];
    const union = parts.flatMap(({ anyOf, oneOf }) => [anyOf, oneOf]).find((list) => list && !chosen.has(list));
    if (!union) found.push(new Alternative(parts, library));
    else
      for (const branch of union) spread([...parts, isSchemaObject(branch) ? branch : {}], new Set([...chosen, union]));
  };
  spread(schemas, new Set());
  return found.length > MAX_ALTERNATIVES ? undefined : found;
}
