import type { HooksConfig } from "../../base/config/types.generated.ts";
import { NotFound } from "../../base/errors/errors.ts";
import type { Scope } from "../../base/expressions/expressions.ts";
import type { RunError } from "./api.ts";
import type { Graph, GraphNode, Reads } from "./graph.ts";
import { type Command, Field, hasOutput, type Run, type StepRun, type Task } from "./run.ts";

/** The decision needs fields that have not been loaded. Load them, and decide again from the start. */
export class FieldsNotLoaded extends Error {
  constructor(readonly fields: readonly string[]) {
    super("More of the run is needed");
  }
}

export interface HistoryEntry {
  readonly event: string;
  readonly at: number;
  readonly step?: string | undefined;
  readonly error?: RunError | undefined;
  readonly signal?: { readonly name: string; readonly number: number };
}

/**
 * One change to a run, which `decide` builds up in place: the run as it will be, the other fields to write, the entries
 * for its history, and the commands. Nothing happens outside this object until the engine commits it.
 */
export class Decision {
  readonly writes = new Map<string, string>();
  readonly commands: Command[] = [];
  readonly history: HistoryEntry[] = [];

  constructor(
    /** It is changed in place, so no one else may have it. */
    readonly run: Run,
    /** A retry may replace it. */
    public graph: Graph,
    /** A field that was looked for and is absent maps to undefined. */
    private readonly loaded: ReadonlyMap<string, string | undefined>,
    readonly now: number,
  ) {}

  /** JSON texts. An absent field reads as null. */
  readAll(fields: readonly string[]): string[] {
    const missing = fields.filter((field) => !this.writes.has(field) && !this.loaded.has(field));
    if (missing.length > 0) throw new FieldsNotLoaded(missing);
    return fields.map((field) => this.writes.get(field) ?? this.loaded.get(field) ?? "null");
  }

  read(field: string): string {
    return this.readAll([field])[0] ?? "null";
  }

  step(name: string): [StepRun, GraphNode] {
    const step = this.run.steps[name];
    const node = this.graph.nodes.get(name);
    if (!step || !node) throw new NotFound(`The run has no step named "${name}"`);
    return [step, node];
  }

  needsOf(name: string): string[] {
    const [{ removed }, { declared }] = this.step(name);
    return (declared.needs ?? []).filter((need) => !removed?.includes(need));
  }

  task(id: string): Task | undefined {
    return this.run.tasks.find((task) => task.id === id);
  }

  tasksOf(step: string): Task[] {
    return this.run.tasks.filter((task) => task.step === step);
  }

  addTask({ step, index, kind, timed, done }: Omit<Task, "id">): string {
    const id = `${this.run.key}-${++this.run.lastTask}`;
    this.run.tasks.push({ id, step, index, kind, timed, done });
    return id;
  }

  /** What expressions are evaluated over. It holds only what they read, as the rest may be large. */
  scope({ input, steps }: Reads): Scope {
    const withOutput = steps.filter((name) => hasOutput(this.step(name)[0]));
    const tolerant = steps.filter((name) => this.step(name)[1].declared.tolerate);
    const fields = [...withOutput.map((name) => Field.stepOutput(name)), ...tolerant.map(Field.failures)];
    const texts = this.readAll(input ? [...fields, Field.input] : fields);
    const views: Record<string, unknown> = {};
    for (const name of steps) {
      const [{ state, error = null }] = this.step(name);
      const failures = (tolerant.includes(name) && JSON.parse(this.read(Field.failures(name)))) || [];
      views[name] = { state, error, failures, output: JSON.parse(texts[withOutput.indexOf(name)] ?? "null") };
    }
    return { steps: views, input: input ? JSON.parse(texts.at(-1) ?? "null") : null };
  }

  /** Adds to the history, and adds the command for the job that `on` names for it. */
  record(event: string, step?: string, error?: RunError, on?: HooksConfig): void {
    this.history.push({ event, at: this.now, step, error });
    const completed = event.endsWith(".completed");
    const job = on?.[event.slice(event.indexOf(".") + 1) as keyof HooksConfig];
    if (!job) return;
    const output = completed
      ? JSON.parse(this.read(step === undefined ? Field.output : Field.stepOutput(step)))
      : undefined;
    const { id: runId, workflow } = this.run;
    this.commands.push({
      type: "enqueueHook",
      job,
      event: { event, runId, workflow, step, at: new Date(this.now).toISOString(), output, error },
    });
  }
}
