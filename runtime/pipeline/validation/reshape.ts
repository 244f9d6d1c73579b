import { TooCostly } from "./patterns/pattern.ts";
import type { Shape } from "./shape.ts";
import { UploadedFile } from "./uploaded-file.ts";

type Fields = Record<string, unknown>;

const BOOLEANS = new Map<string, boolean>([
  ...["true", "1", "on", "yes"].map((word) => [word, true] as const),
  ...["false", "0", "off", "no"].map((word) => [word, false] as const),
]);
const COMMALESS = ["uuid", "date", "date-time"];
const MAX_WRAPS = 8;
const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

function setField(fields: Fields, name: string, value: unknown): void {
  if (name !== "__proto__") fields[name] = value;
  else Object.defineProperty(fields, name, { value, enumerable: true, writable: true, configurable: true });
}

const significant = (number: string): string => number.replace(/(\.\d*?)0+$/, "$1").replace(/\.$/, "");

/** A database gives a boolean as 1, an object as JSON text, and a `numeric` as text. The rest is left as it is. */
function asDeclared(value: unknown, shape: Shape, path: string): unknown {
  const { types } = shape;
  if (typeof value === "number") {
    const isBoolean =
      (value === 0 || value === 1) && types.has("boolean") && !types.has("integer") && !types.has("number");
    return isBoolean ? value === 1 : value;
  }
  if (typeof value !== "string" || types.has("string")) return value;
  const wantsObject = types.has("object") || (types.size === 0 && shape.fields.size > 0);
  if ((wantsObject && /^\s*\{/.test(value)) || (shape.describesItems && /^\s*\[/.test(value))) {
    try {
      return prune(JSON.parse(value), shape, path);
    } catch {
      // It is no JSON of that shape, which is logged.
      return value;
    }
  }
  const number = Number(value);
  const fits = types.has("number") ? Number.isFinite(number) : types.has("integer") && Number.isSafeInteger(number);
  return fits && String(number) === significant(value) ? number : value;
}

/** A copy of the value without the fields that its schema does not declare. Only a response has a `path`. */
export function prune(value: unknown, shape: Shape, path?: string): unknown {
  if (value === null || shape.isAnything) return value;
  if (typeof value !== "object") return path ? asDeclared(value, shape, path) : value;
  if (Array.isArray(value)) {
    // A list where one object was declared must not carry out what the declaration would have held back.
    const { describesItems } = shape;
    return value.map((item, index) =>
      prune(item, describesItems ? shape.item(index) : shape, path && `${path}.${index}`),
    );
  }
  if (path && !shape.admitsObject) {
    const wanted = [...shape.types].join(" or ") || "array";
    throw new TypeError(`${path} is an object, but the route's response declares the type ${wanted} there`);
  }
  const kept: Fields = {};
  for (const name of Object.keys(value)) {
    const field = shape.field(name);
    if (field) setField(kept, name, prune((value as Fields)[name], field, path && `${path}.${name}`));
  }
  return kept;
}

/** An object where no fields are declared at all is refused, as nothing says which of them may be sent. */
export function pruneResponse(value: unknown, shape: Shape): unknown {
  try {
    return prune(value, shape, "The handler's result");
  } catch (error) {
    if (!(error instanceof TooCostly)) throw error;
    throw new RangeError("The handler's result has field names that take too long to match against patternProperties");
  }
}

/** A lone value stands for a list of one, but not where lists hold lists without end: it would be wrapped for ever. */
function takesLoneItem(shape: Shape, levelsLeft = MAX_WRAPS): boolean {
  const item = shape.item(0);
  return levelsLeft > 0 && (!item.types.has("array") || takesLoneItem(item, levelsLeft - 1));
}

/** Values that came as JSON among a form's text. */
const typed = new WeakSet<object>();

/** Keeps `coerce` and `untick` out of the value. */
export function keepTypes(value: unknown): unknown {
  if (typeof value === "object" && value !== null) typed.add(value);
  return value;
}

/** `1,2` is two items where no item can have a comma. With a leading zero, as in `1,000`, it is more likely one number. */
function splitItems(text: unknown, item: Shape): unknown[] {
  if (typeof text !== "string" || !text.includes(",") || item.types.size === 0) return [text];
  const words = item.keyword<unknown[]>("enum");
  const hasNoComma = item.types.has("string")
    ? (words?.every((word) => !String(word).includes(",")) ?? COMMALESS.includes(item.keyword("format") ?? ""))
    : !item.types.has("array") && !item.types.has("object") && !/,0\d/.test(text);
  return hasNoComma ? text.split(",") : [text];
}

function fromText(text: string, shape: Shape): unknown {
  const { types } = shape;
  // A date, a menu or a file that was left alone in a form still arrives, as empty text.
  const isLeftAlone =
    text === "" &&
    (shape.keyword("format") || shape.keyword("file") || shape.keyword<unknown[]>("enum")?.includes("") === false);
  if (isLeftAlone) return undefined;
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
  return types.has("array") && takesLoneItem(shape) ? coerce([text], shape) : text;
}

/** What was sent where a list is wanted: `a[0]=x`, XML's `<tags><tag>x</tag></tags>`, or a lone item. */
function itemsOf(value: object, shape: Shape): unknown[] | undefined {
  const entries = value instanceof UploadedFile ? [] : Object.entries(value);
  if (entries.length > 0 && entries.every(([key]) => /^\d+$/.test(key))) return Object.values(value);
  const [name = "", inner] = entries[0] ?? [];
  const item = shape.item(0);
  const isWrapper = entries.length === 1 && !item.fields.has(name);
  if (isWrapper && (typeof inner === "object" || !item.types.has("object"))) return [inner].flat();
  return takesLoneItem(shape) ? [value] : undefined;
}

/** Gives values from a source that has only text the types that their schema wants. What does not fit is left as it is. */
export function coerce(value: unknown, shape: Shape): unknown {
  if (typeof value === "string") return fromText(value, shape);
  if (typeof value !== "object" || value === null || shape.isAnything) return value;
  const { types } = shape;
  if (typed.has(value)) return types.has("array") && !types.has("object") && !Array.isArray(value) ? [value] : value;
  if (Array.isArray(value)) {
    // A form sends a hidden "0" before a checkbox's "1".
    if (types.has("boolean") && !types.has("array")) return coerce(value.at(-1), shape);
    return value
      .flatMap((item, index) => splitItems(item, shape.item(index)))
      .map((item, index) => coerce(item, shape.item(index)))
      .filter((item) => item !== undefined);
  }
  if (types.has("array") && !types.has("object")) return coerce(itemsOf(value, shape), shape) ?? value;
  if (value instanceof UploadedFile) return value;
  const coerced: Fields = {};
  for (const [name, given] of Object.entries(value)) {
    const field = shape.field(name);
    const result = field ? coerce(given, field) : given;
    if (result !== undefined) setField(coerced, name, result);
  }
  return coerced;
}

/** A browser leaves out a checkbox that is not ticked. This puts in its `false`, unless the field has a default. */
export function untick(value: unknown, shape: Shape): void {
  if (typeof value !== "object" || value === null || value instanceof UploadedFile || typed.has(value)) return;
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) untick(item, shape.item(index));
    return;
  }
  for (const [name, field] of shape.fields) {
    const isCheckbox = field.types.size === 1 && field.types.has("boolean");
    if (Object.hasOwn(value, name)) untick((value as Fields)[name], field);
    else if (isCheckbox && field.keyword("default") === undefined && !field.keyword("presence")) {
      setField(value as Fields, name, false);
    }
  }
}
