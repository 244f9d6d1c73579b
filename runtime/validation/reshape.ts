import type { Shape } from "./shape.ts";

type Fields = Record<string, unknown>;

const BOOLEANS = new Map<string, boolean>([
  ...["true", "1", "on", "yes"].map((word) => [word, true] as const),
  ...["false", "0", "off", "no"].map((word) => [word, false] as const),
]);
const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

export function setField(fields: Fields, name: string, value: unknown): void {
  if (name !== "__proto__") fields[name] = value;
  else Object.defineProperty(fields, name, { value, enumerable: true, writable: true, configurable: true });
}

/** A copy of the value without the fields that its schema does not declare. */
export function prune(value: unknown, shape: Shape): unknown {
  if (typeof value !== "object" || value === null || shape.isAnything) return value;
  if (Array.isArray(value)) {
    // A list where one object was declared must not carry out what the declaration would have held back.
    const { describesItems } = shape;
    return value.map((item, index) => prune(item, describesItems ? shape.item(index) : shape));
  }
  const kept: Fields = {};
  for (const name of Object.keys(value)) {
    const field = shape.field(name);
    if (field) setField(kept, name, prune((value as Fields)[name], field));
  }
  return kept;
}

function fromText(text: string, shape: Shape): unknown {
  const { types } = shape;
  if (types.size === 0 || types.has("string")) return text;
  const word = text.trim().toLowerCase();
  if (word === "") return undefined;
  if ((types.has("integer") || types.has("number")) && NUMBER.test(word)) {
    // A whole number that would be rounded stays text, and so is refused.
    const number = Number(word);
    if (Number.isSafeInteger(number) || (types.has("number") && Number.isFinite(number))) return number;
  }
  if (types.has("boolean") && BOOLEANS.has(word)) return BOOLEANS.get(word);
  if (types.has("null") && word === "null") return null;
  return types.has("array") ? coerce([text], shape) : text;
}

/** Gives values from a source that has only text the types that their schema wants. What does not fit is left as it is. */
export function coerce(value: unknown, shape: Shape): unknown {
  if (typeof value === "string") return fromText(value, shape);
  if (typeof value !== "object" || value === null || shape.isAnything) return value;
  if (Array.isArray(value)) {
    return value.map((item, index) => coerce(item, shape.item(index))).filter((item) => item !== undefined);
  }
  const coerced: Fields = {};
  for (const [name, given] of Object.entries(value)) {
    const field = shape.field(name);
    const result = field ? coerce(given, field) : given;
    if (result !== undefined) setField(coerced, name, result);
  }
  return coerced;
}
