// Schemas are often pasted from OpenAPI 3.0, whose dialect is not quite JSON Schema.
import type { SchemaObject } from "ajv";

/** What `nullable` becomes where it must also let null past other schemas. ajv takes `nullable` only beside `type`. */
export const OR_NULL = "orNull";
export const COMBINATORS = ["$ref", "allOf", "anyOf", "oneOf"];

const BOUNDS = { exclusiveMinimum: "minimum", exclusiveMaximum: "maximum" };

/** `#/components/schemas/Pet` is the validation named Pet. */
export function ownReference(reference: string): string {
  const [, name, rest] = /^#\/components\/schemas\/([^/]+)(\/.*)?$/.exec(reference) ?? [];
  return name === undefined ? reference : name + (rest ? `#${rest}` : "");
}

/** Changes one schema, and not those inside it. A second time changes nothing. */
export function fromOpenApi30(schema: SchemaObject): void {
  if (typeof schema.$ref === "string") schema.$ref = ownReference(schema.$ref);
  for (const [exclusive, bound] of Object.entries(BOUNDS)) {
    if (typeof schema[exclusive] !== "boolean") continue;
    if (schema[exclusive] && schema[bound] !== undefined) {
      schema[exclusive] = schema[bound];
      delete schema[bound];
    } else delete schema[exclusive];
  }
  // A discriminator looks only at objects, and would let any other value through.
  if (schema.discriminator && schema.oneOf) schema.type ??= "object";
  const isLimited =
    COMBINATORS.some((keyword) => schema[keyword]) || (!schema.type && (schema.enum || schema.properties));
  if (schema.nullable && isLimited) schema[OR_NULL] = true;
  if (!schema.type) delete schema.nullable;
}
