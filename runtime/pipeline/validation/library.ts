import type { SchemaObject } from "ajv";
import { fromOpenApi30 } from "./openapi-30.ts";

export type Schema = SchemaObject | boolean;

const SINGLE =
  "items contains not if then else additionalProperties unevaluatedProperties unevaluatedItems propertyNames contentSchema";
const LISTS = "allOf anyOf oneOf prefixItems";
const MAPS = "properties patternProperties dependentSchemas dependencies $defs definitions";

export const isSchemaObject = (value: unknown): value is SchemaObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function subschemasOf(schema: SchemaObject): SchemaObject[] {
  return [
    ...SINGLE.split(" ").map((keyword) => schema[keyword]),
    ...LISTS.split(" ").flatMap((keyword) => schema[keyword] ?? []),
    ...MAPS.split(" ").flatMap((keyword) => Object.values(schema[keyword] ?? {})),
  ].filter(isSchemaObject);
}

export function* everySchemaIn(schema: SchemaObject): Generator<SchemaObject> {
  yield schema;
  for (const child of subschemasOf(schema)) yield* everySchemaIn(child);
}

function follow(document: SchemaObject, fragment: string): unknown {
  if (fragment === "") return document;
  if (!fragment.startsWith("/")) {
    return [...everySchemaIn(document)].find((s) => s.$anchor === fragment || s.$dynamicAnchor === fragment);
  }
  const keys = decodeURIComponent(fragment).split("/").slice(1);
  return keys.reduce<SchemaObject | undefined>(
    (node, key) => node?.[key.replaceAll("~1", "/").replaceAll("~0", "~")],
    document,
  );
}

/** An app's schemas, named and inline, and what their `$ref`s point at. */
export class Library {
  /** The document that each schema is part of, which `#` refers to. */
  readonly #documents = new WeakMap<SchemaObject, SchemaObject>();
  readonly #byId = new Map<string, SchemaObject>();

  constructor(readonly named: Readonly<Record<string, SchemaObject>>) {
    for (const [name, schema] of Object.entries(named)) this.#byId.set(name, this.get(schema));
  }

  /** The schema that a declaration gives, by name or inline. */
  get(declared: string | SchemaObject): SchemaObject {
    if (typeof declared === "string") return this.#byId.get(declared) ?? {};
    if (!this.#documents.has(declared)) this.#index(declared, declared);
    return declared;
  }

  /** What the schema's `$ref` points at, if it has one and that exists. */
  target(schema: SchemaObject): SchemaObject | undefined {
    const reference: unknown = schema.$ref ?? schema.$dynamicRef;
    if (typeof reference !== "string") return undefined;
    const [base = "", fragment = ""] = reference.split("#");
    const own = this.#documents.get(schema);
    const absolute = URL.parse(base, own?.$id)?.href ?? base;
    const document = base === "" ? own : (this.#byId.get(base) ?? this.#byId.get(absolute));
    const found = document && follow(document, fragment);
    return isSchemaObject(found) ? found : undefined;
  }

  /** The schema and those that always apply with it, through `$ref` and `allOf`. */
  certain(schema: SchemaObject): SchemaObject[] {
    return this.#closure([schema], (part) => part.allOf ?? []);
  }

  /** Every schema that may describe the same value as one of `schemas`. */
  possible(schemas: readonly Schema[]): SchemaObject[] {
    return this.#closure(schemas, (part) => [
      ...[part.allOf, part.anyOf, part.oneOf].flatMap((list) => list ?? []),
      ...[part.dependentSchemas, part.dependencies].flatMap((map) => Object.values(map ?? {})),
      part.if,
      part.then,
      part.else,
    ]);
  }

  /** The names under `properties`, in every schema that may describe the same value as one of `schemas`. */
  fieldsOf(schemas: readonly Schema[]): string[] {
    return [...new Set(this.possible(schemas).flatMap((part) => Object.keys(part.properties ?? {})))];
  }

  /** Every schema that may describe one of these values, or anything inside them. */
  reachable(schemas: readonly unknown[]): SchemaObject[] {
    return this.#closure(schemas, subschemasOf);
  }

  /** Whether checking a value against the schema would never end. */
  isCircular(schema: SchemaObject): boolean {
    const target = this.target(schema);
    return target !== undefined && this.possible([target]).includes(schema);
  }

  #closure(schemas: readonly unknown[], beside: (schema: SchemaObject) => unknown[]): SchemaObject[] {
    const found = new Set(schemas.filter(isSchemaObject));
    for (const part of found) {
      for (const next of [this.target(part), ...beside(part)]) if (isSchemaObject(next)) found.add(next);
    }
    return [...found];
  }

  #index(schema: SchemaObject, enclosing: SchemaObject): void {
    fromOpenApi30(schema);
    const document = schema.$id ? schema : enclosing;
    if (schema.$id) this.#byId.set(schema.$id, schema);
    this.#documents.set(schema, document);
    for (const child of subschemasOf(schema)) this.#index(child, document);
  }
}
