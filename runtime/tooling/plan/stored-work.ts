import type { SchemaObject } from "ajv";
import type { CheckedApp } from "../../check.ts";
import type { ProgressLine } from "../../feature-kit/progress-line.ts";
import type { Services } from "../../features.ts";
import { describeFields } from "../../pipeline/validation/require-valid.ts";
import type { Report } from "./report.ts";

/** What the checks of stored work share. The services are those of the app that is to be deployed. */
export interface StoredWork extends Services {
  readonly app: CheckedApp;
  readonly report: Report;
  readonly progress: ProgressLine;
  /** By the store's clock. */
  readonly now: number;
}

/** What a schema finds wrong with a stored input, once its defaults are filled in. */
export function misfitOf(
  { validations, report }: StoredWork,
  schema: string | SchemaObject | undefined,
  input: unknown,
): string | undefined {
  if (schema === undefined) return undefined;
  const validator = validations.get(schema);
  if (validator.hasChecks)
    report.unchecked.add("Stored inputs against `check` handlers, which only a running app can run.");
  const errors = validator.check(input);
  return errors && describeFields(errors);
}
