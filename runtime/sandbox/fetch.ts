import { Readable } from "node:stream";
import { asInteger, asList, asRecord, asString } from "../base/json/arguments.ts";
import type { Call, HostMethods } from "./call.ts";
import { bodyOf } from "./fetch-body.ts";
import { type Hop, travel } from "./fetch-hops.ts";
import { network } from "./fetch-network.ts";
import { asBytes, withBytes } from "./with-bytes.ts";

function asBody(body: unknown): Hop["body"] {
  if (body === null || typeof body === "string" || body instanceof Readable) return body;
  return asBytes(body, "body") as Buffer<ArrayBuffer>;
}

function firstHop(request: Record<string, unknown>): Hop {
  const address = asString(request.url, "url");
  const url = URL.parse(address);
  if (!url) throw new TypeError(`fetch needs an absolute URL, not "${address.slice(0, 200)}"`);
  const headers = new Headers(asList(request.headers, "headers") as [string, string][]);
  return { url, headers, method: asString(request.method, "method"), body: asBody(request.body), redirected: false };
}

/** Aborts a fetch when its call is cut off, or one timeout after it has returned. Gives a function that undoes this. */
function abortWith(call: Call, controller: AbortController): () => void {
  let timer: NodeJS.Timeout | undefined;
  const onEnd = (): void => {
    if (call.cutOff) controller.abort(call.cutOff);
    else timer = setTimeout(() => controller.abort(new Error("it timed out")), call.target.timeout);
  };
  if (call.ended) onEnd();
  const release = call.onEnd(onEnd);
  return () => {
    clearTimeout(timer);
    release();
  };
}

/** The fetches that still wait for their headers. After that, a fetch lives as long as its body's stream. */
const underWay = new WeakMap<Call, Map<number, AbortController>>();

export const fetchMethods: HostMethods<"fetch"> = {
  "fetch.send": async ([given], call) => {
    const request = asRecord(given, "request");
    const id = asInteger(request.id, "id");
    const controller = new AbortController();
    const controllers = underWay.get(call) ?? new Map<number, AbortController>();
    underWay.set(call, controllers.set(id, controller));
    const release = abortWith(call, controller);
    try {
      const journey = { redirect: request.redirect, policy: call.policy, signal: controller.signal, network };
      const { hop, response } = await travel(firstHop(request), journey);
      const { status, statusText } = response;
      const body = await bodyOf(response, hop.url);
      const url = hop.url.href.replace(/#.*/s, "");
      return withBytes({ url, redirected: hop.redirected, status, statusText, headers: response.headers, body });
    } finally {
      release();
      controllers.delete(id);
    }
  },

  "fetch.abort": ([id], call) => underWay.get(call)?.get(asInteger(id, "id"))?.abort(),
};
