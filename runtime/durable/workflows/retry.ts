// Takes a failed run back to the steps that did not finish, on its own graph or on the one that is deployed now.
import { isDeepStrictEqual } from "node:util";
import { Conflict } from "../../base/errors/errors.ts";
import type { Decision } from "./decision.ts";
import { type Graph, type GraphNode, graphOf, kindOf } from "./graph.ts";
import { Field, type StepRun } from "./run.ts";

/** Whether some of its work is done and has not been undone, so that it must not run again. */
const hasResults = ({ state, items }: StepRun, { declared }: GraphNode): boolean =>
  state === "completed" || (!declared.compensate && (items?.done ?? 0) > 0);

/** Why a step's results cannot stand for those of the step of that name in the other graph. */
function mismatchOf(decision: Decision, name: string, latest: Graph): string | undefined {
  const [step, node] = decision.step(name);
  if (!hasResults(step, node)) return undefined;
  const { declared } = node;
  const now = latest.nodes.get(name)?.declared;
  if (!now) return "is no longer there";
  const isWork = (kind: string | undefined): boolean => kind === "handler" || kind === "job";
  const [before, after] = [kindOf(declared), kindOf(now)];
  if (before !== after && !(isWork(before) && isWork(after))) return `was a ${before} step, and is now a ${after} step`;
  const isListChanged =
    step.state === "completed" ? !declared.each !== !now.each : !isDeepStrictEqual(declared.each, now.each);
  if (isListChanged) return "has another each";
  if (now.compensate) return "now has a compensate, which cannot undo what it did without one";
  const isSettled = (need: string): boolean => ["completed", "skipped"].includes(decision.run.steps[need]?.state ?? "");
  const unmet = now.needs?.find((need) => !declared.needs?.includes(need) && !isSettled(need));
  return unmet && `now needs "${unmet}", which did not run before it`;
}

function changeGraph(decision: Decision, text: string): void {
  const { run, graph: former } = decision;
  const latest = graphOf(text);
  for (const name of former.nodes.keys()) {
    const mismatch = mismatchOf(decision, name, latest);
    if (mismatch)
      throw new Conflict(
        `The run cannot go on with the latest graph: the step "${name}" has done work, and ${mismatch}.`,
      );
  }
  for (const name of former.nodes.keys()) if (!latest.nodes.has(name)) delete run.steps[name];
  for (const { name, declared } of latest.nodes.values()) {
    const old = former.nodes.get(name)?.declared;
    const step = old && run.steps[name];
    const isDecidedAnew = step?.state === "skipped" && !step.startedAt && old?.if !== declared.if;
    const isReshaped =
      step?.state !== "completed" &&
      (!isDeepStrictEqual(old?.each, declared.each) || !old?.repeat !== !declared.repeat);
    if (!step || isDecidedAnew || (isReshaped && step.state !== "skipped")) run.steps[name] = { state: "pending" };
    else if (step.state !== "completed" && old?.compensate)
      Object.assign(step, { items: undefined, rounds: undefined });
  }
  decision.graph = latest;
  decision.writes.set(Field.graph, text);
  run.graphChanges = (run.graphChanges ?? 0) + 1;
}

/** Items whose failure was tolerated get another try with the rest. */
function itemsToResume(decision: Decision, name: string, items: StepRun["items"]): StepRun["items"] {
  if (!items?.failed) return items;
  const failures = decision.readAll(Array.from({ length: items.failed }, (_, index) => Field.failure(name, index + 1)));
  return { ...items, failed: 0, redo: [...failures.map((text): number => JSON.parse(text).index), ...items.redo] };
}

export function retry(decision: Decision, latestGraph?: string): void {
  const { run } = decision;
  if (run.state === "compensating" || run.undoFailures) {
    throw new Conflict(
      `A compensation is unfinished. ${run.undoFailures ? "Try it again with compensate" : "Wait for it"}, then retry.`,
    );
  }
  if (run.state !== "failed") throw new Conflict(`Only a failed run can be retried, and this one is ${run.state}`);
  if (run.parent) throw new Conflict(`This is a child run. Retry its parent, ${run.parent.run}.`);
  if (latestGraph !== undefined) changeGraph(decision, latestGraph);
  const rerun = new Set<string>();
  for (const { name, declared, reads, listReads } of decision.graph.nodes.values()) {
    const [{ state, startedAt, items, rounds, removed, ignored, tolerated }] = decision.step(name);
    const readsRerun = reads.steps.some((read) => rerun.has(read));
    // A condition may come out differently once what it reads has run again.
    const isUndecided = state === "skipped" && !startedAt && readsRerun;
    if (state === "completed" || (state === "skipped" && !isUndecided)) continue;
    // Items that finished and were not undone do not run again, unless the list itself is made anew.
    const isAfresh = declared.compensate || listReads.some((read) => rerun.has(read));
    run.steps[name] = {
      state: "pending",
      items: isAfresh ? undefined : itemsToResume(decision, name, items),
      // It goes on from its last output, with all of its rounds ahead of it.
      rounds: rounds === undefined || isAfresh || readsRerun ? undefined : 0,
      removed,
      ignored,
      tolerated,
    };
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
