import { fromWire, toWire, type WireError } from "../../base/errors/wire.ts";
import { detach } from "../attachments.ts";
import { BEGUN, type Entry, In, LOAD, MAX_VALUE_LENGTH, Out, type OutKind, tooLarge } from "../protocol.ts";
import { REHASH_AFTER } from "../rehash.ts";
import { GuestCall } from "./call.ts";
import { type CallContext, type ContextClass, contextClass } from "./context.ts";
import { runFinalizers } from "./finalizers.ts";
import { tracking } from "./frames.ts";
import { installGlobals } from "./globals.ts";
import { answer, callThatAsked, refuse, rehashWaiters } from "./host.ts";
import { withAttachments } from "./incoming.ts";
import { link, shared } from "./link.ts";
import { cancel, isByteSource, pull, sendAttachments } from "./outgoing.ts";
import { isActive, isThenable, trackPromises, whenQuiet } from "./promises.ts";
import { send } from "./result-buffer.ts";
import { resultFlaw } from "./result-flaw.ts";
import { addRunning, endRunning, findRunning, rehashRunning, someCallWaitsForOthers } from "./running.ts";
import { shiftDate } from "./shift-date.ts";
import { Tagged, TaggedWithBytes } from "./tagged.ts";
import { fire, limitLeftovers, runDetached } from "./timers.ts";
import { beginChain, endPiece, enter, leave } from "./zone.ts";

export type GuestHandler = (input: unknown, context: CallContext) => unknown;
/** Stands between the host and a kind of handler whose input or result is more than data. */
export type Adapter = (handler: GuestHandler, input: never, context: CallContext) => unknown;

/** What a feature adds inside an isolate. */
export interface GuestFeature {
  /** Its members of `ctx`. */
  readonly capabilities?: readonly object[];
  readonly adapters?: Readonly<Record<string, Adapter>>;
  /** What it puts around other features' adapters, by their names. */
  readonly wrappers?: Readonly<Record<string, (adapter: Adapter) => Adapter>>;
  /** Makes the JSON of what the handler of a job or a step, or middleware around one, has returned. */
  readonly outputJson?: (call: GuestCall, output: unknown, toJson: (value: unknown) => string) => string;
}

export interface GuestParts {
  /** What `runtime:app` exports. */
  readonly helpers: object;
  readonly features: readonly GuestFeature[];
}

type Exports = Record<string, unknown>;
type ModuleBody = (
  helpers: object,
  hooks: typeof tracking,
  importModule: (name: string) => unknown,
) => Promise<Exports>;

/** esbuild evaluates a required module on first use. */
declare function require(module: "./node/modules"): typeof import("./node/modules.ts");
declare function require(module: "./in-node"): typeof import("./in-node.ts");

const importNodeModule = (name: string): unknown => require("./node/modules").importedModule(name);

/** The CPU time that an aborted call has left for its `finally` blocks and abort listeners. */
const CLEAN_UP_MS = 100;

let sinceRehash = 0;
let exported: Exports = {};
let load: () => Promise<void>;
let Context: ContextClass;
let adapters: Readonly<Record<string, Adapter>>;
let outputJson: GuestFeature["outputJson"];

function finish(id: number, kind: OutKind, json: string): void {
  const call = findRunning(id);
  if (!call) return;
  if (call.onReturn) runDetached(call.onReturn);
  endRunning(call);
  send(kind, id, json);
  limitLeftovers(call);
}

function fail(id: number, thrown: unknown): void {
  let json = JSON.stringify(toWire(thrown));
  if (json.length > MAX_VALUE_LENGTH) json = JSON.stringify(toWire(tooLarge("The handler's error")));
  finish(id, Out.error, json);
}

function toJson(result: unknown): string {
  let json: string;
  try {
    json = JSON.stringify(result) ?? "";
  } catch (error) {
    throw resultFlaw(result) ?? error;
  }
  if (json.length > MAX_VALUE_LENGTH) throw tooLarge("The handler's result");
  return json;
}

/** Ends a call whose stream is over. Unlike one that was stopped, it can still use its `ctx` to clean up. */
function endStreaming(call: GuestCall, failure: unknown): void {
  if (!call.isRunning) return;
  endRunning(call);
  if (failure !== undefined) {
    call.controller ??= new AbortController();
    call.controller.abort(failure);
  }
  limitLeftovers(call);
}

function succeedWithBytes(id: number, result: unknown): void {
  const call = findRunning(id);
  if (!call) return;
  const { rest, attachments } = detach(result, isByteSource, "The handler's result");
  const json = toJson(rest);
  if (call.onReturn) runDetached(call.onReturn);
  call.onReturn = undefined;
  sendAttachments(attachments, call, (failure) => endStreaming(call, failure));
  if (attachments.every(({ content }) => content instanceof Uint8Array)) finish(id, Out.tagged, json);
  else send(Out.tagged, id, json);
}

function succeed(id: number, result: unknown): void {
  try {
    const isTagged = result instanceof Tagged;
    if (isTagged && result instanceof TaggedWithBytes) {
      succeedWithBytes(id, result.value);
      return;
    }
    const value = isTagged ? result.value : result;
    const call = findRunning(id);
    const json = outputJson && call?.context.job ? outputJson(call, value, toJson) : toJson(value);
    finish(id, isTagged ? Out.tagged : Out.result, json);
  } catch (error) {
    fail(id, error);
  }
}

function invoke(name: string, adapter: string, input: unknown, call: GuestCall): unknown {
  if (name === LOAD) return load();
  const handler = exported[name];
  if (typeof handler !== "function") throw new TypeError(`The export "${name}" is not a function`);
  const context = new Context(call);
  const adapt = adapter === "" ? undefined : adapters[adapter];
  return adapt ? adapt(handler as GuestHandler, input as never, context) : handler(input, context);
}

function begin(entry: Extract<Entry, { 0: typeof In.call }>): void {
  const [, id, name, adapter, timeout, input, context, isInTransaction] = entry;
  // The host makes the count negative as it gives the isolate up, and moves every call that was not counted.
  if (Atomics.add(shared.counters, BEGUN, 1) < 0) return;
  const call = new GuestCall(id, name === LOAD ? undefined : timeout, context ?? {}, isInTransaction);
  addRunning(call);
  enter(call.zone);
  try {
    const result = invoke(name, adapter, input, call);
    if (!isThenable(result)) succeed(id, result);
    else {
      Promise.resolve(result).then(
        (value) => succeed(id, value),
        (error) => fail(id, error),
      );
    }
  } catch (error) {
    fail(id, error);
  }
}

function abort(id: number, reason: WireError): void {
  const call = findRunning(id);
  if (!call) return;
  endRunning(call);
  call.aborted = fromWire(reason);
  leave();
  if (!someCallWaitsForOthers()) call.cpuLeft = CLEAN_UP_MS;
  limitLeftovers(call);
  enter(call.zone);
  call.controller?.abort(call.aborted);
}

function handleAttached([, entry, places]: Extract<Entry, { 0: typeof In.attached }>, bytes: Uint8Array[]): void {
  if (entry[0] === In.call) entry[5] = withAttachments(entry[5], places, bytes, undefined);
  else if (entry[0] === In.answer) entry[2] = withAttachments(entry[2], places, bytes, callThatAsked(entry[1]));
  handle(entry, bytes);
}

function handle(entry: Entry, bytes: Uint8Array[]): void {
  if (entry[0] === In.call) begin(entry);
  else if (entry[0] === In.answer) answer(entry[1], entry[2]);
  else if (entry[0] === In.refusal) refuse(entry[1], entry[2]);
  else if (entry[0] === In.tick) fire(entry[1]);
  else if (entry[0] === In.attached) handleAttached(entry, bytes);
  else if (entry[0] === In.pull) pull(entry[1]);
  else if (entry[0] === In.cancel) cancel(entry[1], fromWire(entry[2]));
  else abort(entry[1], entry[2]);
}

function pump(batch: string, bytes: Uint8Array[] = []): void {
  const entries: Entry[] = JSON.parse(batch);
  let next = 0;
  sinceRehash += entries.length;
  if (sinceRehash >= REHASH_AFTER) {
    sinceRehash = 0;
    rehashRunning();
    rehashWaiters();
  }
  runFinalizers();
  const proceed = (): void => {
    for (let entry = entries[next++]; entry; entry = entries[next++]) {
      beginChain();
      handle(entry, bytes);
      endPiece();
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

function adaptersOf(features: readonly GuestFeature[]): Record<string, Adapter> {
  const all = Object.fromEntries(features.flatMap((feature) => Object.entries(feature.adapters ?? {})));
  for (const [name, wrap] of features.flatMap((feature) => Object.entries(feature.wrappers ?? {}))) {
    const adapter = all[name];
    if (!adapter) throw new Error(`No feature has an adapter named ${name}`);
    all[name] = wrap(adapter);
  }
  return all;
}

/** Prepares the isolate, and gives the function that the host calls with each batch. */
export function createPump({ helpers, features }: GuestParts): typeof pump {
  adapters = adaptersOf(features);
  outputJson = features.find((feature) => feature.outputJson)?.outputJson;
  trackPromises();
  if (link.node) require("./in-node").adaptNode(link.node);
  else installGlobals();
  if (link.settings.clockShift) shiftDate(link.settings.clockShift);
  // The runtime's own frames count towards this, and are taken out before anyone sees them.
  Error.stackTraceLimit = 24;
  Context = contextClass(features.flatMap((feature) => feature.capabilities ?? []));
  const defineModule = (body: ModuleBody): void => {
    Reflect.deleteProperty(globalThis, "defineModule");
    load = async () => {
      exported = await body(helpers, tracking, importNodeModule);
    };
  };
  Object.assign(globalThis, { defineModule });
  return pump;
}
