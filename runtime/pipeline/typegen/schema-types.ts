import type { SchemaObject } from "ajv";
import { compile, type JSONSchema } from "json-schema-to-typescript";
import { toSafeString } from "json-schema-to-typescript/dist/src/utils.js";
import { isSchemaObject, type Library, type Schema } from "../validation/library.ts";
import { OR_NULL } from "../validation/openapi-30.ts";
import { Shape } from "../validation/shape.ts";
import { requiredFields } from "../validation/validations.ts";

/** The types of an app's schemas, in one namespace. */
export class TypeSpace {
  readonly #names = new Map<SchemaObject, string>();
  readonly #taken = new Set<string>(["Root"]);

  constructor(
    readonly namespace: string,
    private readonly library: Library,
    /** Whether defaults have been filled in, as in what a handler receives. */
    private readonly filled: boolean,
  ) {}

  /** The type's name within the namespace. `hint` names an inline schema. */
  nameOf(schema: SchemaObject, hint: string): string {
    let name = this.#names.get(schema);
    if (!name) {
      const declared = Object.entries(this.library.named).find(([, named]) => named === schema)?.[0];
      const base = toSafeString(
        (declared ?? hint)
          .replace(/^[A-Z]+ /, (word) => word.toLowerCase())
          .replace(/\W+/g, " ")
          .trim(),
      );
      name = /^[A-Z]/.test(base) ? base : "Schema";
      for (let count = 2; this.#taken.has(name); count++) name = `${base || "Schema"}${count}`;
      this.#names.set(schema, name);
      this.#taken.add(name);
    }
    return name;
  }

  async declare(): Promise<string> {
    const definitions: Record<string, JSONSchema> = {};
    // Converting a schema names the ones that it refers to, which this loop then reaches.
    for (const [schema, name] of this.#names) definitions[name] = { ...this.#convert(schema, name), title: name };
    if (this.#names.size === 0) return "";
    const options = {
      bannerComment: "",
      unreachableDefinitions: true,
      ignoreMinAndMaxItems: true,
      additionalProperties: false,
    };
    const text = await compile({ type: "object", definitions }, "Root", options);
    const types = text
      .replace(/^export interface Root \{\}\n/m, "")
      .replace(/^(?: \*\n)? \* This interface was referenced by .*\n \* via the .*\n/gm, "")
      .replace(/^\/\*\*\n \*\/\n/gm, "");
    return `export namespace ${this.namespace} {\n${types.trim().replace(/^(?=.)/gm, "  ")}\n}`;
  }

  /** Keeps what decides a type, in the draft that json-schema-to-typescript reads. */
  #convert(schema: Schema | undefined, hint: string, isPart = false): JSONSchema {
    if (!isSchemaObject(schema)) return { tsType: schema === false ? "never" : "unknown" };
    const target = this.library.target(schema);
    const parts = (list: Schema[]): JSONSchema[] => list.map((part) => this.#convert(part, hint, true));
    const own = this.#ownType(schema, hint, isPart);
    const all: JSONSchema[] = [
      ...(own ? [own] : []),
      ...(target ? [{ tsType: this.nameOf(target, `${hint} ${String(schema.$ref).split("/").at(-1)}`) }] : []),
      ...parts(schema.allOf ?? []),
      ...[schema.anyOf, schema.oneOf].flatMap((list) => (list ? [{ anyOf: parts(list) }] : [])),
    ];
    const whole = all.length > 1 ? { allOf: all } : (all[0] ?? { tsType: "unknown" });
    const type = schema[OR_NULL] && !schema.presence ? { anyOf: [whole, { tsType: "null" }] } : whole;
    return schema.description ? { ...type, description: schema.description } : type;
  }

  #ownType(schema: SchemaObject, hint: string, isPart: boolean): JSONSchema | undefined {
    if (schema.file) return { tsType: 'import("runtime:app").Upload' };
    const values: unknown[] | undefined = "const" in schema ? [schema.const] : schema.enum;
    if (values) return { tsType: values.map((value) => JSON.stringify(value)).join(" | ") };
    const implied = schema.properties ? "object" : schema.items || schema.prefixItems ? "array" : [];
    const names: string[] = [schema.type ?? implied, schema.nullable ? "null" : []].flat();
    const types = names
      .filter((name) => name !== "null" || !schema.presence)
      .map((name): JSONSchema => {
        if (name === "object") return this.#object(schema, hint, isPart);
        if (name !== "array") return { tsType: name === "integer" ? "number" : name };
        const rest = this.#convert(schema.items, hint);
        if (!schema.prefixItems) return { type: "array", items: rest };
        const items = schema.prefixItems.map((item: Schema) => this.#convert(item, hint));
        return { type: "array", items, minItems: items.length, additionalItems: schema.items === false ? false : rest };
      });
    return types.length > 1 ? { anyOf: types } : types[0];
  }

  #object(schema: SchemaObject, hint: string, isPart: boolean): JSONSchema {
    const conditional = this.library.possible([
      schema.then,
      schema.else,
      ...Object.values<Schema>(schema.dependentSchemas ?? {}),
    ]);
    const declared: Record<string, Schema> = Object.assign(
      {},
      ...conditional.map((part) => part.properties),
      schema.properties,
    );
    const hasDefault = ([, field]: [string, Schema]): boolean =>
      this.filled && isSchemaObject(field) && "default" in field;
    const defaulted = Object.entries<Schema>(schema.properties ?? {})
      .filter(hasDefault)
      .map(([name]) => name);
    const required = [...requiredFields(schema, this.library), ...defaulted];
    const names = new Set([...Object.keys(declared), ...required]);
    const properties = Object.fromEntries(
      [...names].map((name) => [name, this.#convert(declared[name], `${hint} ${name}`)]),
    );
    const isOpen =
      schema.patternProperties || (isPart ? schema.additionalProperties : new Shape(this.library, [schema]).isOpen);
    // An index signature must fit the named fields too, so it is exact only where there are none.
    const others = names.size === 0 && !schema.patternProperties ? schema.additionalProperties : true;
    return { type: "object", properties, required, additionalProperties: isOpen ? this.#convert(others, hint) : false };
  }
}
