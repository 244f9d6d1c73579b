// Finds a misspelt field in the key of a job's unique, debounce or limit.
import type { Inspection } from "../../base/config/inspection.ts";
import { nearest, suggest } from "../../base/config/nearest.ts";
import type { JobConfig } from "../../base/config/types.generated.ts";
import { variablesIn } from "../../base/expressions/expressions.ts";
import { Library } from "../../pipeline/validation/library.ts";
import { Shape } from "../../pipeline/validation/shape.ts";

/** Liquid works these out for itself. */
const COMPUTED = ["size", "first", "last"];

interface Misspelling {
  readonly path: string;
  readonly fix: string;
}

const forbidsOthers = (shape: Shape): boolean =>
  shape.keyword("additionalProperties") === false && !["anyOf", "oneOf", "if"].some((name) => shape.keyword(name));

function misspellingIn(shape: Shape, [name, ...rest]: readonly unknown[], parent: string): Misspelling | undefined {
  if (typeof name === "number")
    return shape.describesItems ? misspellingIn(shape.item(name), rest, `${parent}[${name}]`) : undefined;
  if (typeof name !== "string" || COMPUTED.includes(name)) return undefined;
  const path = `${parent}.${name}`;
  const field = shape.field(name);
  if (field) return misspellingIn(field, rest, path);
  const declared = [...shape.fields.keys()];
  // A job's input keeps the fields that its schema does not declare, so an unlike name may be meant.
  if (!forbidsOthers(shape) && !nearest(name, declared)) return undefined;
  return { path, fix: suggest(name, declared, "Declare it in the job's input") };
}

function misspellingsIn(key: string, input: NonNullable<JobConfig["input"]>, { settings }: Inspection): Misspelling[] {
  try {
    const library = new Library(structuredClone(settings.config.validations));
    const shape = new Shape(library, [library.get(structuredClone(input))]);
    return variablesIn(key, false).flatMap(([name, ...rest]) =>
      name === "input" ? (misspellingIn(shape, rest, name) ?? []) : [],
    );
  } catch {
    // A template or a schema that cannot be read is reported by its own check.
    return [];
  }
}

export function checkKeys(name: string, job: JobConfig, inspection: Inspection): void {
  if (!job.input || inspection.findings.isIncomplete(["jobs", name, "input"])) return;
  for (const setting of ["unique", "debounce", "limit"] as const) {
    const key = job[setting]?.key;
    for (const { path, fix } of key ? misspellingsIn(key, job.input, inspection) : [])
      inspection.warn(
        ["jobs", name, setting, "key"],
        `${setting}.key reads ${path}, which the input of job "${name}" does not declare`,
        fix,
      );
  }
}
