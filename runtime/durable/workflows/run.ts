// A run as it is stored. Its record has the fields below, and `run`, which is the JSON of a `Run`.
//
//   running ─all steps settled→ completed
//   running ─a step fails, or cancel→ (running steps end) → compensating → failed | cancelled
//   failed ─retry→ running        failed | cancelled ─compensate→ compensating
//
// The names in `Run`, `StepRun`, `Task` and `RunEvent` are stored, so they cannot change. To "undo" is to compensate.

import type { Origin } from "../../base/logging/origin.ts";
import type { JobError } from "../jobs/api.ts";
import type { RunError, RunState, StepState } from "./api.ts";

/** Data lives apart from the `Run`, so that one step's cost does not grow with what the others hold. */
export const Field = {
  run: "run",
  graph: "graph",
  input: "input",
  output: "output",
  /** `index` is the item's, with `each`. */
  stepInput: (step: string, index?: number): string => `in:${step}:${index ?? ""}`,
  stepOutput: (step: string, index?: number): string => `out:${step}:${index ?? ""}`,
  /** The nth item that has failed and been tolerated, and the list of them once the step has completed. */
  failure: (step: string, number: number): string => `failure:${step}:${number}`,
  failures: (step: string): string => `failures:${step}`,
  child: (step: string, index: number): string => `child:${step}:${index}`,
  signal: (name: string, number: number): string => `signal:${name}:${number}`,
  /** The nth piece of work that can be undone, as `[step, index]`. */
  done: (number: number): string => `done:${number}`,
  /** The events of one change. */
  history: (number: number): string => `history:${number}`,
} as const;

/** One thing that a step waits for: a job, a child run, a sleep or a signal. */
export interface Task {
  /** Also that of its job or child run. */
  readonly id: string;
  readonly step: string;
  readonly index?: number | undefined;
  readonly kind: "job" | "child" | "wait" | "undo";
  /** Whether a timer for it is set. */
  readonly timed?: true | undefined;
  /** For an undo: which piece of work it undoes. */
  readonly done?: number | undefined;
  /** For a child: it has been told that this run is failing, or has been cancelled for passing its timeout. */
  warned?: true;
  late?: true;
}

export interface StepRun {
  state: StepState;
  attempts?: number;
  error?: JobError | undefined;
  startedAt?: number;
  finishedAt?: number;
  /** Changes made to the live run. */
  removed?: string[];
  ignored?: string[];
  tolerated?: true;
  child?: string;
  /** `redo` are items before `next` that did not finish. `failed` counts those whose failure is tolerated. */
  items?: { total: number; next: number; done: number; redo: number[]; failed?: number };
  /** With `repeat`: how many rounds have ended. If it is there at all, the step's output field has the last one's. */
  rounds?: number | undefined;
  /** How many of its pieces of work are still to undo. */
  undoable?: number;
}

export interface Parent {
  readonly run: string;
  readonly task: string;
  readonly depth: number;
}

export interface Run extends Origin {
  readonly id: string;
  readonly workflow: string;
  /** Random, and the start of its tasks' ids. */
  readonly key: string;
  /** Whether its id was the caller's choice, and so has to be remembered. */
  readonly named?: true | undefined;
  readonly parent?: Parent | undefined;
  readonly createdAt: number;
  finishedAt?: number | undefined;
  state: RunState;
  /** How it will end, from when that is decided. */
  ending?: "failed" | "cancelled" | undefined;
  error?: RunError | undefined;
  /** Its parent is failing, so it is cancelled if it comes to a wait. */
  impatient?: true;
  /** Its end is in the history, and its parent and hooks have been told. */
  announced?: true | undefined;
  readonly steps: Record<string, StepRun>;
  readonly tasks: Task[];
  lastTask: number;
  /** `unclaimed` are the numbers of those that the history says no step can take. */
  signals?: Record<string, { sent: number; taken: number; unclaimed?: number[] }>;
  /** The names of the signals that are not taken yet, oldest first. Only those that a step lists among others are here. */
  signalOrder?: string[];
  /** How often it has been given another graph. */
  graphChanges?: number;
  /** How many `done` fields are yet to be undone, and those whose undoing failed. */
  undoable: number;
  undoFailures?: number[] | undefined;
  historyLength: number;
}

/** How a task ended. `abandoned`: it was not run, as the run is ending. */
export type TaskResult = { readonly output: string } | { readonly error: JobError } | { readonly abandoned: true };

/** A run that is ready to be created. `graph` and `input` are JSON. */
export interface NewRun extends Pick<Run, "id" | "workflow" | "key" | "named" | "parent">, Origin {
  readonly graph: string;
  readonly input: string;
}

/** What happens to a run. The first three come from its own jobs. The rest are interventions, which may be refused. */
export type IncomingEvent =
  | { readonly type: "ended"; readonly task: string; readonly result: TaskResult; readonly attempts?: number }
  | { readonly type: "timer"; readonly task: string }
  | { readonly type: "parentCancelled" | "parentFailing" }
  | { readonly type: "signal"; readonly name: string; readonly data: string }
  | { readonly type: "cancel" | "compensate" }
  /** `graph` is the JSON of one to go on with. */
  | { readonly type: "retry"; readonly graph?: string | undefined }
  | { readonly type: "fail"; readonly step: string; readonly reason?: string | undefined }
  | { readonly type: "removeDependency" | "ignoreDependency"; readonly step: string; readonly need: string }
  | { readonly type: "detach"; readonly step: string };

/** What must happen outside the run, in the same instant as its change. */
export type Command =
  | {
      readonly type: "enqueueStep";
      readonly task: string;
      readonly input: string;
      readonly output?: string;
      readonly previous?: string | undefined;
    }
  | { readonly type: "startTimer"; readonly task: string; readonly delay: number }
  | { readonly type: "startChild"; readonly task: string; readonly workflow: string; readonly input: string }
  | { readonly type: "sendMessage"; readonly run: string; readonly event: IncomingEvent }
  | { readonly type: "enqueueHook"; readonly job: string; readonly event: object }
  /** `abandonJob` lets a job that is running end, but not start or try again. */
  | { readonly type: "cancelJob" | "cancelTimer" | "abandonJob"; readonly task: string };

export const isOver = ({ state }: Pick<Run, "state">): boolean => state !== "running" && state !== "compensating";
export const isUnfinished = ({ state }: StepRun): boolean =>
  state === "pending" || state === "running" || state === "waiting";
export const hasOutput = ({ state }: StepRun): boolean => state === "completed" || state.startsWith("compensat");
