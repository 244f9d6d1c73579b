import { ValidationError } from "../errors/errors.ts";
import type { Validator } from "./validations.ts";

/** Throws a `ValidationError` whose paths start with `prefix`. Without a validator, anything is valid. */
export function requireValid(validator: Validator | undefined, value: unknown, prefix = ""): void {
  const errors = validator?.check(value);
  if (!errors) return;
  const pathOf = (path: string): string => [prefix, path].filter(Boolean).join(".") || "input";
  throw new ValidationError(Object.fromEntries([...errors].map(([path, messages]) => [pathOf(path), messages])));
}
