// The other side of offload.ts.
import { type MessagePort, parentPort } from "node:worker_threads";
import { toWire } from "../../base/errors/wire.ts";
import type { Order, Reply } from "./offload.ts";

const port = parentPort as MessagePort;

port.on("message", async ([module, name, args]: Order) => {
  try {
    const exported = await import(new URL(`../../${module}`, import.meta.url).href);
    port.postMessage({ text: exported[name](...args) } satisfies Reply);
  } catch (error) {
    port.postMessage({ error: toWire(error) } satisfies Reply);
  }
});
