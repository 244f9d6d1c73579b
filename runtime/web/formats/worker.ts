// The other side of offload.ts.
import { type MessagePort, parentPort } from "node:worker_threads";
import { toWire } from "../../base/errors/wire.ts";
import { CONVERSIONS } from "./conversions.ts";
import type { Order, Reply } from "./offload.ts";

const port = parentPort as MessagePort;

port.on("message", async ([name, args]: Order) => {
  try {
    port.postMessage({ text: await Reflect.apply(CONVERSIONS[name], undefined, args) } satisfies Reply);
  } catch (error) {
    port.postMessage({ error: toWire(error) } satisfies Reply);
  }
});
