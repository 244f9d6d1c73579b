import type { ErrorObject, SchemaObject } from "ajv";
import type { Library } from "./library.ts";

/** Messages by path, such as `tags.0.name`. The empty path is the whole value. */
export type FieldErrors = Map<string, string[]>;

export const MAX_FIELDS_REPORTED = 100;

const TYPES: Record<string, string> = {
  string: "text",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  object: "an object",
  array: "a list",
  null: "null",
};
const FORMATS: Record<string, string> = {
  email: "email address",
  uri: "URL",
  url: "URL",
  uuid: "UUID",
  "date-time": "date and time",
  ipv4: "IPv4 address",
  ipv6: "IPv6 address",
};

const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? "" : "s"}`;
const show = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));

const DEFAULTS: Record<string, (params: ErrorObject["params"]) => string> = {
  required: () => "is required",
  presence: () => "is required",
  dependencies: ({ property }) => `is required when ${property} is given`,
  dependentRequired: ({ property }) => `is required when ${property} is given`,
  type: ({ type, isInexact }) =>
    isInexact
      ? `must be a whole number between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`
      : `must be ${[type]
          .flat()
          .map((name) => TYPES[name])
          .join(" or ")}`,
  enum: ({ allowedValues }) => `must be one of: ${allowedValues.map(show).join(", ")}`,
  const: ({ allowedValue }) => `must be ${show(allowedValue)}`,
  minLength: ({ limit }) => `must be at least ${count(limit, "character")}`,
  maxLength: ({ limit }) => `must be at most ${count(limit, "character")}`,
  pattern: () => "is not in the expected format",
  format: ({ format }) => `must be a valid ${FORMATS[format] ?? format}`,
  minimum: ({ limit }) => `must be at least ${limit}`,
  maximum: ({ limit }) => `must be at most ${limit}`,
  exclusiveMinimum: ({ limit }) => `must be greater than ${limit}`,
  exclusiveMaximum: ({ limit }) => `must be less than ${limit}`,
  multipleOf: ({ multipleOf }) => `must be a multiple of ${multipleOf}`,
  formatMinimum: ({ limit }) => `must be ${limit} or later`,
  formatMaximum: ({ limit }) => `must be ${limit} or earlier`,
  formatExclusiveMinimum: ({ limit }) => `must be after ${limit}`,
  formatExclusiveMaximum: ({ limit }) => `must be before ${limit}`,
  items: ({ limit }) => `must have at most ${count(limit, "item")}`,
  minItems: ({ limit }) => `must have at least ${count(limit, "item")}`,
  maxItems: ({ limit }) => `must have at most ${count(limit, "item")}`,
  uniqueItems: () => "must not have the same item twice",
  contains: () => "does not have the items that it needs",
  minProperties: ({ limit }) => `must have at least ${count(limit, "field")}`,
  maxProperties: ({ limit }) => `must have at most ${count(limit, "field")}`,
  additionalProperties: () => "is not allowed",
  unevaluatedProperties: () => "is not allowed",
  "false schema": () => "is not allowed",
  not: () => "is not allowed",
  propertyNames: () => "is not an allowed name",
  anyOf: () => "does not match any of the allowed forms",
  oneOf: () => "must match exactly one of the allowed forms",
};

export function keysOf(pointer: string): string[] {
  return pointer
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}

function pathOf({ instancePath, params }: ErrorObject): string {
  const keys = keysOf(instancePath);
  const field =
    params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty ?? params.propertyName;
  return (field === undefined ? keys : [...keys, field]).join(".");
}

function customMessage({ keyword, params, parentSchema }: ErrorObject, library: Library): string | undefined {
  const schema: SchemaObject | undefined =
    keyword === "required" ? parentSchema?.properties?.[params.missingProperty] : parentSchema;
  if (typeof schema !== "object") return undefined;
  const message = library.certain(schema).find((part) => part.message !== undefined)?.message;
  if (typeof message !== "object") return message;
  const isMissing = keyword === "required" || keyword === "presence";
  return message[keyword] ?? (isMissing ? (message.presence ?? message.required) : undefined);
}

export function addError(errors: FieldErrors, path: string, message: string): void {
  const messages = errors.get(path) ?? [];
  if (!messages.includes(message)) errors.set(path, [...messages, message]);
}

/** Words ajv's errors as a person would, leaving out those that only follow from another. */
export function fieldErrors(all: readonly ErrorObject[], library: Library): FieldErrors {
  const errors = all.slice(0, MAX_FIELDS_REPORTED * 10);
  const blank = new Set(errors.filter(({ keyword }) => keyword === "presence").map((error) => error.instancePath));
  const choices = errors.filter(({ keyword }) => ["anyOf", "oneOf", "contains", "propertyNames"].includes(keyword));
  const branches = [...new Set(choices.map(({ schemaPath }) => `${schemaPath}/`))];
  const result: FieldErrors = new Map();
  for (const error of errors) {
    if (error.keyword === "if" || (blank.has(error.instancePath) && error.keyword !== "presence")) continue;
    if (branches.some((branch) => error.schemaPath.startsWith(branch))) continue;
    const path = pathOf(error);
    if (result.size >= MAX_FIELDS_REPORTED && !result.has(path)) break;
    const standard = DEFAULTS[error.keyword]?.(error.params) ?? error.message ?? "is not valid";
    addError(result, path, customMessage(error, library) ?? standard);
  }
  if (result.size === 0) result.set("", ["is not valid"]);
  return result;
}
