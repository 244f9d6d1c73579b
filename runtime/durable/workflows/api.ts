import type { Stored } from "../../data/kv/api.ts";
import type { Duration } from "../../sandbox/api.ts";
import type { Awaitable } from "../../web/http/api.ts";
import type { JobContext, JobError, Jobs } from "../jobs/api.ts";

/** Filled in from app.yml: each workflow's input as it is `sent`, its steps' inputs, and its signals' data. */
export interface Workflows {}

/** Filled in from app.yml: each signal's data. */
export interface Signals {}

export type WorkflowInput<Name extends keyof Workflows> = Workflows[Name] extends { sent: infer Input } ? Input : never;
export type StepInputs<Name extends keyof Workflows> = Workflows[Name] extends { steps: infer Steps } ? Steps : never;

export type RunState = "running" | "compensating" | "completed" | "failed" | "cancelled";

export type StepState =
  | "pending"
  | "running"
  /** For a sleep to end, or a signal. */
  | "waiting"
  | "completed"
  | "skipped"
  | "failed"
  /** The run ended before it could finish. */
  | "cancelled"
  | "compensating"
  | "compensated"
  | "compensationFailed";

export interface RunError extends JobError {
  /** The step that failed. */
  step?: string;
}

export interface StepStatus {
  state: StepState;
  needs: string[];
  attempts: number;
  /** What the handler returned, as JSON has it: a Date is ISO text. */
  output: Stored;
  error: JobError | null;
  startedAt: string | null;
  finishedAt: string | null;
  /** With `each`. */
  items?: { total: number; done: number };
  /** With `tolerate`: the items that have failed, once the step has completed. Their outputs are null. */
  failures?: { index: number; error: Omit<JobError, "stack"> }[];
  /** With `repeat`: how many rounds have ended. */
  rounds?: number;
  /** The id of its child run. */
  child?: string;
  /** In a tree: its first 100 child runs. */
  children?: RunStatus[];
}

export interface RunStatus {
  id: string;
  workflow: string;
  state: RunState;
  input: Stored;
  output: Stored;
  error: RunError | null;
  steps: Record<string, StepStatus>;
  parent: string | null;
  createdAt: string;
  finishedAt: string | null;
}

/** An entry of a run's history, and the input of a job that `on` names. */
export interface RunEvent {
  /** Such as "run.started", "step.completed" or "step.failed". */
  event: string;
  runId: string;
  workflow: string;
  step?: string;
  at: string;
  output?: Stored;
  error?: RunError;
  /** For "signal.unclaimed": a signal that no step can take any more, and its data. */
  signal?: string;
  data?: Stored;
}

export interface GraphStep {
  job: keyof Jobs;
  /** Data. A string that is exactly `{{ steps.<name>.output… }}` is replaced, and any other stays as it is. */
  input?: unknown;
  needs?: string[];
  optional?: boolean;
  retries?: number;
  timeout?: Duration;
}

export interface Started {
  id: string;
  /** If so, nothing was started: a run of this workflow has had the id, within 24 hours or while it is kept. */
  duplicate: boolean;
}

export type StartArguments<Name extends keyof Workflows> =
  unknown extends WorkflowInput<Name>
    ? [input?: unknown, options?: { id?: string }]
    : [input: WorkflowInput<Name>, options?: { id?: string }];

export interface WorkflowStarter {
  /** A second start with one `id`, within 24 hours or while the run is kept, starts nothing. */
  start<Name extends keyof Workflows>(name: Name, ...rest: StartArguments<Name>): Promise<{ id: string }>;
}

export interface WorkflowControl extends WorkflowStarter {
  /** An `id` that a run of another workflow has is a `Conflict`. */
  start<Name extends keyof Workflows>(name: Name, ...rest: StartArguments<Name>): Promise<Started>;
  startMany<Name extends keyof Workflows>(
    name: Name,
    inputs: readonly WorkflowInput<Name>[],
  ): Promise<{ id: string }[]>;
  /** Runs a graph of declared jobs that is built at run time. */
  startGraph(steps: Record<string, GraphStep>, options?: { id?: string }): Promise<Started>;
  startGraphs(graphs: readonly Record<string, GraphStep>[]): Promise<{ id: string }[]>;
  get(id: string): Promise<RunStatus | undefined>;
  /** Like `get`, with each step's child runs inside it. */
  tree(id: string): Promise<RunStatus | undefined>;
  history(id: string): Promise<RunEvent[] | undefined>;
  /** `delivered` is false if no step can take the signal any more. The run's history then has it. */
  signal<Name extends keyof Signals>(
    id: string,
    name: Name,
    data: Signals[Name] | undefined,
    options: { report: true },
  ): Promise<{ delivered: boolean }>;
  signal<Name extends keyof Signals>(
    id: string,
    name: Name,
    data?: Signals[Name],
    options?: { report?: false },
  ): Promise<void>;
  cancel(id: string): Promise<void>;
  /** Runs a failed run's failed and compensated steps again. With `latest`, on the graph that is deployed now. */
  retry(id: string, options?: { latest?: boolean }): Promise<void>;
  /** Tries the compensations that failed again. */
  compensate(id: string): Promise<void>;
  /** Fails an unfinished step, its child runs, and every step that depends on it. */
  fail(id: string, step: string, reason?: string): Promise<void>;
  /** `step` no longer waits for `need`. */
  removeDependency(id: string, step: string, need: string): Promise<void>;
  /** `step` no longer waits for `need`, and a failure of `need` no longer fails the run. */
  ignoreDependency(id: string, step: string, need: string): Promise<void>;
  /** Lets a step's child runs go on alone, and skips the step. */
  detach(id: string, step: string): Promise<void>;
}

export interface StepContext extends JobContext {
  readonly step: {
    readonly run: string;
    readonly workflow: string;
    readonly name: string;
    /** With `each`: the item's. */
    readonly index?: number;
    /** With `repeat`: which round this is, from 1, and the output of the last one, or null. */
    readonly round?: number;
    readonly previous?: Stored;
  };
}

export type Step<Name extends keyof Workflows, StepName extends keyof StepInputs<Name>> = (
  input: StepInputs<Name>[StepName],
  ctx: StepContext,
) => Awaitable<unknown>;

export type Compensation<Name extends keyof Workflows, StepName extends keyof StepInputs<Name>> = (
  done: { input: StepInputs<Name>[StepName]; output: Stored },
  ctx: StepContext,
) => Awaitable<unknown>;

export interface Context {
  readonly workflows: WorkflowControl;
}

/** An undefined variable fails a step, so a field that reaches one is there. */
export type FieldOf<T, Key> = Key extends keyof NonNullable<T> ? Exclude<NonNullable<T>[Key], undefined> : Stored;
export type ItemOf<T> =
  NonNullable<T> extends readonly (infer Item)[] ? (unknown extends Item ? Stored : Item) : Stored;
