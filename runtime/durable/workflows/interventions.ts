// What a person or a handler can ask of a run. Each throws if the run is in no state for it.
import { Conflict, NotFound } from "../../base/errors/errors.ts";
import { requeueFailedCompensations } from "./compensation.ts";
import type { Decision } from "./decision.ts";
import { Field, isOver, isUnfinished } from "./run.ts";
import { beginEnding, closeStep, dropTask, errorOf, failStep, killTask } from "./step-ends.ts";

const MAX_WAITING_SIGNALS = 100;

function requireLive({ run }: Decision): void {
  if (isOver(run) || run.ending)
    throw new Conflict(`The run is ${isOver(run) ? run.state : `on its way to being ${run.ending}`}`);
}

/** It is kept until a step waits for it. */
export function signal(decision: Decision, name: string, data: string): void {
  const awaited = [...decision.graph.nodes.values()].flatMap(({ declared }) => declared.signal ?? []);
  if (!awaited.includes(name)) throw new NotFound(`No step of the run waits for a signal named "${name}"`);
  requireLive(decision);
  const { run } = decision;
  const counts = (run.signals && Object.hasOwn(run.signals, name) && run.signals[name]) || { sent: 0, taken: 0 };
  const { sent, taken } = counts;
  if (sent - taken >= MAX_WAITING_SIGNALS)
    throw new Conflict(`The run already holds ${MAX_WAITING_SIGNALS} signals named "${name}"`);
  run.signals = { ...run.signals, [name]: { ...counts, sent: sent + 1 } };
  decision.writes.set(Field.signal(name, sent + 1), data);
}

/** Cancelling twice is no error. */
export function cancel(decision: Decision): void {
  const { run } = decision;
  if (run.ending === "cancelled") return;
  if (run.state !== "running") throw new Conflict(`The run is ${run.state}`);
  run.error ??= errorOf("Cancelled", "The run was cancelled");
  beginEnding(decision, "cancelled");
}

export function retry(decision: Decision): void {
  const { run } = decision;
  if (run.state === "compensating" || run.undoFailures) {
    throw new Conflict(
      `A compensation is unfinished. ${run.undoFailures ? "Try it again with compensate" : "Wait for it"}, then retry.`,
    );
  }
  if (run.state !== "failed") throw new Conflict(`Only a failed run can be retried, and this one is ${run.state}`);
  if (run.parent) throw new Conflict(`This is a child run. Retry its parent, ${run.parent.run}.`);
  const rerun = new Set<string>();
  for (const { name, declared, reads, listReads } of decision.graph.nodes.values()) {
    const [{ state, startedAt, items, removed, ignored, tolerated }] = decision.step(name);
    // A condition may come out differently once what it reads has run again.
    const isUndecided = state === "skipped" && !startedAt && reads.steps.some((read) => rerun.has(read));
    if (state === "completed" || (state === "skipped" && !isUndecided)) continue;
    // Items that finished and were not undone do not run again, unless the list itself is made anew.
    const isAfresh = declared.compensate || listReads.some((read) => rerun.has(read));
    run.steps[name] = { state: "pending", items: isAfresh ? undefined : items, removed, ignored, tolerated };
    rerun.add(name);
  }
  Object.assign(run, {
    state: "running",
    ending: undefined,
    error: undefined,
    finishedAt: undefined,
    announced: undefined,
  });
  decision.record("run.retried");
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
