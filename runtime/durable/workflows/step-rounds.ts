// A step with `repeat`. A round adds nothing to the history, and overwrites the last one's output, so a run does not grow.
import { milliseconds } from "../../base/config/units.ts";
import type { Decision } from "./decision.ts";
import type { GraphNode } from "./graph.ts";
import { Field } from "./run.ts";
import { closeStep, completeStep, errorOf, failingStep, failStep, noteCompensable } from "./step-ends.ts";
import { beginRound, previousOf } from "./step-starts.ts";
import { beginWaiting } from "./step-tasks.ts";

const DEFAULT_MAX = 100;

export function endRound(decision: Decision, node: GraphNode, output: string): void {
  const { name, declared, reads, until } = node;
  const { every, max = DEFAULT_MAX, until: condition } = declared.repeat ?? {};
  const [step] = decision.step(name);
  const scope = {
    ...decision.scope(reads),
    output: JSON.parse(output),
    previous: JSON.parse(previousOf(decision, name)),
  };
  const rounds = (step.rounds ?? 0) + 1;
  step.rounds = rounds;
  decision.writes.set(Field.stepOutput(name), output);
  failingStep(decision, name, () => {
    if (until?.(scope)) {
      noteCompensable(decision, name);
      completeStep(decision, name, output);
    } else if (rounds >= max)
      failStep(
        decision,
        name,
        errorOf("TooManyRounds", `After its max of ${max} rounds, "${condition}" was still not true`),
      );
    else if (decision.run.ending) closeStep(decision, name, "cancelled");
    else if (every) beginWaiting(decision, name, milliseconds(every));
    else beginRound(decision, node);
  });
}
