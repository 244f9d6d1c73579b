// A signal is kept in the run until a step takes it. Steps take them in the order in which they came.
import { Conflict, NotFound } from "../../base/errors/errors.ts";
import type { Decision } from "./decision.ts";
import type { GraphNode } from "./graph.ts";
import { Field, isUnfinished, type Run } from "./run.ts";

const MAX_WAITING_SIGNALS = 100;

type Mailbox = Pick<Run, "signals" | "signalOrder">;

const countsOf = ({ signals }: Mailbox, name: string): NonNullable<Run["signals"]>[string] | undefined =>
  signals && Object.hasOwn(signals, name) ? signals[name] : undefined;

export function requireAwaited({ graph }: Decision, name: string): void {
  if (![...graph.nodes.values()].some(({ signals }) => signals.includes(name)))
    throw new NotFound(`No step of the run waits for a signal named "${name}"`);
}

export function keepSignal({ run, graph, writes }: Decision, name: string, data: string): void {
  const counts = countsOf(run, name) ?? { sent: 0, taken: 0 };
  if (counts.sent - counts.taken >= MAX_WAITING_SIGNALS)
    throw new Conflict(`The run already holds ${MAX_WAITING_SIGNALS} signals named "${name}"`);
  run.signals = { ...run.signals, [name]: { ...counts, sent: counts.sent + 1 } };
  writes.set(Field.signal(name, counts.sent + 1), data);
  if ([...graph.nodes.values()].some(({ signals }) => signals.length > 1 && signals.includes(name)))
    run.signalOrder = [...(run.signalOrder ?? []), name];
}

/** Counts the oldest signal with one of these names as taken, and gives it. */
function take(mailbox: Mailbox, names: readonly string[]): { name: string; number: number } | undefined {
  const order = mailbox.signalOrder ?? [];
  for (const name of [...order.filter((one) => names.includes(one)), ...names]) {
    const counts = countsOf(mailbox, name);
    if (!counts || counts.taken >= counts.sent) continue;
    if (order.includes(name)) order.splice(order.indexOf(name), 1);
    return { name, number: ++counts.taken };
  }
  return undefined;
}

export const hasSignal = (mailbox: Mailbox, names: readonly string[]): boolean =>
  names.some((name) => (countsOf(mailbox, name)?.taken ?? 0) < (countsOf(mailbox, name)?.sent ?? 0));

/** Gives the step's output, if its signal is there. */
export function takeSignal(decision: Decision, { signals, declared }: GraphNode): string | undefined {
  const taken = take(decision.run, signals);
  const data = taken && decision.read(Field.signal(taken.name, taken.number));
  return taken && Array.isArray(declared.signal) ? `{"name":${JSON.stringify(taken.name)},"data":${data}}` : data;
}

/** Puts those that no step can take any more in the history. They are still kept, as a retry may make a step wait again. */
export function noteUnclaimedSignals(decision: Decision): void {
  const { signals, signalOrder } = decision.run;
  if (!signals || !hasSignal({ signals }, Object.keys(signals))) return;
  const left: Mailbox = structuredClone({ signals, signalOrder });
  for (const node of decision.graph.nodes.values())
    if (isUnfinished(decision.step(node.name)[0])) take(left, node.signals);
  for (const [name, counts] of Object.entries(signals)) {
    for (let number = (countsOf(left, name)?.taken ?? 0) + 1; number <= counts.sent; number++) {
      if (counts.unclaimed?.includes(number)) continue;
      counts.unclaimed = [...(counts.unclaimed ?? []), number];
      decision.history.push({ event: "signal.unclaimed", at: decision.now, signal: { name, number } });
    }
  }
}
