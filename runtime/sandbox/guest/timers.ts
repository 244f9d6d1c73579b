import { toWire } from "../../errors/wire.ts";
import { Out } from "../protocol.ts";
import { reserve, tell } from "./host.ts";
import { link, now } from "./link.ts";
import { send } from "./outbox.ts";
import { type Call, currentZone, enter, type Zone } from "./zone.ts";

type Callback = (...args: unknown[]) => void;

interface Timer {
  readonly zone: Zone;
  readonly run: () => void;
  readonly interval: number | undefined;
}

const LONGEST_DELAY = 2 ** 31 - 1;

const timers = new Map<number, Timer>();
let lastTimer = 0;

function arm(id: number, delay: number): void {
  send(Out.setTimer, id, String(Math.max(0, Math.min(delay, LONGEST_DELAY))));
}

function start(callback: Callback, delay: unknown, args: unknown[], repeats: boolean): number {
  if (typeof callback !== "function") throw new TypeError("A timer's callback must be a function");
  reserve();
  const wait = Number(delay) || 0;
  timers.set(++lastTimer, { zone: currentZone(), run: () => callback(...args), interval: repeats ? wait : undefined });
  arm(lastTimer, wait);
  return lastTimer;
}

function forget(id: number): boolean {
  const timer = timers.get(id);
  if (timer) timer.zone.call.pending--;
  return timers.delete(id);
}

function clear(id: number): void {
  if (forget(id)) send(Out.clearTimer, id, "");
}

export function clearTimersOf(call: Call): void {
  for (const [id, timer] of timers) if (timer.zone.call === call) clear(id);
}

/** What a finished call leaves running gets one more timeout, so that a forgotten loop does not go on for ever. */
export function limitLeftovers(call: Call): void {
  if (call.timeout === undefined) return;
  call.expires = now() + call.timeout;
  if (call.pending === 0) return;
  call.pending++;
  timers.set(++lastTimer, { zone: { call }, run: () => clearTimersOf(call), interval: undefined });
  arm(lastTimer, call.timeout);
}

/** Runs a callback that has no caller to throw to. */
export function runDetached(callback: () => void): void {
  try {
    callback();
  } catch (error) {
    tell("log.uncaught", toWire(error));
  }
}

export function fire(id: number): void {
  const timer = timers.get(id);
  if (!timer) return;
  const { call } = timer.zone;
  if (timer.interval === undefined) forget(id);
  else arm(id, timer.interval);
  // A timer set at the top of a module lives as long as the isolate, so each firing gets the whole CPU limit.
  if (call.timeout === undefined) call.cpuLeft = link.settings.cpu;
  enter(timer.zone);
  runDetached(timer.run);
}

export const timerGlobals = {
  setTimeout: (callback: Callback, delay?: number, ...args: unknown[]): number => start(callback, delay, args, false),
  setInterval: (callback: Callback, delay?: number, ...args: unknown[]): number => start(callback, delay, args, true),
  clearTimeout: clear,
  clearInterval: clear,
  queueMicrotask: (callback: () => void): void => void Promise.resolve().then(() => runDetached(callback)),
};
