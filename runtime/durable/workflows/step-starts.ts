import { milliseconds } from "../../base/config/units.ts";
import { ExpressionError, type Scope } from "../../base/expressions/expressions.ts";
import { asDuration, asStorable, asTime, TooLarge } from "../../base/json/arguments.ts";
import type { Decision } from "./decision.ts";
import type { GraphNode } from "./graph.ts";
import { Field } from "./run.ts";
import { closeStep, failingStep } from "./step-ends.ts";
import { beginItems } from "./step-items.ts";
import { beginWaiting, dispatch } from "./step-tasks.ts";

const MAX_CHILD_DEPTH = 16;

/** The JSON of a repeated step's last output. */
export const previousOf = (decision: Decision, name: string): string =>
  decision.step(name)[0].rounds === undefined ? "null" : decision.read(Field.stepOutput(name));

function sleepOf(decision: Decision, { declared, sleep, reads }: GraphNode): number {
  const value = sleep?.(decision.scope(reads));
  try {
    return declared.sleep ? asDuration(value, "sleep") : Math.max(0, asTime(value, "sleepUntil") - decision.now);
  } catch (error) {
    throw new ExpressionError(`${(error as Error).message}. It is ${JSON.stringify(value)?.slice(0, 100)}.`);
  }
}

/** A step without `repeat` has one round. */
export function beginRound(decision: Decision, node: GraphNode): void {
  const { name, declared, input, reads, until } = node;
  decision.step(name)[0].state = "running";
  failingStep(decision, name, () => {
    const previous = until && previousOf(decision, name);
    const scope = (): Scope =>
      previous ? { ...decision.scope(reads), previous: JSON.parse(previous) } : decision.scope(reads);
    const text = input ? asStorable(input(scope()), "The step's input") : decision.read(Field.input);
    if (declared.compensate) decision.writes.set(Field.stepInput(name), text);
    dispatch(decision, node, text, undefined, previous);
  });
}

function beginWork(decision: Decision, node: GraphNode): void {
  decision.step(node.name)[0].state = "running";
  if (node.declared.workflow && (decision.run.parent?.depth ?? 0) >= MAX_CHILD_DEPTH) {
    throw new TooLarge(`Child runs may be nested at most ${MAX_CHILD_DEPTH} deep`);
  }
  if (node.each) beginItems(decision, node);
  else beginRound(decision, node);
}

export function startStep(decision: Decision, node: GraphNode): void {
  const { name, declared, condition } = node;
  failingStep(decision, name, () => {
    if (condition && !condition(decision.scope(node.reads))) {
      closeStep(decision, name, "skipped");
      return;
    }
    decision.step(name)[0].startedAt = decision.now;
    decision.record("step.started", name, undefined, declared.on);
    if (node.sleep) beginWaiting(decision, name, sleepOf(decision, node));
    else if (declared.signal)
      beginWaiting(decision, name, declared.timeout ? milliseconds(declared.timeout) : undefined);
    else beginWork(decision, node);
  });
}
