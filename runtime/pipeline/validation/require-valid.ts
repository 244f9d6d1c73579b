import { ValidationError } from "../../base/errors/errors.ts";
import type { CheckOptions } from "./check-calls.ts";
import type { FieldErrors } from "./messages.ts";
import type { Validator } from "./validations.ts";

function refuse(errors: FieldErrors | undefined, prefix: string): void {
  if (!errors) return;
  const pathOf = (path: string): string => [prefix, path].filter(Boolean).join(".") || "input";
  throw new ValidationError(Object.fromEntries([...errors].map(([path, messages]) => [pathOf(path), messages])));
}

/** Throws a `ValidationError` whose paths start with `prefix`. Without a validator, anything is valid. */
export function requireValid(validator: Validator | undefined, value: unknown, prefix = ""): void {
  refuse(validator?.check(value), prefix);
}

/** `requireValid` with the schema's `check` handlers. Gives a promise only if there are any, as waiting has a cost. */
export function requireChecked(
  validator: Validator | undefined,
  value: unknown,
  options: CheckOptions,
  prefix = "",
): Promise<void> | void {
  if (!validator?.hasChecks) return requireValid(validator, value, prefix);
  return validator.checkAsync(value, options).then((errors) => refuse(errors, prefix));
}

/** In one line, for a log. */
export const describeFields = (errors: FieldErrors): string =>
  [...errors].map(([path, messages]) => `${path || "input"} ${messages.join(", ")}`).join("; ");
