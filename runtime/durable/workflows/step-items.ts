// A step with `each`.
import { ExpressionError, type Scope } from "../../base/expressions/expressions.ts";
import { asStorable, TooLarge } from "../../base/json/arguments.ts";
import type { Decision } from "./decision.ts";
import type { GraphNode } from "./graph.ts";
import { Field, type StepRun, type TaskResult } from "./run.ts";
import { closeStep, completeStep, errorOf, failStep, noteCompensable } from "./step-ends.ts";
import { dispatch } from "./step-tasks.ts";

type Items = NonNullable<StepRun["items"]>;

const MAX_ITEMS = 100_000;
/** For the inputs of a step's items together, and likewise their outputs, and their failures. */
const MAX_ITEMS_LENGTH = 15 * 2 ** 20;
const DEFAULT_CONCURRENCY = 10;
const LONGEST_FAILURE = 500;

/** Every item's input is worked out here, as the step starts, so that running an item reads nothing large. */
function itemInputs({ each, input }: GraphNode, scope: Scope): string[] {
  const items = each?.(scope);
  if (!Array.isArray(items))
    throw new ExpressionError(`each must give a list, not ${JSON.stringify(items)?.slice(0, 100)}`);
  if (items.length > MAX_ITEMS) throw new TooLarge(`each gave ${items.length} items, and the limit is ${MAX_ITEMS}`);
  let length = 0;
  return items.map((item, index) => {
    const itemScope = { item, index, input: scope.input, steps: scope.steps };
    const text = asStorable(input ? input(itemScope) : item, "An item's input");
    length += text.length;
    if (length > MAX_ITEMS_LENGTH) throw new TooLarge("The items' inputs are together larger than the limit of 15MB");
    return text;
  });
}

export function beginItems(decision: Decision, node: GraphNode): void {
  const inputs = itemInputs(node, decision.scope(node.reads));
  for (const [index, text] of inputs.entries()) decision.writes.set(Field.stepInput(node.name, index), text);
  decision.step(node.name)[0].items ??= { total: inputs.length, next: 0, done: 0, redo: [] };
}

export function endItem(decision: Decision, name: string, index: number, result: TaskResult): void {
  const [step, { declared }] = decision.step(name);
  const items = step.items as Items;
  const { failed = 0 } = items;
  if ("output" in result) {
    noteCompensable(decision, name, index);
    items.done++;
    decision.writes.set(Field.stepOutput(name, index), result.output);
  } else if ("error" in result && (declared.tolerate === true || failed < Number(declared.tolerate ?? 0))) {
    const { stack: _, message, ...error } = result.error;
    items.failed = failed + 1;
    decision.writes.set(Field.stepOutput(name, index), "null");
    decision.writes.set(
      Field.failure(name, items.failed),
      JSON.stringify({ index, error: { ...error, message: message.slice(0, LONGEST_FAILURE) } }),
    );
  } else {
    items.redo.push(index);
    const beyond = failed > 0 ? `, after the ${failed} that it tolerates` : "";
    if ("error" in result)
      step.error ??= { ...result.error, message: `Item ${index} failed${beyond}: ${result.error.message}` };
  }
}

function completeItems(decision: Decision, { name, declared }: GraphNode, { total, failed = 0 }: Items): void {
  const output = `[${decision.readAll(Array.from({ length: total }, (_, index) => Field.stepOutput(name, index)))}]`;
  const failures = decision.readAll(Array.from({ length: failed }, (_, index) => Field.failure(name, index + 1)));
  const list = JSON.stringify(failures.map((text) => JSON.parse(text)).sort((a, b) => a.index - b.index));
  const tooLarge = output.length > MAX_ITEMS_LENGTH ? "outputs" : list.length > MAX_ITEMS_LENGTH && "failures";
  if (tooLarge) {
    failStep(
      decision,
      name,
      errorOf("RangeError", `The items' ${tooLarge} are together larger than the limit of 15MB`),
    );
    return;
  }
  if (declared.tolerate) decision.writes.set(Field.failures(name), list);
  completeStep(decision, name, output);
}

/** Keeps a step's items running up to its concurrency, and ends the step when they have ended. */
export function advanceItems(decision: Decision, node: GraphNode): void {
  const { name, declared } = node;
  const [{ items, error }] = decision.step(name);
  if (!items) return;
  const active = decision.tasksOf(name).length;
  const room = error || decision.run.ending ? 0 : (declared.concurrency ?? DEFAULT_CONCURRENCY) - active;
  const indexes = items.redo.splice(0, room);
  while (indexes.length < room && items.next < items.total) indexes.push(items.next++);
  const inputs = decision.readAll(indexes.map((index) => Field.stepInput(name, index)));
  for (const [at, index] of indexes.entries()) dispatch(decision, node, inputs[at] ?? "null", index);
  if (active + indexes.length > 0) return;

  if (error) failStep(decision, name, error);
  else if (items.done + (items.failed ?? 0) < items.total) closeStep(decision, name, "cancelled");
  else completeItems(decision, node, items);
}
