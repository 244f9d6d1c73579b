// Compares the rules that two schemas have for one value of one type. What is inside the value is for schema-changes.ts.
import { isDeepStrictEqual } from "node:util";
import { type FileRule, maxBytesOf } from "../../pipeline/validation/uploaded-file.ts";
import { type Alternative, type Type, typeOfValue } from "./schema-facts.ts";

export interface Difference {
  /** False where it may be narrower, and only a person can tell. */
  readonly isCertain: boolean;
  /** Goes on from the name of the value. */
  readonly text: string;
}

const SIZES: Partial<Record<Type, [min: string, max: string]>> = {
  string: ["minLength", "maxLength"],
  array: ["minItems", "maxItems"],
  object: ["minProperties", "maxProperties"],
};
/** To add one narrows a schema. To change one may or may not. */
const OPAQUE: Partial<Record<Type, string[]>> = {
  string: ["pattern", "format"],
  array: ["uniqueItems", "contains", "prefixItems"],
  object: ["propertyNames", "patternProperties", "dependentRequired", "dependentSchemas", "dependencies"],
};
const ALWAYS_OPAQUE = ["not", "if", "then", "else", "equals", "check"];

const certain = (text: string): Difference => ({ isCertain: true, text });
const sizeOf = (value: unknown): number =>
  (typeof value === "string" ? [...value] : Object.keys(value as object)).length;

/** The least and the most that a number, or the size of any other value, may be. */
function rangeOf(schema: Alternative, type: Type): [number, number] {
  const isNumber = type === "number" || type === "integer";
  const listed = schema.values?.filter((value) => typeOfValue(value) === type);
  const measured = listed?.map((value) => (isNumber ? (value as number) : sizeOf(value)));
  if (measured) return [Math.min(...measured), Math.max(...measured)];
  if (!isNumber) {
    const [min = "", max = ""] = SIZES[type] ?? [];
    const least = type === "string" && schema.all("presence").includes(true) ? 1 : 0;
    return [Math.max(least, ...schema.all<number>(min)), Math.min(...schema.all<number>(max))];
  }
  const step = (bound: number): number =>
    type === "integer" ? 0.5 : Math.max(Math.abs(bound) * Number.EPSILON, Number.MIN_VALUE);
  const min = Math.max(
    ...schema.all<number>("minimum"),
    ...schema.all<number>("exclusiveMinimum").map((bound) => bound + step(bound)),
  );
  const max = Math.min(
    ...schema.all<number>("maximum"),
    ...schema.all<number>("exclusiveMaximum").map((bound) => bound - step(bound)),
  );
  return type === "integer" ? [Math.ceil(min), Math.floor(max)] : [min, max];
}

function boundChanges(before: Alternative, after: Alternative, type: Type): Difference[] {
  if (type === "null" || type === "boolean" || after.values) return [];
  const [oldMin, oldMax] = rangeOf(before, type);
  const [min, max] = rangeOf(after, type);
  const [minimums, maximums] = SIZES[type]?.map((keyword) => [keyword]) ?? [
    ["minimum", "exclusiveMinimum"],
    ["maximum", "exclusiveMaximum"],
  ];
  const written = (keywords: string[] = []): string =>
    keywords.flatMap((keyword) => after.all(keyword).map((bound) => `${keyword}: ${bound}`)).join(", ") ||
    "presence, so it may not be blank";
  return [min > oldMin && minimums, max < oldMax && maximums].flatMap((keywords) =>
    keywords ? certain(`now has ${written(keywords)}`) : [],
  );
}

function listChanges(before: Alternative, after: Alternative, type: Type): Difference[] {
  const allowed = after.values?.map((value) => JSON.stringify(value));
  if (!allowed) return [];
  const former = before.values ?? (type === "boolean" ? [true, false] : type === "null" ? [null] : undefined);
  if (!former) return [certain(`must now be one of ${allowed.join(", ")}`)];
  const lost = former.filter((value) => typeOfValue(value) === type && !allowed.includes(JSON.stringify(value)));
  return lost.length > 0
    ? [certain(`may no longer be ${lost.map((value) => JSON.stringify(value)).join(" or ")}`)]
    : [];
}

function multipleChanges(before: Alternative, after: Alternative, type: Type): Difference[] {
  if (type !== "number" && type !== "integer") return [];
  const steps = [...before.all<number>("multipleOf"), ...(type === "integer" ? [1] : [])];
  const isImplied = (step: number): boolean =>
    steps.some((old) => Math.abs(old / step - Math.round(old / step)) < 1e-9);
  return after
    .all<number>("multipleOf")
    .flatMap((step) => (isImplied(step) ? [] : certain(`must now be a multiple of ${step}`)));
}

function fileChanges(before: Alternative, after: Alternative): Difference[] {
  const [old] = before.all<FileRule>("file");
  const [rule] = after.all<FileRule>("file");
  if (!rule || !old) return rule ? [certain("must now be a file")] : [];
  const isAllowed = (type: string): boolean =>
    !rule.types ||
    rule.types.some((allowed) => allowed === type || (allowed.endsWith("/*") && type.startsWith(allowed.slice(0, -1))));
  return [
    maxBytesOf(rule) < maxBytesOf(old) ? certain(`may now have at most ${rule.maxSize ?? "10MB"}`) : [],
    (old.types ?? ["*"]).every(isAllowed) ? [] : certain(`must now be of type ${rule.types?.join(" or ")}`),
  ].flat();
}

function opaqueChanges(before: Alternative, after: Alternative, type: Type): Difference[] {
  return [...(OPAQUE[type] ?? []), ...ALWAYS_OPAQUE].flatMap((keyword) => {
    const former = before.all(keyword);
    const added = after
      .all(keyword)
      .filter((rule) => rule !== false && !former.some((old) => isDeepStrictEqual(old, rule)));
    if (added.length === 0) return [];
    const isCertain = former.length === 0 && !before.values && keyword !== "check";
    const shown = typeof added[0] === "object" ? keyword : `${keyword}: ${added[0]}`;
    return {
      isCertain,
      text: former.length === 0 ? `now has ${shown}` : `now has ${shown}, which may refuse what the last one took`,
    };
  });
}

export const narrowerRules = (before: Alternative, after: Alternative, type: Type): Difference[] => [
  ...[listChanges, boundChanges, multipleChanges, opaqueChanges].flatMap((compare) => compare(before, after, type)),
  ...fileChanges(before, after),
];
