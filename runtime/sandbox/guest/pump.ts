import { fromWire, toWire, type WireError } from "../../errors/wire.ts";
import { BEGUN, type Entry, In, LOAD, MAX_VALUE_LENGTH, Out, tooLarge } from "../protocol.ts";
import { type ContextClass, contextClass } from "./context.ts";
import { installGlobals } from "./globals.ts";
import { answer, refuse } from "./host.ts";
import { now, shared } from "./link.ts";
import { send } from "./outbox.ts";
import { Tagged } from "./tagged.ts";
import { clearTimersOf, fire } from "./timers.ts";
import { Call, enter, isActive, leave, trackPromises, whenQuiet } from "./zone.ts";

type Exports = Record<string, unknown>;
type ModuleBody = (helpers: object) => Promise<Exports>;

/** The CPU time that an aborted call has left for its `finally` blocks and abort listeners. */
const CLEAN_UP_MS = 100;

const calls = new Map<number, Call>();
let exported: Exports = {};
let load: () => Promise<void>;
let Context: ContextClass;

function fail(id: number, thrown: unknown): void {
  if (!calls.delete(id)) return;
  let json = JSON.stringify(toWire(thrown));
  if (json.length > MAX_VALUE_LENGTH) json = JSON.stringify(toWire(tooLarge("The handler's error")));
  send(Out.error, id, json);
}

function succeed(id: number, result: unknown): void {
  try {
    const isTagged = result instanceof Tagged;
    const json = JSON.stringify(isTagged ? result.value : result) ?? "";
    if (json.length > MAX_VALUE_LENGTH) throw tooLarge("The handler's result");
    if (calls.delete(id)) send(isTagged ? Out.tagged : Out.result, id, json);
  } catch (error) {
    fail(id, error);
  }
}

function invoke(name: string, input: unknown, call: Call): unknown {
  if (name === LOAD) return load();
  const handler = exported[name];
  if (typeof handler !== "function") throw new TypeError(`The export "${name}" is not a function`);
  return handler(input, new Context(call));
}

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === "function";

function begin([, id, name, timeout, input, context]: Extract<Entry, { 0: typeof In.call }>): void {
  // The host makes the count negative as it gives the isolate up, and moves every call that was not counted.
  if (Atomics.add(shared.counters, BEGUN, 1) < 0) return;
  const call = new Call(id, name === LOAD ? Number.POSITIVE_INFINITY : now() + timeout, context);
  calls.set(id, call);
  enter({ call });
  try {
    const result = invoke(name, input, call);
    if (!isThenable(result)) succeed(id, result);
    else {
      result.then(
        (value) => succeed(id, value),
        (error) => fail(id, error),
      );
    }
  } catch (error) {
    fail(id, error);
  }
}

function abort(id: number, reason: WireError): void {
  const call = calls.get(id);
  if (!call) return;
  calls.delete(id);
  call.aborted = fromWire(reason);
  leave();
  call.cpuLeft = CLEAN_UP_MS;
  clearTimersOf(call);
  enter({ call });
  call.controller?.abort(call.aborted);
}

function handle(entry: Entry): void {
  if (entry[0] === In.call) begin(entry);
  else if (entry[0] === In.answer) answer(entry[1], entry[2]);
  else if (entry[0] === In.refusal) refuse(entry[1], entry[2]);
  else if (entry[0] === In.tick) fire(entry[1]);
  else abort(entry[1], entry[2]);
}

function pump(batch: string): void {
  const entries: Entry[] = JSON.parse(batch);
  let next = 0;
  const proceed = (): void => {
    for (let entry = entries[next++]; entry; entry = entries[next++]) {
      handle(entry);
      // Anything but a call may have resolved a promise, which shows only once its callbacks run.
      if (isActive() || entry[0] !== In.call) {
        whenQuiet(proceed);
        return;
      }
    }
    leave();
  };
  proceed();
}

/** Prepares the isolate. `helpers` is what `runtime:app` exports, and `capabilities` is what `ctx` offers. */
export function createPump(helpers: object, capabilities: readonly object[]): (batch: string) => void {
  trackPromises();
  installGlobals();
  Context = contextClass(capabilities);
  Object.assign(globalThis, {
    defineModule(body: ModuleBody): void {
      Reflect.deleteProperty(globalThis, "defineModule");
      load = async () => {
        exported = await body(helpers);
      };
    },
  });
  return pump;
}
