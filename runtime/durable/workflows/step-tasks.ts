import { milliseconds } from "../../base/config/units.ts";
import type { Decision } from "./decision.ts";
import type { GraphNode } from "./graph.ts";
import { Field } from "./run.ts";

/** Starts the job or the child run for a step, or for one of its items or rounds. */
export function dispatch(
  decision: Decision,
  { name, declared }: GraphNode,
  input: string,
  index?: number,
  previous?: string,
): void {
  if (!declared.workflow) {
    decision.commands.push({
      type: "enqueueStep",
      task: decision.addTask({ step: name, index, kind: "job" }),
      input,
      previous,
    });
    return;
  }
  const task = decision.addTask({ step: name, index, kind: "child", timed: declared.timeout ? true : undefined });
  decision.commands.push({ type: "startChild", task, workflow: declared.workflow, input });
  if (declared.timeout) decision.commands.push({ type: "startTimer", task, delay: milliseconds(declared.timeout) });
  if (index === undefined) decision.step(name)[0].child = task;
  else decision.writes.set(Field.child(name, index), JSON.stringify(task));
}

/** With no `delay`, only a signal ends the wait. */
export function beginWaiting(decision: Decision, name: string, delay: number | undefined): void {
  const task = decision.addTask({ step: name, kind: "wait", timed: delay === undefined ? undefined : true });
  if (delay !== undefined) decision.commands.push({ type: "startTimer", task, delay });
  decision.step(name)[0].state = "waiting";
}
