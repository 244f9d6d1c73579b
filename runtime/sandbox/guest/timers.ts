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

/** A timer that would fire after its call's timeout is given up then, so that nothing keeps it. */
function arm(id: number, call: Call, delay: number): void {
  send(Out.setTimer, id, String(Math.max(0, Math.min(delay, call.expires - now() + 1, LONGEST_DELAY))));
}

function start(callback: Callback, delay: unknown, args: unknown[], repeats: boolean): number {
  if (typeof callback !== "function") throw new TypeError("A timer's callback must be a function");
  const call = reserve();
  const wait = Number(delay) || 0;
  timers.set(++lastTimer, { zone: currentZone(), run: () => callback(...args), interval: repeats ? wait : undefined });
  arm(lastTimer, call, wait);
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
  const expired = now() > call.expires;
  if (expired || timer.interval === undefined) forget(id);
  else arm(id, call, timer.interval);
  if (expired) return;
  // A timer set at the top of a module lives as long as the isolate, so each firing gets the whole CPU limit.
  if (call.expires === Number.POSITIVE_INFINITY) call.cpuLeft = link.settings.cpu;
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
