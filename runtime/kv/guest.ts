import { exactJson } from "../sandbox/guest/exact-json.ts";
import { ask, tell } from "../sandbox/guest/host.ts";
import type { Context, KeyValues, Stored } from "./api.ts";

function keyValues(space: "kv" | "cache"): KeyValues {
  return {
    get: (key) => ask(`${space}.get`, key),
    set: async (key, value, options) => ask(`${space}.set`, key, exactJson(value, "value"), options),
    delete: (key) => ask(`${space}.delete`, key),
    incr: (key, by, options) => ask(`${space}.incr`, key, by, options),
  };
}

export const kvCapability: Context = {
  kv: keyValues("kv"),
  cache: {
    ...keyValues("cache"),
    async fetch(key, ttl, compute) {
      if (typeof compute !== "function") throw new TypeError("cache.fetch takes a key, a ttl and a function");
      const found = await ask<{ value?: Stored; turn?: number }>("cache.begin", key, ttl);
      if (found.turn === undefined) return found.value;
      try {
        const value = exactJson(await compute(), "value");
        if (value !== undefined) await ask("cache.set", key, value, { ttl });
        return value;
      } finally {
        tell("cache.end", found.turn);
      }
    },
  },
};
