import type { Config, StepConfig } from "../config/types.generated.ts";
import { stringsIn } from "../expressions/expressions.ts";
import type { Catalog } from "../jobs/catalog.ts";
import { asDuration, asInteger, asList, asOptions, asRecord, asString, optional } from "../sandbox/arguments.ts";
import { type GraphSource, MAX_STEPS, OUTPUT_REFERENCE, sortSteps, sourceOf, upstreamOf } from "./graph.ts";

/** What runs of graphs that are built at run time give as their workflow. No declared one can have this name. */
export const DATA_GRAPH = "(graph)";

function stepOf(name: string, given: unknown): StepConfig & { job: string } {
  if (!/^[A-Za-z][\w-]{0,99}$/.test(name))
    throw new TypeError(`"${name}" cannot name a step: use letters, digits, - and _`);
  const step = asOptions(asRecord(given, `The step "${name}"`), [
    "job",
    "input",
    "needs",
    "optional",
    "retries",
    "timeout",
  ]);
  const timeout = optional(step.timeout, "timeout", asDuration);
  return {
    job: asString(step.job, `The job of step "${name}"`),
    input: step.input ?? {},
    needs: optional(step.needs, "needs", asList)?.map((need) => asString(need, "Each of needs")),
    optional: step.optional === true || undefined,
    retries: optional(step.retries, "retries", (value, label) => asInteger(value, label, 0, 1000)),
    timeout: timeout === undefined ? undefined : `${asInteger(timeout, "timeout, in milliseconds,", 1, 2 ** 31 - 1)}ms`,
  };
}

/** Checks a graph from handler code as `validate` would one from app.yml. */
export function dataGraph(given: unknown, catalog: Catalog, config: Config): GraphSource {
  const entries = Object.entries(asRecord(given, "steps"));
  if (entries.length === 0 || entries.length > MAX_STEPS)
    throw new RangeError(`A graph must have from 1 to ${MAX_STEPS} steps`);
  const steps = Object.fromEntries(entries.map(([name, step]) => [name, stepOf(name, step)]));
  const { cycle } = sortSteps(steps);
  if (cycle) throw new TypeError(`The steps need each other in a cycle: ${cycle.join(" → ")}`);
  for (const [name, { job, input, needs = [] }] of Object.entries(steps)) {
    const unknown = needs.find((need) => !Object.hasOwn(steps, need));
    if (unknown !== undefined) throw new TypeError(`The step "${name}" needs "${unknown}", which is not in the graph`);
    const read = [...stringsIn(input, [])].flatMap(({ text }) => OUTPUT_REFERENCE.exec(text)?.[1] ?? []);
    const stray = read.find((other) => !upstreamOf(name, steps).has(other));
    if (stray !== undefined) throw new TypeError(`The step "${name}" reads "${stray}", which is not upstream of it`);
    // An input that depends on another step is validated when it is known.
    const kind = catalog.get(job);
    if (read.length === 0) kind.requireShape(input, name);
  }
  return { ...sourceOf({ steps }, config), isData: true };
}
