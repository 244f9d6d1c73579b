import type { HooksConfig } from "../config/types.generated.ts";
import { NotFound } from "../errors/errors.ts";
import type { Scope } from "../expressions/expressions.ts";
import type { RunError } from "./api.ts";
import type { Graph, GraphNode } from "./graph.ts";
import { Field, hasOutput, type Order, type Run, type StepRun, type Task } from "./run.ts";

/** The decision needs fields that have not been read. Read them, and decide again from the start. */
export class Unread extends Error {
  constructor(readonly fields: readonly string[]) {
    super("More of the run is needed");
  }
}

export interface Recorded {
  readonly event: string;
  readonly at: number;
  readonly step?: string | undefined;
  readonly error?: RunError | undefined;
}

/** One change to a run, while it is being worked out. It touches nothing outside itself. */
export class Draft {
  readonly writes = new Map<string, string>();
  readonly orders: Order[] = [];
  readonly events: Recorded[] = [];
  #unread: string[] = [];

  constructor(
    readonly run: Run,
    readonly graph: Graph,
    /** A field that was looked for and is absent maps to undefined. */
    private readonly known: ReadonlyMap<string, string | undefined>,
    readonly now: number,
  ) {}

  /** JSON texts. An absent field reads as null. */
  readAll(fields: readonly string[]): string[] {
    const unread = fields.filter((field) => !this.writes.has(field) && !this.known.has(field));
    if (unread.length > 0) throw new Unread(unread);
    return fields.map((field) => this.writes.get(field) ?? this.known.get(field) ?? "null");
  }

  read(field: string): string {
    return this.readAll([field])[0] ?? "null";
  }

  step(name: string): [StepRun, GraphNode] {
    const [step, node] = [this.run.steps[name], this.graph.nodes.get(name)];
    if (!step || !node) throw new NotFound(`The run has no step named "${name}"`);
    return [step, node];
  }

  needsOf(name: string): string[] {
    const [{ removed }, { declared }] = this.step(name);
    return (declared.needs ?? []).filter((need) => !removed?.includes(need));
  }

  tasksOf(step: string): [id: string, task: Task][] {
    return Object.entries(this.run.tasks).filter(([, task]) => task.step === step);
  }

  addTask(task: Task): string {
    const id = `${this.run.key}-${++this.run.lastTask}`;
    this.run.tasks[id] = task;
    return id;
  }

  /** Runs expressions over `input` and `steps`. Only what they touch is read. */
  evaluate<T>(work: (scope: Scope) => T): T {
    const lazily = (target: object, key: string, field: string): object => {
      let value: unknown;
      const get = (): unknown => {
        if (!this.writes.has(field) && !this.known.has(field)) this.#unread.push(field);
        else value ??= JSON.parse(this.read(field));
        return value;
      };
      return Object.defineProperty(target, key, { get, enumerable: true });
    };
    const viewOf = (name: string, step: StepRun): object => {
      const view = { state: step.state, error: step.error ?? null };
      return hasOutput(step) ? lazily(view, "output", Field.stepOutput(name)) : { ...view, output: null };
    };
    const steps = Object.fromEntries(Object.entries(this.run.steps).map(([name, step]) => [name, viewOf(name, step)]));
    // Liquid wraps what a getter throws, so a missing field is noted there and thrown here.
    const requireRead = (): void => {
      if (this.#unread.length > 0) throw new Unread(this.#unread);
    };
    try {
      return work(lazily({ steps }, "input", Field.input) as Scope);
    } finally {
      requireRead();
    }
  }

  /** Adds to the history, and orders the job that `on` names for it. */
  record(event: string, step?: string, error?: RunError, on?: HooksConfig): void {
    this.events.push({ event, at: this.now, step, error });
    const completed = event.endsWith(".completed");
    const job = completed ? on?.completed : event.endsWith(".failed") ? on?.failed : undefined;
    if (!job) return;
    const output = completed
      ? JSON.parse(this.read(step === undefined ? Field.output : Field.stepOutput(step)))
      : undefined;
    const { id: runId, workflow } = this.run;
    this.orders.push({
      type: "hook",
      job,
      event: { event, runId, workflow, step, at: new Date(this.now).toISOString(), output, error },
    });
  }
}
