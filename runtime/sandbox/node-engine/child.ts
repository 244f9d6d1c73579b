// The entry of an `engine: node` process. It runs the same guest as an isolate does, among Node's own globals.
import { createHook, executionAsyncResource } from "node:async_hooks";
import { randomFillSync } from "node:crypto";
import { writeSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import { compileFunction, runInThisContext } from "node:vm";
import { Worker } from "node:worker_threads";
import { libraryText } from "../libraries.ts";
import { DEADLINE, type HostLink, type NodeLink, RUNNING, SHARED_BYTES, viewsOf } from "../protocol.ts";
import { GUEST_FILE, MODULE_FILE } from "../stack.ts";
import {
  type Boot,
  type FromChild,
  IMPORTING,
  LOAD,
  META,
  REPORTS_FD,
  type ToChild,
  TURNS,
  type Watch,
} from "./protocol.ts";

type Pump = (batch: string, bytes?: Uint8Array[]) => void;

const TURN_MS = 20;

const send = process.send?.bind(process) as (message: FromChild) => void;
// Packages take this as a sign that a process manager listens.
process.send = undefined as never;
// Node has read it by now, and it is not among the sandbox's variables.
if (process.argv[2] === "hide-certificates") delete process.env.NODE_EXTRA_CA_CERTS;

const memory = new SharedArrayBuffer(SHARED_BYTES);
const { clock } = viewsOf(memory);
const state = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
const clockShift = new Float64Array(new SharedArrayBuffer(Float64Array.BYTES_PER_ELEMENT));
/** Taken before a handler can replace it. */
const nextTurn = setImmediate;
let pump: Pump;

/** Node finds only some of a CommonJS package's names by itself. */
function withEveryName(module: Record<string, unknown>): object {
  const exports: Record<string, unknown> = Object(module.default);
  return new Proxy(
    { ...module },
    { get: (_, name: string) => (name in module || name === "then" ? module : exports)[name] },
  );
}

function loader(require: NodeJS.Require): (specifier: string) => Promise<object> {
  return async (specifier) => {
    // Compiling a large SDK is not the work of any call.
    Atomics.add(state, IMPORTING, 1);
    try {
      if (specifier.endsWith(".node")) return withEveryName({ default: require(specifier) });
      const path = /^[a-z]+:/.test(specifier) || isAbsolute(specifier) ? specifier : require.resolve(specifier);
      return withEveryName(await import(isAbsolute(path) ? pathToFileURL(path).href : path));
    } finally {
      node.onImported();
      Atomics.sub(state, IMPORTING, 1);
    }
  };
}

const node: NodeLink = {
  createHook,
  executionAsyncResource,
  fetchesThroughHost: false,
  onImported: () => undefined,
};

function startWatchdog({ settings, growth }: Boot): Promise<unknown> {
  clock[DEADLINE] = Number.POSITIVE_INFINITY;
  // Its callback also renews the deadline of an idle process.
  setInterval(() => Atomics.add(state, TURNS, 1), TURN_MS).unref();
  const workerData: Watch = { memory, state, cpu: settings.cpu, maxRss: process.memoryUsage.rss() + growth };
  const watchdog = new Worker(new URL("watchdog.js", import.meta.url), { workerData });
  watchdog.on("exit", () => process.exit(1)).on("error", console.error);
  return new Promise((resolve) => watchdog.once("online", resolve));
}

async function boot(given: Boot): Promise<void> {
  const { guest, module, file, settings } = given;
  const watching = startWatchdog(given);
  const link: HostLink = {
    memory,
    settings: { ...settings, clockShift: settings.clockShift && (clockShift.buffer as SharedArrayBuffer) },
    spill: send,
    post: send,
    randomBytes: (count) => randomFillSync(new Uint8Array(count)),
    library: libraryText,
    perform() {
      throw new Error("Node's own modules are used here");
    },
    node: Object.assign(node, { fetchesThroughHost: given.fetchesThroughHost }),
  };
  await watching;
  runInThisContext(guest, { filename: GUEST_FILE });
  pump = Reflect.get(globalThis, "boot")(link);
  Reflect.deleteProperty(globalThis, "boot");
  const require = createRequire(file);
  const meta = { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) };
  const names = { require, [LOAD]: loader(require), [META]: meta, __filename: file, __dirname: meta.dirname };
  compileFunction(module, Object.keys(names), { filename: MODULE_FILE })(...Object.values(names));
}

process.on("message", async (message: ToChild) => {
  if ("boot" in message) await boot(message.boot);
  else {
    clockShift[0] = message.clockShift;
    // Each gets a buffer of its own, which a stream may take over.
    pump(
      message.batch,
      message.bytes?.map((bytes) => new Uint8Array(bytes)),
    );
  }
  nextTurn(send, true);
});
process.on("exit", () => writeSync(REPORTS_FD, `${JSON.stringify({ running: clock[RUNNING] })}\n`));
process.on("disconnect", () => process.kill(process.platform === "win32" ? process.pid : -process.pid, "SIGKILL"));
// A service manager signals every process of the app. This one ends when the work in hand has.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => undefined);
