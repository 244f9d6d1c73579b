import { join } from "node:path";
import type { Logger } from "pino";
import type { Settings } from "../../base/config/inspection.ts";
import type { Store } from "./store.ts";

export const embeddedPathOf = ({ root, env }: Settings): string => join(root, "data", env, "store.sqlite");

export const prefixOf = ({ env, config }: Settings): string => config.store.prefix ?? `${config.app.name}:${env}`;

/** Only the backend in use is loaded. With `isReadOnly`, opening it leaves no mark on a server. */
export async function openStore(settings: Settings, log: Logger, { isReadOnly = false } = {}): Promise<Store> {
  const { root, config } = settings;
  const { url, tls } = config.store;
  if (!url) return (await import("./embedded/store.ts")).openEmbeddedStore(embeddedPathOf(settings));
  return (await import("./redis/store.ts")).openRedisStore(
    { url, prefix: prefixOf(settings), tls, root, isReadOnly },
    log,
  );
}
