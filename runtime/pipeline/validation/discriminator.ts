import type { SchemaObject } from "ajv";
import { UserError } from "../../base/config/problem.ts";
import { isSchemaObject, type Library, type Schema } from "./library.ts";
import { ownReference } from "./openapi-30.ts";
import { valuesOfField } from "./tag.ts";

const referenceOf = (branch: Schema): unknown => (isSchemaObject(branch) ? branch.$ref : undefined);

/** The branch of `oneOf` for each value: by `mapping`, by the branch's own `const` or `enum`, or by its name. */
export function branchesByTag(library: Library, { discriminator, oneOf }: SchemaObject): Map<string, number> {
  const branches: Schema[] = oneOf;
  const { propertyName, mapping = {} } = discriminator;
  if (typeof propertyName !== "string" || !isSchemaObject(mapping))
    throw new UserError(
      "a discriminator needs a propertyName, and its mapping must be a map",
      "For example: discriminator: { propertyName: kind, mapping: { cat: Cat } }",
    );
  const found = new Map<string, number>();
  for (const [value, target] of Object.entries(mapping)) {
    const index = branches.findIndex((branch) => referenceOf(branch) === ownReference(String(target)));
    if (index === -1)
      throw new UserError(
        `discriminator.mapping.${value} names ${target}, which is no branch of oneOf`,
        `Add { $ref: ${JSON.stringify(target)} } to oneOf, or remove it from the mapping.`,
      );
    found.set(value, index);
  }
  const mapped = new Set(found.values());
  const own = branches.map((branch) => valuesOfField(library, branch, propertyName));
  for (const [index, branch] of branches.entries()) {
    if (mapped.has(index)) continue;
    // An enum that the branches inherit from one base does not tell them apart.
    const isShared = own.some((other, at) => at !== index && other?.some((value) => own[index]?.includes(value)));
    const values = (isShared ? undefined : own[index]) ?? [String(referenceOf(branch) ?? "").replace(/.*\//, "")];
    for (const value of values) {
      if (typeof value !== "string" || (value === "" && !own[index]?.includes("")) || found.has(value))
        throw new UserError(
          `no value of ${propertyName} picks branch ${index + 1} of oneOf alone`,
          `Give the branch properties: { ${propertyName}: { const: <text> } }, or name it in discriminator.mapping.`,
        );
      found.set(value, index);
    }
  }
  return found;
}
