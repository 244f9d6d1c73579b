import type { SchemaObject } from "ajv";
import { everySchemaIn, type Library } from "../../pipeline/validation/library.ts";
import { COMBINATORS, OR_NULL, ownReference } from "../../pipeline/validation/openapi-30.ts";
import { requiredFields } from "../../pipeline/validation/validations.ts";

/** appyml's own keywords, and those that only serve references, all of which now point into `components`. */
const DROPPED =
  "presence message equals check file nullable $id $schema $anchor $dynamicAnchor $dynamicRef $defs definitions".split(
    " ",
  );

function allowNull(part: SchemaObject): void {
  const limits = [...COMBINATORS, "enum", "discriminator"].filter((keyword) => keyword in part);
  const limited = Object.fromEntries(limits.map((keyword) => [keyword, part[keyword]]));
  for (const keyword of [...limits, OR_NULL]) delete part[keyword];
  part.anyOf = [limited, { type: "null" }];
}

/** Turns an app's schemas into plain JSON Schema, and gathers those that are referred to. */
export class Components {
  readonly #names = new Map<SchemaObject, string>();

  constructor(readonly library: Library) {}

  schema(declared: string | SchemaObject): SchemaObject {
    const schema = this.library.get(declared);
    return typeof declared === "string" ? { $ref: this.#pointerTo(schema, declared) } : this.#plain(schema);
  }

  /** Every schema that those given so far refer to. */
  get schemas(): Record<string, SchemaObject> {
    const schemas: Record<string, SchemaObject> = {};
    // Converting a schema names the ones that it refers to, which this loop then reaches.
    for (const [schema, name] of this.#names) schemas[name] = this.#plain(schema);
    return schemas;
  }

  #pointerTo(schema: SchemaObject, hint: string): string {
    let name = this.#names.get(schema);
    if (!name) {
      const base = hint.normalize("NFD").replace(/[^\w.-]/g, "") || "Schema";
      const taken = new Set(this.#names.values());
      name = base;
      for (let count = 2; taken.has(name); count++) name = `${base}${count}`;
      this.#names.set(schema, name);
    }
    return `#/components/schemas/${name}`;
  }

  #mapping(mapping: Record<string, unknown>): Record<string, unknown> {
    const pointerOf = (written: unknown): unknown => {
      const name = ownReference(String(written));
      const target = this.library.target({ $ref: name });
      return target ? this.#pointerTo(target, name) : written;
    };
    return Object.fromEntries(Object.entries(mapping).map(([value, written]) => [value, pointerOf(written)]));
  }

  #plain(original: SchemaObject): SchemaObject {
    // Not structuredClone: a part that is used twice must become two.
    const copy: SchemaObject = JSON.parse(JSON.stringify(original));
    const parts = [...everySchemaIn(copy)];
    for (const [index, source] of [...everySchemaIn(original)].entries()) {
      const part = parts[index] ?? {};
      const target = this.library.target(source);
      const required = requiredFields(source, this.library);
      if (target) part.$ref = this.#pointerTo(target, String(source.$ref ?? source.$dynamicRef).replace(/.*[/#]/, ""));
      if (required.length > 0) part.required = required;
      if (source.nullable && source.type) part.type = [...new Set([source.type, "null"].flat())];
      if (source.file)
        Object.assign(part, { type: "string", format: "binary", contentMediaType: "application/octet-stream" });
      if (source.discriminator?.mapping) part.discriminator.mapping = this.#mapping(source.discriminator.mapping);
      for (const keyword of DROPPED) delete part[keyword];
      if (source[OR_NULL]) allowNull(part);
    }
    return copy;
  }
}
