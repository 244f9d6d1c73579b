import { ExpressionError } from "../../base/expressions/expressions.ts";
import { TooLarge } from "../../base/json/arguments.ts";
import type { JobError } from "../jobs/api.ts";
import type { Decision } from "./decision.ts";
import { Field, isUnfinished, type Task } from "./run.ts";

export const errorOf = (name: string, message: string): JobError => ({ name, message, stack: "" });

/** Forgets a task, and its timer. */
export function dropTask(decision: Decision, id: string): Task | undefined {
  const task = decision.task(id);
  if (task) decision.run.tasks.splice(decision.run.tasks.indexOf(task), 1);
  if (task?.timed) decision.commands.push({ type: "cancelTimer", task: id });
  return task;
}

/** Stops a task now, rather than letting it end. */
export function killTask(decision: Decision, id: string): void {
  const task = dropTask(decision, id);
  if (task?.kind === "job") decision.commands.push({ type: "cancelJob", task: id });
  if (task?.kind === "child")
    decision.commands.push({ type: "sendMessage", run: id, event: { type: "parentCancelled" } });
  if (task?.index !== undefined) decision.step(task.step)[0].items?.redo.push(task.index);
}

/** Notes work that has been done, if there is a way to undo it. */
export function noteCompensable(decision: Decision, name: string, index?: number): void {
  const [step, { declared }] = decision.step(name);
  if (!declared.compensate) return;
  step.undoable = (step.undoable ?? 0) + 1;
  decision.writes.set(Field.done(++decision.run.undoable), JSON.stringify([name, index]));
}

export function completeStep(decision: Decision, name: string, output: string): void {
  const [step, { declared }] = decision.step(name);
  Object.assign(step, { state: "completed", finishedAt: decision.now });
  decision.writes.set(Field.stepOutput(name), output);
  decision.record("step.completed", name, undefined, declared.on);
}

export function closeStep(decision: Decision, name: string, state: "skipped" | "cancelled"): void {
  Object.assign(decision.step(name)[0], { state, finishedAt: decision.now });
  decision.record(`step.${state}`, name);
}

function isTolerated(decision: Decision, name: string): boolean {
  const [{ tolerated }, { declared }] = decision.step(name);
  return tolerated ?? declared.optional ?? false;
}

/** With `spreads`, the failure reaches what depends on the step even if it is optional. */
export function failStep(
  decision: Decision,
  name: string,
  error: JobError,
  spreads = !isTolerated(decision, name),
): void {
  const [step, { declared }] = decision.step(name);
  Object.assign(step, { state: "failed", error, finishedAt: decision.now });
  decision.record("step.failed", name, error, declared.on);
  if (!spreads) return;
  const failed = new Set([name]);
  for (const other of decision.graph.nodes.keys()) {
    const [dependent] = decision.step(other);
    const cause = decision.needsOf(other).find((need) => failed.has(need) && !dependent.ignored?.includes(need));
    if (cause === undefined || dependent.state !== "pending") continue;
    failed.add(other);
    failStep(decision, other, errorOf("DependencyFailed", `It needs "${cause}", which failed`), false);
  }
  if (decision.run.ending || [...failed].every((one) => isTolerated(decision, one))) return;
  decision.run.error = { ...error, message: `The step "${name}" failed: ${error.message}`, step: name };
  beginEnding(decision, "failed");
}

/** A fault in the step's expressions or in its data fails the step, and not the decision. */
export function failingStep(decision: Decision, name: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    if (!(error instanceof ExpressionError || error instanceof TooLarge)) throw error;
    failStep(decision, name, errorOf(error.name, error.message));
  }
}

/** Nothing more starts. Waits are given up, and running work is left to end; a cancellation also reaches children. */
export function beginEnding(decision: Decision, ending: "failed" | "cancelled"): void {
  decision.run.ending = ending;
  for (const { id, kind } of [...decision.run.tasks]) {
    if (kind === "wait") dropTask(decision, id);
    else if (kind === "job") decision.commands.push({ type: "abandonJob", task: id });
    else if (ending === "cancelled")
      decision.commands.push({ type: "sendMessage", run: id, event: { type: "parentCancelled" } });
  }
  for (const [name, step] of Object.entries(decision.run.steps)) {
    if (isUnfinished(step) && step.state !== "running") closeStep(decision, name, "cancelled");
  }
}
