import { expect, test } from "vitest";
import { Validations } from "../../../runtime/pipeline/validation/validations.ts";
import { problemsOf, project } from "../../support/fixtures.ts";

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const kind = (field) => ({
  allOf: [
    ref("Pet"),
    { type: "object", required: [field], properties: { [field]: { type: "boolean", default: true } } },
  ],
});
const PASTED = {
  Pet: {
    type: "object",
    required: ["kind"],
    properties: { kind: { type: "string", example: "Cat" } },
    discriminator: { propertyName: "kind" },
    xml: { name: "pet" },
  },
  Cat: kind("purrs"),
  Dog: kind("barks"),
  Any: {
    oneOf: [ref("Cat"), ref("Dog")],
    discriminator: { propertyName: "kind", mapping: { cat: ref("Cat").$ref, kitten: "Cat" } },
  },
  Owner: {
    type: "object",
    externalDocs: { url: "https://example.com" },
    properties: {
      pet: { nullable: true, allOf: [ref("Any")] },
      cat: { type: "object", nullable: true, allOf: [ref("Cat")] },
      dog: { nullable: true, ...ref("Dog") },
      id: { nullable: true, oneOf: [{ type: "string" }, { type: "integer", format: "int64" }] },
      age: { type: "number", minimum: 0, exclusiveMinimum: true, maximum: 9, exclusiveMaximum: false },
      strict: { nullable: false, allOf: [ref("Cat")] },
    },
  },
};

test.each([
  [{ pet: null, cat: null, dog: null, id: null, age: 9 }, []],
  [{ pet: { kind: "kitten", purrs: 1 } }, ["pet.purrs"]],
  [{ pet: { kind: "Dog", purrs: 1 } }, []],
  [{ pet: { kind: "Cat" } }, ["pet"]],
  [{ pet: 5, dog: {}, id: true, age: 0, strict: null }, ["age", "dog.kind", "id", "pet", "strict"]],
])("%j", (value, wrong) => {
  const errors = new Validations(structuredClone(PASTED)).get("Owner").check(value);
  expect([...(errors?.keys() ?? [])].sort()).toEqual(wrong);
});

test("they pass validate, keep their fields, and come out as types and as OpenAPI 3.1", async () => {
  const routes = { "POST /": { body: "Owner", handler: "h.ts" } };
  const app = project({
    "app.json": JSON.stringify({ validations: PASTED, routes }),
    "h.ts": "export default ({ body }) => body;",
  });
  const server = await app.start();
  expect(await server.get("/", { json: { pet: { kind: "cat", x: 1 }, dog: null } })).toEqual({
    pet: { kind: "cat", purrs: true },
    dog: null,
  });
  await app.run(["types"]);
  expect(app.read("runtime-env.d.ts")).toMatch(/pet\?: Any \| null/);
  const { schemas } = JSON.parse((await app.run(["openapi"])).stdout).components;
  expect(schemas.Owner.properties.pet).toEqual({ anyOf: [{ allOf: [ref("Any")] }, { type: "null" }] });
  expect(schemas.Any.discriminator.mapping).toEqual({ cat: ref("Cat").$ref, kitten: ref("Cat").$ref });
});

test.each([
  [
    { oneOf: [ref("Cat")], discriminator: { propertyName: "kind", mapping: { dog: "Dog" } } },
    /mapping.dog names Dog, which is no branch/,
  ],
  [{ oneOf: [{ type: "object" }], discriminator: { propertyName: "kind" } }, /no value of kind picks branch 1/],
  [{ exclusiveMinimum: true }, /needs a minimum/],
  [ref("Bird"), /"Bird", which is not declared/],
])("%j is explained", async (Wrong, message) => {
  const [problem] = await problemsOf(JSON.stringify({ validations: { ...PASTED, Wrong } }));
  expect(problem.message).toMatch(message);
  expect(problem.fix).not.toContain("$defs");
});
