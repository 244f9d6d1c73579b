import { isBytes } from "./bytes.ts";

/** Also ends the walk of a value that contains itself. */
const MAX_DEPTH = 1000;
const SENT_ALONE = ["Response", "ReadableStream", "Blob", "File"];

function kindOf(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === Array.prototype) return undefined;
  if (isBytes(value)) return "bytes, which JSON cannot hold. Encode them as text, or return them by themselves.";
  if (value instanceof Map || value instanceof Set) {
    return `a ${value instanceof Map ? "Map" : "Set"}, which JSON cannot hold. Convert it to an object or a list.`;
  }
  const tag = Reflect.get(value, Symbol.toStringTag);
  return SENT_ALONE.includes(tag)
    ? `a ${tag}, which JSON cannot hold. Return it by itself, or read it first.`
    : undefined;
}

const isPrimitive = (value: unknown): boolean => typeof value !== "object" && typeof value !== "bigint";

function flawIn(value: unknown, depth: number): string | undefined {
  if (typeof value === "bigint" && !("toJSON" in BigInt.prototype)) {
    return " is a bigint, which JSON cannot hold. Convert it first, as with String(value).";
  }
  if (typeof value !== "object" || value === null || "toJSON" in value) return undefined;
  if (depth === MAX_DEPTH) return ` is circular, or nested more than ${MAX_DEPTH} levels deep`;
  const kind = kindOf(value);
  if (kind) return ` is ${kind}`;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const flaw = flawIn(value[index], depth + 1);
      if (flaw) return `.${index}${flaw}`;
    }
    return undefined;
  }
  // V8 reads fields far more quickly in `for…in` than by a list of keys.
  for (const key in value) {
    const member: unknown = value[key as keyof object];
    const flaw = isPrimitive(member) || !Object.hasOwn(value, key) ? undefined : flawIn(member, depth + 1);
    if (flaw) return `.${key}${flaw}`;
  }
  return undefined;
}

/** Names the first part of a result that JSON would refuse, or turn into nonsense. */
export function resultFlaw(result: unknown): TypeError | undefined {
  const flaw = flawIn(result, 0);
  if (flaw === undefined) return undefined;
  return new TypeError(`The handler's result${flaw.length > 300 ? `${flaw.slice(0, 100)}…${flaw.slice(-100)}` : flaw}`);
}
