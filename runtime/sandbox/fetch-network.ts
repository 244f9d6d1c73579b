import { Readable } from "node:stream";
import type { Outgoing, Received } from "./fetch-received.ts";
import type { Send } from "./fetch-undici.ts";

export interface Network {
  /** For a host that is granted by name. */
  toAnyAddress(url: URL, request: Outgoing): Promise<Response | Received>;
  /** For one that only `"*"` grants. Fails with a `NotPublic` as its cause. */
  toPublicAddress: Send;
}

/** fetch sends such a request again. */
const MISDIRECTED = 421;

let direct: typeof import("./fetch-direct.ts") | undefined;
let loadedPublicFetch: Promise<Send> | undefined;

/** Where handlers' requests go once their grants are checked. The test kit puts its stubs here. */
export const network: Network = {
  async toAnyAddress(url, request) {
    const { body } = request;
    direct ??= await import("./fetch-direct.ts");
    if (direct.isOrdinary(url, request)) {
      const received = await direct.sendDirectly(url, request);
      if (received.status !== MISDIRECTED) return received;
      received.body?.destroy();
      return direct.sendDirectly(url, request);
    }
    if (body instanceof Readable) return (await import("./fetch-undici.ts")).sendThrough(url, request);
    return fetch(url, { ...request, body, redirect: "manual" });
  },

  async toPublicAddress(url, request) {
    loadedPublicFetch ??= import("./fetch-public.ts").then(({ publicFetch, systemDialer }) =>
      publicFetch(systemDialer),
    );
    return (await loadedPublicFetch)(url, request);
  },
};
