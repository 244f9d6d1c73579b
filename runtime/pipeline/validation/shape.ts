import type { SchemaObject } from "ajv";
import { isSchemaObject, type Library, type Schema } from "./library.ts";
import { OR_NULL } from "./openapi-30.ts";
import { compilePattern, type Pattern } from "./patterns/pattern.ts";

const numbers = new WeakMap<SchemaObject, number>();
let lastNumber = 0;
/** The shapes of fields and items, by their schemas. Otherwise every new path through a recursive schema would add one. */
const children = new WeakMap<Library, Map<string, Shape>>();

function numberOf(schema: SchemaObject): number {
  if (!numbers.has(schema)) numbers.set(schema, ++lastNumber);
  return numbers.get(schema) as number;
}

function childShape(library: Library, schemas: readonly Schema[]): Shape {
  const parts = [...new Set(schemas.filter(isSchemaObject))];
  const key = parts.map(numberOf).join();
  const known = children.get(library) ?? new Map<string, Shape>();
  const shape = known.get(key) ?? new Shape(library, parts);
  children.set(library, known.set(key, shape));
  return shape;
}

function typesIn(schema: SchemaObject): string[] {
  const values: unknown[] = [...(schema.enum ?? []), ...("const" in schema ? [schema.const] : [])];
  const implied = values.map((value) => (value === null ? "null" : Array.isArray(value) ? "array" : typeof value));
  return [schema.type ?? implied, schema.nullable || schema[OR_NULL] ? "null" : []].flat();
}

/**
 * What all the parts of a schema say of one value's outline, whichever of them turn out to apply. Children are worked
 * out on first use, so a schema may be recursive.
 */
export class Shape {
  readonly types: ReadonlySet<string>;
  /** Whether fields that nothing declares are kept. */
  readonly isOpen: boolean;
  /** False where the schema describes only other types. */
  readonly admitsObject: boolean;
  readonly #parts: readonly SchemaObject[];
  readonly #patterns: readonly [Pattern, Schema][];
  readonly #tupleLength: number;
  readonly #items: Shape[] = [];
  #fields: Map<string, Shape> | undefined;
  #others: Shape | undefined;

  constructor(
    private readonly library: Library,
    schemas: readonly Schema[],
  ) {
    const parts = library.possible(schemas);
    this.#parts = parts;
    this.types = new Set(parts.flatMap(typesIn));
    this.#patterns = parts
      .flatMap((part) => Object.entries<Schema>(part.patternProperties ?? {}))
      .map(([pattern, schema]) => [compilePattern(pattern), schema]);
    this.#tupleLength = Math.max(0, ...parts.map((part) => part.prefixItems?.length ?? 0));
    this.isOpen =
      parts.some((part) => part.additionalProperties || part.unevaluatedProperties) ||
      !parts.some((part) => part.properties || part.additionalProperties === false);
    this.admitsObject =
      this.types.has("object") ||
      (this.types.size === 0 && !this.describesItems) ||
      parts.some((part) => part.properties || Object.keys(part).length === 0);
  }

  /** Whether nothing at all is said of the value. */
  get isAnything(): boolean {
    return this.#parts.length === 0;
  }

  /** What the first part to use a keyword gives for it. */
  keyword<T>(name: string): T | undefined {
    return this.#parts.find((part) => part[name] !== undefined)?.[name];
  }

  get describesItems(): boolean {
    return this.types.has("array") || this.#parts.some((part) => part.items || part.prefixItems);
  }

  /** The fields that are declared by name. */
  get fields(): ReadonlyMap<string, Shape> {
    if (!this.#fields) {
      const names = this.#parts.flatMap((part): string[] => [
        ...Object.keys(part.properties ?? {}),
        ...(part.required ?? []),
        ...Object.values<string[]>(part.dependentRequired ?? {}).flat(),
      ]);
      const own = (part: SchemaObject, name: string): Schema[] =>
        Object.hasOwn(part.properties ?? {}, name) ? [part.properties[name]] : [];
      const schemasOf = (name: string): Schema[] => [
        ...this.#parts.flatMap((p) => own(p, name)),
        ...this.#matching(name),
      ];
      this.#fields = new Map(names.map((name) => [name, childShape(this.library, schemasOf(name))]));
    }
    return this.#fields;
  }

  /** The shape of a field, or undefined if it is one to drop. */
  field(name: string): Shape | undefined {
    const declared = this.fields.get(name);
    if (declared) return declared;
    const matching = this.#matching(name);
    if (matching.length > 0) return childShape(this.library, matching);
    if (!this.isOpen) return undefined;
    this.#others ??= this.#child((part) => [part.additionalProperties, part.unevaluatedProperties]);
    return this.#others;
  }

  item(index: number): Shape {
    const slot = Math.min(index, this.#tupleLength);
    this.#items[slot] ??= this.#child((part) => [part.prefixItems?.[slot] ?? part.items ?? part.unevaluatedItems]);
    return this.#items[slot];
  }

  #matching(name: string): Schema[] {
    return this.#patterns.filter(([pattern]) => pattern.test(name)).map(([, schema]) => schema);
  }

  #child(pick: (part: SchemaObject) => Schema[]): Shape {
    return childShape(this.library, this.#parts.flatMap(pick));
  }
}
