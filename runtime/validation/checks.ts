import { ValidationError } from "../errors/errors.ts";
import { isAbsent } from "../sandbox/arguments.ts";
import type { CallOptions } from "../sandbox/call.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { addError, type FieldErrors, MAX_FIELDS_REPORTED } from "./messages.ts";

/** A `check` that validation met, and the value that it is for. */
export interface DueCheck {
  readonly reference: string;
  readonly value: unknown;
  readonly keys: readonly string[];
}

/** What checks run with. */
export interface CheckOptions {
  /** The sandbox of the declaration whose input this is. */
  readonly sandbox?: string | undefined;
  readonly params?: unknown;
  /** Gives checks the caller's `ctx.user`, log fields and cancellation. */
  readonly call?: CallOptions | undefined;
}

const MAX_CHECKS = 1000;

/** Runs the checks of values that have nothing else wrong with them, fields before the object that holds them. */
export async function runChecks(
  due: readonly DueCheck[],
  data: unknown,
  errors: FieldErrors,
  sandbox: Sandbox,
  { sandbox: name, params = {}, call }: CheckOptions,
): Promise<void> {
  // The list of errors was cut short, so it cannot tell which values passed.
  if (errors.size >= MAX_FIELDS_REPORTED) return;
  if (due.length > MAX_CHECKS) return addError(errors, "", `must have at most ${MAX_CHECKS} values to check`);

  const isSound = ({ keys }: DueCheck): boolean => {
    const path = keys.join(".");
    return ![...errors.keys()].some((wrong) => path === "" || wrong === path || wrong.startsWith(`${path}.`));
  };
  const run = async ({ reference, value, keys }: DueCheck): Promise<[string, string][]> => {
    try {
      const verdict = (await sandbox.bind(reference, { sandbox: name })({ value, data, params }, call)).parse();
      return (isAbsent(verdict) ? [] : [verdict].flat()).map((message) => {
        if (typeof message === "string") return [keys.join("."), message];
        throw new TypeError(`${reference} must return a message, a list of messages or nothing`);
      });
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      return Object.entries(error.errors).flatMap(([field, messages]) =>
        messages.map((message): [string, string] => [[...keys, field].join("."), message]),
      );
    }
  };
  for (let depth = Math.max(...due.map(({ keys }) => keys.length)); depth >= 0; depth--) {
    const found = await Promise.all(due.filter((one) => one.keys.length === depth && isSound(one)).map(run));
    for (const [path, message] of found.flat()) addError(errors, path, message);
  }
}
