// What is read by a schema, and schemas in OpenAPI 3.0's dialect.
import { Ajv2020 } from "ajv/dist/2020.js";
import fc from "fast-check";
import { expect } from "vitest";
import { coerce } from "../../runtime/pipeline/validation/reshape.ts";
import { Validations } from "../../runtime/pipeline/validation/validations.ts";
import { UrlState } from "../../runtime/realtime/live/url-state.ts";
import { headOf, isFile, valueOfPart } from "../../runtime/web/http/body/part.ts";
import { anyText, fuzz, soup } from "./fuzz.ts";

/** Pairs of a schema in 3.0's dialect and one in JSON Schema that means the same. */
const bounded = fc
  .tuple(fc.nat(2), fc.boolean(), fc.constantFrom(["minimum", "exclusiveMinimum"], ["maximum", "exclusiveMaximum"]))
  .map(([limit, isOpen, [closed, open]]) => [
    { type: "number", [closed]: limit, [open]: isOpen },
    { type: "number", [isOpen ? open : closed]: limit },
  ]);
const dialects = fc.letrec((tie) => ({
  schema: fc
    .tuple(tie("plain"), fc.boolean())
    .map(([[old, usual], nullable]) => [{ ...old, nullable }, nullable ? { anyOf: [{ type: "null" }, usual] } : usual]),
  plain: fc.oneof(
    { maxDepth: 2 },
    bounded,
    fc.constantFrom(
      [{ $ref: "#/components/schemas/Word" }, { type: "string" }],
      [{ enum: [1, "a"] }, { enum: [1, "a"] }],
    ),
    tie("schema").map((pair) => pair.map((items) => ({ type: "array", items }))),
    fc
      .tuple(fc.constantFrom("allOf", "anyOf", "oneOf"), tie("schema"), tie("schema"))
      .map(([keyword, a, b]) => [0, 1].map((side) => ({ [keyword]: [a[side], b[side]] }))),
  ),
})).schema;
const VALUES = [null, 0, 1, 2, 3, "a", "b"].flatMap((value) => [value, [value]]);
const ajv = new Ajv2020({ strict: false, validateSchema: false, meta: false });
fuzz(
  "an OpenAPI 3.0 schema takes what its JSON Schema takes",
  dialects,
  ([old, usual]) => {
    const validator = new Validations({ Word: { type: "string" }, Old: JSON.parse(JSON.stringify(old)) }).get("Old");
    const takes = ajv.compile(usual);
    expect(VALUES.filter((value) => !validator.check(value))).toEqual(VALUES.filter((value) => takes(value)));
  },
  40,
);

const properties = {
  text: { type: "string" },
  page: { type: "integer", minimum: 1 },
  open: { type: "boolean" },
  size: { type: ["integer", "null"] },
  sizes: { type: "array", items: { type: "integer" } },
};
const owner = { type: "object", properties: { name: { type: "string" }, age: { type: "integer" } } };
const validations = new Validations({
  State: { type: "object", properties },
  Form: { type: "object", properties: { ...structuredClone(properties), owner } },
});
const fields = {
  text: anyText,
  page: fc.integer({ min: 1 }),
  open: fc.boolean(),
  size: fc.option(fc.integer()),
  sizes: fc.array(fc.integer()),
};

const DEFAULTS = { text: "usual", page: 1, open: true, size: 5, sizes: [1] };
const url = new UrlState(Object.keys(DEFAULTS), validations.get("State"));
fuzz(
  "state with a schema comes back from its address",
  fc.record(fields),
  (state) => expect({ ...DEFAULTS, ...url.read(url.write(state, DEFAULTS), DEFAULTS) }).toEqual(state),
  300,
);

const isState = ajv.compile({ type: "object", properties: structuredClone(properties) });
fuzz(
  "any address gives state that fits the schema",
  fc.array(soup(["1", "-", ".", "e", "true", "null"], 3)),
  (texts) =>
    expect(
      isState(
        url.read(
          url.pick(() => texts),
          DEFAULTS,
        ),
      ),
    ).toBe(true),
  300,
);

const { shape } = validations.get("Form");
fuzz(
  "a part gives back its value, as a field or as a blob of JSON",
  [
    fc.record({ ...fields, size: fc.integer(), owner: fc.record({ name: anyText, age: fc.nat() }) }),
    fc.boolean(),
    fc.boolean(),
  ],
  (form, asBlob, asBase64) => {
    const read = Object.entries(form).map(([name, value]) => {
      const isText = typeof value === "string";
      const isBlob = asBlob && !isText;
      const headers = {
        "content-disposition": [`form-data; name="${name}"${isBlob ? '; filename="blob"' : ""}`],
        "content-type": isBlob ? ["application/json"] : undefined,
        "content-transfer-encoding": asBase64 ? ["BASE64"] : undefined,
      };
      const head = headOf(headers, shape, undefined);
      const bytes = Buffer.from(isText ? value : JSON.stringify(value));
      expect(isFile(head)).toBe(false);
      return [head.name, valueOfPart(asBase64 ? Buffer.from(bytes.toString("base64")) : bytes, head, undefined)];
    });
    expect(coerce(Object.fromEntries(read), shape)).toEqual(form);
  },
  300,
);
