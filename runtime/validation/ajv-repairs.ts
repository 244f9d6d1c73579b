// Stand-ins for the parts of ajv that a client's value can make throw, or take quadratic time. The verdicts are the same.
import { createRequire } from "node:module";
import { _, type KeywordDefinition } from "ajv";
import type { Ajv2020 } from "ajv/dist/2020.js";
import formats from "ajv-formats";
import { isRecord } from "../sandbox/arguments.ts";

const sortedFields = (_key: string, value: unknown): unknown =>
  isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;

const canonical = (value: unknown): string => JSON.stringify(value, sortedFields);

/** For `enum` and `const`. ajv's own comparison calls a field that is named `toString` or `valueOf`. */
const isEqual = (a: unknown, b: unknown): boolean =>
  a === b || (typeof a === "object" && typeof b === "object" && canonical(a) === canonical(b));

const hasRepeats = (items: readonly unknown[]): boolean => new Set(items.map(canonical)).size < items.length;

/** ajv compares every item with every other. */
const uniqueItems: KeywordDefinition = {
  keyword: "uniqueItems",
  type: "array",
  schemaType: "boolean",
  error: { message: "has repeats" },
  code(context) {
    if (context.schema) context.fail(_`${context.gen.scopeValue("func", { ref: hasRepeats })}(${context.data})`);
  },
};

const { source, flags } = formats.default.get("url") as RegExp;
const URL_PATTERN = new RegExp(source.replace(String.raw`\S+(?::\S*)?@`, String.raw`\S+@`), flags);

/** ajv-formats tries every colon as the start of a password, and every @ again once it meets a space. */
const isUrl = (text: string): boolean => !/\s/.test(text) && URL_PATTERN.test(text);

/** Rewrites a compiled schema, which copies its whole list of errors each time that a `$ref` or a keyword adds to it. */
export const appendErrorsInPlace = (code: string): string =>
  `const append = (all, more) => { for (const error of more) all.push(error); return all; };
  ${code.replaceAll("vErrors.concat(", "append(vErrors, ")}`;

// Loaders differ over the default import of a CommonJS module.
const ajvEqual: unknown = createRequire(import.meta.url)("ajv/dist/runtime/equal").default;

export function repair(ajv: Ajv2020): void {
  // Compiled schemas take the function from this scope, by its key.
  ajv.scope.value("func", { key: ajvEqual, ref: isEqual });
  ajv.addFormat("url", isUrl).removeKeyword("uniqueItems").addKeyword(uniqueItems);
}
