// What a person or a handler can ask of a run. Each throws if the run is in no state for it.
import { Conflict, NotFound } from "../../base/errors/errors.ts";
import { requeueFailedCompensations } from "./compensation.ts";
import type { Decision } from "./decision.ts";
import { isOver, isUnfinished } from "./run.ts";
import { keepSignal, requireAwaited } from "./signals.ts";
import { beginEnding, closeStep, dropTask, errorOf, failStep, killTask } from "./step-ends.ts";

function requireLive({ run }: Decision): void {
  if (isOver(run) || run.ending)
    throw new Conflict(`The run is ${isOver(run) ? run.state : `on its way to being ${run.ending}`}`);
}

/** It is kept until a step waits for it. */
export function signal(decision: Decision, name: string, data: string): void {
  requireAwaited(decision, name);
  requireLive(decision);
  keepSignal(decision, name, data);
}

/** Cancelling twice is no error. */
export function cancel(decision: Decision): void {
  const { run } = decision;
  if (run.ending === "cancelled") return;
  if (run.state !== "running") throw new Conflict(`The run is ${run.state}`);
  run.error ??= errorOf("Cancelled", "The run was cancelled");
  beginEnding(decision, "cancelled");
}

export function compensate(decision: Decision): void {
  const { run } = decision;
  if (!isOver(run) || !run.undoFailures) throw new Conflict("The run has no failed compensation to try again");
  requeueFailedCompensations(decision);
  Object.assign(run, { state: "compensating", finishedAt: undefined });
}

export function fail(decision: Decision, name: string, reason = "It was failed by request"): void {
  const [step] = decision.step(name);
  if (!isUnfinished(step)) throw new Conflict(`The step "${name}" is ${step.state}`);
  for (const { id } of decision.tasksOf(name)) killTask(decision, id);
  failStep(decision, name, errorOf("Failed", reason), true);
}

export function relaxDependency(decision: Decision, name: string, need: string, how: "removed" | "ignored"): void {
  const [step] = decision.step(name);
  if (!decision.needsOf(name).includes(need)) throw new NotFound(`The step "${name}" does not need "${need}"`);
  requireLive(decision);
  if (step.state !== "pending") throw new Conflict(`The step "${name}" is ${step.state}`);
  step[how] = [...new Set([...(step[how] ?? []), need])];
  if (how === "ignored") decision.step(need)[0].tolerated = true;
  decision.record(how === "removed" ? "step.dependencyRemoved" : "step.dependencyIgnored", name);
}

export function detach(decision: Decision, name: string): void {
  const [step, { declared }] = decision.step(name);
  if (!declared.workflow || step.state !== "running")
    throw new Conflict(`The step "${name}" has no child run under way`);
  if (step.items && step.items.next < step.items.total)
    throw new Conflict(`The step "${name}" has items that have not started`);
  for (const { id } of decision.tasksOf(name)) dropTask(decision, id);
  closeStep(decision, name, "skipped");
}
