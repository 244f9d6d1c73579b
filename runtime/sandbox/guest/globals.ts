import { deferFinalizers } from "./finalizers.ts";
import { library } from "./library.ts";
import { consoleMethods } from "./log.ts";
import { runDetached, timerGlobals } from "./timers.ts";
import { STREAM_GLOBALS } from "./web/stream-names.ts";
import { installWebAssembly } from "./web/web-assembly.ts";

/** esbuild evaluates a required module on first use, so an isolate pays only for the globals that it touches. */
declare function require(module: string): Record<string, unknown>;

type Source = () => object;

/** The globals that one module has. */
function from(source: Source, ...names: string[]): Record<string, () => unknown> {
  return Object.fromEntries(names.map((name) => [name, () => Reflect.get(source(), name)]));
}

const ON_DEMAND: Record<string, () => unknown> = {
  ...from(() => library("streams"), ...STREAM_GLOBALS),
  ...from(() => library("url"), "URL", "URLSearchParams"),
  ...from(() => library("url-pattern"), "URLPattern"),
  ...from(() => library("encoding"), "TextEncoder"),
  ...from(() => require("./web/text-decoder"), "TextDecoder"),
  ...from(() => require("./web/base64"), "atob", "btoa"),
  ...from(() => require("./web/structured-clone"), "structuredClone"),
  ...from(() => require("./web/dom-exception"), "DOMException"),
  ...from(() => require("./web/events"), "Event", "EventTarget"),
  ...from(() => require("./web/event-kinds"), "CustomEvent", "ErrorEvent", "MessageEvent", "PromiseRejectionEvent"),
  ...from(() => require("./web/abort"), "AbortController", "AbortSignal"),
  ...from(() => require("./web/blob"), "Blob", "File"),
  ...from(() => require("./web/form-data"), "FormData"),
  ...from(() => require("./web/crypto"), "crypto", "Crypto"),
  ...from(() => require("./web/crypto-key"), "CryptoKey"),
  ...from(() => require("./web/subtle-crypto"), "SubtleCrypto"),
  ...from(() => require("./web/text-streams"), "TextDecoderStream", "TextEncoderStream"),
  ...from(() => require("./web/compression-streams"), "CompressionStream", "DecompressionStream"),
  ...from(() => require("./web/message-channel"), "MessageChannel", "MessagePort"),
  ...from(() => require("./web/performance"), "performance", "Performance"),
  ...from(() => require("./web/navigator"), "navigator", "Navigator"),

  ...from(() => require("./web/headers"), "Headers"),
  ...from(() => require("./web/request"), "Request"),
  ...from(() => require("./web/response"), "Response"),
  ...from(() => require("./web/fetch"), "fetch"),

  ...from(() => require("./node/buffer"), "Buffer"),
  ...from(() => require("./node/process"), "process"),
};

function define(name: string, value: unknown): void {
  Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
}

function defineOnDemand(name: string, load: () => unknown): void {
  Object.defineProperty(globalThis, name, {
    configurable: true,
    set: (value) => define(name, value),
    get() {
      const value = load();
      define(name, value);
      return value;
    },
  });
}

function reportError(error: unknown): void {
  runDetached(() => {
    throw error;
  });
}

export function installGlobals(): void {
  const always = { ...timerGlobals, reportError, self: globalThis, global: globalThis };
  for (const [name, value] of Object.entries(always)) define(name, value);
  for (const [name, load] of Object.entries(ON_DEMAND)) defineOnDemand(name, load);
  Object.assign(console, consoleMethods);
  for (const name of ["count", "countReset", "time", "timeLog", "timeEnd"] as const) {
    console[name] = (...args: unknown[]) => (require("./web/console")[name] as Console["log"])(...args);
  }
  installWebAssembly();
  deferFinalizers();
  // V8 would resume it outside the pump, where no limit applies and nobody reads the result buffer.
  Reflect.deleteProperty(Atomics, "waitAsync");
}
