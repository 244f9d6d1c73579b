// `nullable` beside other schemas, and a discriminator as OpenAPI has it. ajv's own takes no `mapping`.
import { _, Name, type SchemaObject } from "ajv";
import type { Ajv2020 } from "ajv/dist/2020.js";
import { branchesByTag } from "../discriminator.ts";
import type { Library } from "../library.ts";
import { COMBINATORS, OR_NULL } from "../openapi-30.ts";
import { amend } from "./codegen.ts";

export function acceptOpenApi(ajv: Ajv2020, library: Library): void {
  ajv.addKeyword({ keyword: OR_NULL, code: () => undefined });
  for (const keyword of [...COMBINATORS, "enum"]) {
    amend(ajv, keyword, ({ gen, data, parentSchema }, original) => {
      if (parentSchema[OR_NULL]) gen.if(_`${data} !== null`, () => gen.block(original));
      else original();
    });
  }
  amend(ajv, "discriminator", (context) => {
    const { gen, data, schema, parentSchema } = context;
    // Without `oneOf` it is only a hint to readers.
    if (!parentSchema.oneOf) return;
    const branches = branchesByTag(library, parentSchema as SchemaObject);
    const tagName: string = schema.propertyName;
    const valid = gen.let("valid", false);
    const tag = gen.const("tag", _`${data}[${tagName}]`);
    gen.if(_`typeof ${tag} != "string"`);
    context.error(false, { discrError: "tag", tag, tagName });
    for (const [value, index] of branches) {
      gen.elseIf(_`${tag} === ${value}`);
      const isValid = gen.name("valid");
      context.mergeEvaluated(context.subschema({ keyword: "oneOf", schemaProp: index }, isValid), Name);
      gen.assign(valid, isValid);
    }
    gen.else();
    context.error(false, { discrError: "mapping", tag, tagName });
    gen.endIf();
    context.ok(valid);
  });
}
