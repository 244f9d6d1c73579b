const MAX_DEPTH = 64;
const TOO_DEEP = ` is nested more than ${MAX_DEPTH} levels deep`;

function flawIn(value: unknown, depth: number): string | undefined {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return undefined;
  if (typeof value === "number") return Number.isFinite(value) ? undefined : ` is ${value}`;
  if (typeof value !== "object") return value === undefined ? " is undefined" : ` is a ${typeof value}`;
  if (depth === MAX_DEPTH) return TOO_DEEP;
  const isList = Array.isArray(value);
  const kind = isList ? "Object" : Object.prototype.toString.call(value).slice(8, -1);
  if (kind !== "Object") return ` is a ${kind}`;
  for (const key of isList ? value.keys() : Object.keys(value)) {
    const child = (value as Record<string | number, unknown>)[key];
    // A field that is undefined and one that is absent read the same.
    const flaw = child === undefined && !isList ? undefined : flawIn(child, depth + 1);
    if (flaw) return `.${key}${flaw}`;
  }
  return undefined;
}

/** For what is stored and must come back as it was: refuses a value that JSON would silently change. */
export function exactJson<T>(value: T, name: string): T {
  const flaw = value === undefined ? undefined : flawIn(value, 0);
  if (!flaw) return value;
  if (flaw.endsWith(TOO_DEEP)) throw new TypeError(`${name}${TOO_DEEP}, or contains itself`);
  throw new TypeError(
    `${name}${flaw.slice(-200)}, which JSON cannot hold. Convert it first, as with date.toISOString().`,
  );
}
