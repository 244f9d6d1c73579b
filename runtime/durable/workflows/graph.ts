import { LRUCache } from "lru-cache";
import type { Config, HooksConfig, StepConfig, WorkflowConfig } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import {
  compileCondition,
  compileValue,
  type Expression,
  textsIn,
  variablesIn,
} from "../../base/expressions/expressions.ts";
import { chainOf } from "../../pipeline/middleware/names.ts";

export const STEP_KINDS = ["handler", "job", "sleep", "sleepUntil", "signal", "workflow"] as const;
export const MAX_STEPS = 500;

/** A workflow as a run keeps it, so that the run finishes on the graph that it began with. */
export interface GraphSource extends Pick<WorkflowConfig, "steps" | "output" | "on" | "keep"> {
  /** Built at run time, so its inputs are data rather than templates. */
  readonly isData?: true;
}

/** What some expressions need: the run's input, and which steps. */
export interface Reads {
  readonly input: boolean;
  readonly steps: readonly string[];
}

export interface GraphNode {
  readonly name: string;
  /** Its `use` is its whole chain of middleware. */
  readonly declared: StepConfig;
  readonly condition: Expression<boolean> | undefined;
  readonly input: Expression | undefined;
  readonly each: Expression | undefined;
  /** Gives its `sleep` or its `sleepUntil`. */
  readonly sleep: Expression | undefined;
  readonly until: Expression<boolean> | undefined;
  readonly signals: readonly string[];
  readonly reads: Reads;
  /** The steps that its `each` reads. */
  readonly listReads: readonly string[];
}

export interface Graph {
  /** In an order where each step follows those that it needs. */
  readonly nodes: ReadonlyMap<string, GraphNode>;
  readonly output: Expression;
  readonly outputReads: Reads;
  readonly on: HooksConfig | undefined;
  readonly keep: number;
}

/** In a graph that is built at run time, users' text stays text. Only this is an expression. */
export const OUTPUT_REFERENCE = /^\{\{ *steps\.([\w-]+)\.output(?:\.[\w-]+|\[\d+\])* *\}\}$/;

export const signalsOf = ({ signal = [] }: StepConfig): string[] => [signal].flat();

export const kindOf = (step: StepConfig): (typeof STEP_KINDS)[number] | undefined =>
  STEP_KINDS.find((kind) => step[kind] !== undefined);

type Needs = Readonly<Record<string, { readonly needs?: readonly string[] | undefined }>>;

/** The steps, each after those that it needs, or else a cycle among them. Unknown names are passed over. */
export function sortSteps(steps: Needs): { order: string[]; cycle: string[] | undefined } {
  const order = new Set<string>();
  const trail = new Set<string>();
  let cycle: string[] | undefined;
  const visit = (name: string): void => {
    if (order.has(name) || !Object.hasOwn(steps, name)) return;
    if (trail.has(name)) {
      cycle ??= [...[...trail].slice([...trail].indexOf(name)), name];
      return;
    }
    trail.add(name);
    for (const need of steps[name]?.needs ?? []) visit(need);
    trail.delete(name);
    order.add(name);
  };
  for (const name of Object.keys(steps)) visit(name);
  return { order: [...order], cycle };
}

export function upstreamOf(name: string, steps: Needs): Set<string> {
  const upstream = new Set(steps[name]?.needs);
  for (const need of upstream) for (const further of steps[need]?.needs ?? []) upstream.add(further);
  return upstream;
}

export function sourceOf(
  { steps, output, on, keep, use = [], skip = [] }: WorkflowConfig,
  config: Config,
): GraphSource {
  const withChain = ({ use: own = [], skip: skipped = [], ...step }: StepConfig): StepConfig => {
    const chain = chainOf(config.use.workflows, { use: own, skip: skipped, enclosing: [{ use, skip }] }, config);
    return chain.length > 0 ? { ...step, use: chain } : step;
  };
  return {
    steps: Object.fromEntries(Object.entries(steps).map(([name, step]) => [name, withChain(step)])),
    output,
    on,
    keep,
  };
}

function compile(text: string): Graph {
  const { steps, output = null, on, keep = "7d", isData }: GraphSource = JSON.parse(text);
  const isTemplate = isData && ((candidate: string): boolean => OUTPUT_REFERENCE.test(candidate));
  const readsOf = (data: unknown, ...conditions: (string | undefined)[]): Reads => {
    const templates = [...new Set(textsIn(data))].filter((text) => !isTemplate || isTemplate(text));
    const variables = [
      ...templates.flatMap((text) => variablesIn(text, false)),
      ...conditions.flatMap((condition) => (condition ? variablesIn(condition, true) : [])),
    ];
    const named = new Set(variables.filter(([root]) => root === "steps").map(([, name]) => name));
    // A name that is worked out, as in `steps[input.which]`, could be any.
    const readsAny = [...named].some((name) => typeof name !== "string");
    const isRead = (name: string): boolean => readsAny || named.has(name);
    return { input: variables.some(([root]) => root === "input"), steps: Object.keys(steps).filter(isRead) };
  };
  const nodeOf = (name: string, declared: StepConfig = {}): GraphNode => ({
    name,
    declared,
    condition: declared.if === undefined ? undefined : compileCondition(declared.if),
    input: declared.input === undefined ? undefined : compileValue(declared.input, isTemplate),
    each: declared.each === undefined ? undefined : compileValue(declared.each),
    sleep: (declared.sleep ?? declared.sleepUntil) ? compileValue(declared.sleep ?? declared.sleepUntil) : undefined,
    until: declared.repeat && compileCondition(declared.repeat.until),
    signals: signalsOf(declared),
    reads: readsOf(
      [declared.input, declared.each, declared.sleep, declared.sleepUntil],
      declared.if,
      declared.repeat?.until,
    ),
    listReads: readsOf(declared.each).steps,
  });
  const nodes = new Map(sortSteps(steps).order.map((name) => [name, nodeOf(name, steps[name])]));
  return { nodes, output: compileValue(output), outputReads: readsOf(output), on, keep: milliseconds(keep) };
}

const graphs = new LRUCache<string, Graph>({
  max: 200,
  maxSize: 2 ** 24,
  sizeCalculation: (_, text) => text.length,
  memoMethod: compile,
});

/** From the JSON of a `GraphSource`. */
export const graphOf = (text: string): Graph => graphs.memo(text);
