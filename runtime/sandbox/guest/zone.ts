// Knows which call the running code belongs to, also after an `await`.
//
// The bundler turns `await` into `then`, and `then` is patched here to carry the zone along. That is what lets a
// call be charged for its own CPU time, and lets globals such as fetch and console act for the right call.
import { DEADLINE, RUNNING } from "../protocol.ts";
import { link, now, shared } from "./link.ts";

export class Call {
  cpuLeft: number = link.settings.cpu;
  /** Host requests and timers that are outstanding. */
  pending = 0;
  logged = 0;
  /** Once it has returned: when what it left running loses its reach. */
  expires: number | undefined;
  /** Why the host ended this call, if it did. */
  aborted: Error | undefined;
  controller: AbortController | undefined;
  /** Runs as the handler returns or throws, before the host hears of that. */
  onReturn: (() => void) | undefined;

  constructor(
    readonly id: number,
    /** Undefined for the evaluation of the module, whose timers last as long as the isolate. */
    readonly timeout: number | undefined,
    /** What the host and outer middleware established for it, such as `user`. */
    readonly context: Record<string, unknown>,
  ) {}
}

export interface Zone {
  readonly call: Call;
  /** The database transaction that the code is inside of. */
  readonly transaction?: number;
}

const IDLE: Zone = { call: new Call(0, undefined, {}) };
/** A promise that is resolved with another takes two turns of the microtask queue in which no callback runs. */
const QUIET_TURNS = 3;

const nativeThen = Promise.prototype.then;
const resolved = Promise.resolve();

let zone = IDLE;
let enteredAt = 0;
let active = false;

export const currentZone = (): Zone => zone;

/** Whether a promise has been chained or a callback has run since the last quiet moment. */
export const isActive = (): boolean => active;

export function enter(next: Zone): void {
  if (next.call !== zone.call) {
    const instant = now();
    if (zone !== IDLE) zone.call.cpuLeft -= instant - enteredAt;
    enteredAt = instant;
    shared.clock[DEADLINE] = instant + next.call.cpuLeft;
    shared.clock[RUNNING] = next.call.id;
  }
  zone = next;
}

export const leave = (): void => enter(IDLE);

/** Stops the call's CPU clock while the isolate is blocked on the host. */
export function uncharged(wait: () => void): void {
  const [began, deadline] = [now(), shared.clock[DEADLINE] ?? 0];
  // One that is already late stays so, or a loop of waits would rarely be caught.
  if (began <= deadline) shared.clock[DEADLINE] = Number.POSITIVE_INFINITY;
  try {
    wait();
  } finally {
    const waited = now() - began;
    enteredAt += waited;
    shared.clock[DEADLINE] = deadline + waited;
  }
}

export function runIn<T>(inner: Zone, work: () => T): T {
  const outer = zone;
  enter(inner);
  try {
    return work();
  } finally {
    enter(outer);
  }
}

function carrying<A, R>(callback: ((value: A) => R) | null | undefined): ((value: A) => R) | undefined {
  if (typeof callback !== "function") return undefined;
  const captured = zone;
  return (value) => {
    active = true;
    enter(captured);
    return callback(value);
  };
}

export function trackPromises(): void {
  function then(this: Promise<unknown>, onValue?: (value: unknown) => unknown, onError?: (e: unknown) => unknown) {
    active = true;
    return nativeThen.call(this, carrying(onValue), carrying(onError));
  }
  Object.defineProperty(Promise.prototype, "then", { value: then });
}

/** Runs `proceed` once the promise callbacks that are due have run, so that each call gets its turn in one piece. */
export function whenQuiet(proceed: () => void): void {
  let quiet = 0;
  const check = (): void => {
    quiet = active ? 0 : quiet + 1;
    active = false;
    if (quiet < QUIET_TURNS) nativeThen.call(resolved, check);
    else proceed();
  };
  check();
}
