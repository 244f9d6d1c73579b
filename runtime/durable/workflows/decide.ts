// What comes next for a run, given its graph and the events since its last change.
//
// `decide` does no I/O, but it is not a pure function:
//
// - It works by changing the `Decision` that it is given, and the run inside that. If it throws, both are half changed,
//   and must be thrown away.
// - It reads no clock and makes no random id itself: the time is `decision.now`, and a task's id is the run's key and a
//   counter. But it evaluates the workflow's expressions, which can read the clock (`"now" | date`) or pick at random
//   (`sample`).
//
// The engine may call it several times for the same events, and stores only the last decision. A stored decision is never
// made again, so workflows do not have to be deterministic.
import { ExpressionError } from "../../base/expressions/expressions.ts";
import { asStorable, TooLarge } from "../../base/json/arguments.ts";
import { compensateNext, endCompensation } from "./compensation.ts";
import type { Decision } from "./decision.ts";
import type { Graph, GraphNode } from "./graph.ts";
import * as interventions from "./interventions.ts";
import { retry } from "./retry.ts";
import {
  Field,
  type IncomingEvent,
  isOver,
  isUnfinished,
  type NewRun,
  type Run,
  type Task,
  type TaskResult,
} from "./run.ts";
import { noteUnclaimedSignals, takeSignal } from "./signals.ts";
import { beginEnding, closeStep, completeStep, dropTask, errorOf, failStep, noteCompensable } from "./step-ends.ts";
import { advanceItems, endItem } from "./step-items.ts";
import { endRound } from "./step-rounds.ts";
import { beginRound, startStep } from "./step-starts.ts";

export function initialRun(
  { id, workflow, key, named, parent, requestId, traceparent }: NewRun,
  graph: Graph,
  now: number,
): Run {
  const steps = Object.fromEntries([...graph.nodes.keys()].map((name) => [name, { state: "pending" as const }]));
  return {
    id,
    workflow,
    key,
    named,
    parent,
    requestId,
    traceparent,
    createdAt: now,
    state: "running",
    steps,
    tasks: [],
    lastTask: 0,
    undoable: 0,
    historyLength: 0,
  };
}

const timedOut = (what: string, timeout: string | undefined): TaskResult => ({
  error: errorOf("Timeout", `${what} within its timeout of ${timeout}`),
});

/** A child that this run stopped has not failed for a reason of its own. */
function childResult(decision: Decision, { step, late, warned }: Task, result: TaskResult): TaskResult {
  if (!("error" in result)) return result;
  if (late) return timedOut("The child run did not finish", decision.step(step)[1].declared.timeout);
  return decision.run.ending === "cancelled" || (warned && result.error.name === "Cancelled")
    ? { abandoned: true }
    : result;
}

function endTask(decision: Decision, id: string, reported: TaskResult, attempts = 1): void {
  const task = dropTask(decision, id);
  // It was failed or detached in the meantime.
  if (!task) return;
  const { step: name, index } = task;
  const result = task.kind === "child" ? childResult(decision, task, reported) : reported;
  const [step, node] = decision.step(name);
  if (task.kind === "undo") {
    endCompensation(decision, task, result);
    return;
  }
  step.attempts = Math.max(step.attempts ?? 0, attempts);
  if (step.items && index !== undefined) endItem(decision, name, index, result);
  else if ("output" in result && node.until) endRound(decision, node, result.output);
  else if ("output" in result) {
    noteCompensable(decision, name);
    completeStep(decision, name, result.output);
  } else if ("error" in result) failStep(decision, name, result.error);
  else closeStep(decision, name, "cancelled");
}

/** A child that is late is cancelled, and its step ends when it has, so that undoing goes in reverse order. */
function endTimer(decision: Decision, id: string): void {
  const task = decision.task(id);
  if (!task) return;
  const [, node] = decision.step(task.step);
  if (task.kind === "child") {
    task.late = true;
    decision.commands.push({ type: "sendMessage", run: id, event: { type: "parentCancelled" } });
  } else if (node.until) {
    dropTask(decision, id);
    beginRound(decision, node);
  } else if (node.sleep) endTask(decision, id, { output: "null" });
  else
    endTask(decision, id, timedOut(`The signal "${node.signals.join('" or "')}" did not come`, node.declared.timeout));
}

/** Children are treated as the run's own steps are: their work may end, but no one waits for a sleep or a signal. */
function giveUpWaiting(decision: Decision): void {
  const { run } = decision;
  if (run.impatient && !run.ending && run.tasks.some(({ kind }) => kind === "wait")) interventions.cancel(decision);
  for (const task of run.tasks) {
    if (task.kind !== "child" || task.warned || run.ending === "cancelled") continue;
    if (!run.ending && !run.impatient && !decision.step(task.step)[0].error) continue;
    task.warned = true;
    decision.commands.push({ type: "sendMessage", run: task.id, event: { type: "parentFailing" } });
  }
}

function applyEvent(decision: Decision, event: IncomingEvent): void {
  if (event.type === "ended") endTask(decision, event.task, event.result, event.attempts);
  else if (event.type === "timer") endTimer(decision, event.task);
  else if (event.type === "signal") interventions.signal(decision, event.name, event.data);
  else if (event.type === "fail") interventions.fail(decision, event.step, event.reason);
  else if (event.type === "removeDependency")
    interventions.relaxDependency(decision, event.step, event.need, "removed");
  else if (event.type === "ignoreDependency")
    interventions.relaxDependency(decision, event.step, event.need, "ignored");
  else if (event.type === "detach") interventions.detach(decision, event.step);
  else if (event.type === "retry") retry(decision, event.graph);
  else if (event.type === "compensate") interventions.compensate(decision);
  else if (event.type === "parentFailing") decision.run.impatient = true;
  // A parent's cancellation may find that its child has already ended.
  else if (event.type === "cancel" || decision.run.state === "running") interventions.cancel(decision);
}

function deliverSignal(decision: Decision, node: GraphNode): void {
  const [task] = node.signals.length > 0 ? decision.tasksOf(node.name) : [];
  const output = task && takeSignal(decision, node);
  if (task && output !== undefined) endTask(decision, task.id, { output });
}

/** One pass is enough, as each step comes after those that it needs. */
function advanceSteps(decision: Decision): void {
  // After a retry a finished step can have an unfinished one above it, which what is below must wait for too.
  const cleared = new Set<string>();
  for (const node of decision.graph.nodes.values()) {
    const [step] = decision.step(node.name);
    const isClear = decision.needsOf(node.name).every((need) => cleared.has(need) || step.ignored?.includes(need));
    if (step.state === "pending" && isClear) startStep(decision, node);
    if (step.state === "running") advanceItems(decision, node);
    if (step.state === "waiting") deliverSignal(decision, node);
    if (isClear && !isUnfinished(step)) cleared.add(node.name);
  }
}

function finish(decision: Decision, state: "completed" | "failed" | "cancelled"): void {
  const { run, graph } = decision;
  Object.assign(run, { state, finishedAt: decision.now });
  if (run.announced) return;
  run.announced = true;
  decision.record(`run.${state}`, undefined, run.error, graph.on);
  if (!run.parent) return;
  const { error = errorOf("Error", "") } = run;
  const failure = {
    ...error,
    message: `The child run ${run.id} of ${run.workflow} ${state === "failed" ? "failed" : "was cancelled"}: ${error.message}`,
  };
  const result = state === "completed" ? { output: decision.read(Field.output) } : { error: failure };
  decision.commands.push({
    type: "sendMessage",
    run: run.parent.run,
    event: { type: "ended", task: run.parent.task, result },
  });
}

function tryToComplete(decision: Decision): void {
  try {
    decision.writes.set(
      Field.output,
      asStorable(decision.graph.output(decision.scope(decision.graph.outputReads)), "The run's output"),
    );
    finish(decision, "completed");
  } catch (error) {
    if (!(error instanceof ExpressionError || error instanceof TooLarge)) throw error;
    decision.run.error = errorOf(error.name, error.message);
    beginEnding(decision, "failed");
  }
}

/** Applies the events to the run, then all that follows from them. */
export function decide(decision: Decision, events: readonly IncomingEvent[]): void {
  const { run } = decision;
  for (const event of events) applyEvent(decision, event);
  if (isOver(run)) return;
  const wasEnding = run.ending;
  advanceSteps(decision);
  giveUpWaiting(decision);
  // A failure late in the pass may have left an earlier step with items that will now never start.
  if (run.ending !== wasEnding) advanceSteps(decision);
  noteUnclaimedSignals(decision);
  if (!run.ending && !Object.values(run.steps).some(isUnfinished)) tryToComplete(decision);
  if (!run.ending || run.tasks.length > 0) return;
  if (run.undoable === 0) finish(decision, run.ending);
  else {
    run.state = "compensating";
    compensateNext(decision);
  }
}
