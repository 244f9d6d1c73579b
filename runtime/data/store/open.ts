import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Logger } from "pino";
import type { Settings } from "../../base/config/inspection.ts";
import { dialectOf } from "../database/driver.ts";
import { NoStore, type Store } from "./store.ts";
import { onlyIfWhole } from "./unfinished-copy.ts";

export const embeddedPathOf = ({ root, env }: Settings): string => join(root, "data", env, "store.sqlite");

export const prefixOf = ({ env, config }: Settings): string => config.store.prefix ?? `${config.app.name}:${env}`;

export const kindOfStore = (url = ""): Store["kind"] =>
  url === "" ? "embedded" : dialectOf(url) === "postgres" ? "postgres" : "redis";

/** With `isReadOnly` it makes nothing, and may throw `NoStore`. */
export async function openStore(settings: Settings, log: Logger, { isReadOnly = false } = {}): Promise<Store> {
  return onlyIfWhole(await openBackend(settings, log, isReadOnly), log);
}

/** Only the backend in use is loaded. */
export async function openBackend(settings: Settings, log: Logger, isReadOnly = false): Promise<Store> {
  const { root, config } = settings;
  const { url = "", listenUrl, tls } = config.store;
  const shared = { url, prefix: prefixOf(settings), isReadOnly };
  const kind = kindOfStore(url);
  if (kind === "redis") return (await import("./redis/store.ts")).openRedisStore({ ...shared, tls, root }, log);
  if (kind === "postgres")
    return (await import("./postgres/store.ts")).openPostgresStore({ ...shared, listenUrl }, log);
  const path = embeddedPathOf(settings);
  if (isReadOnly && !existsSync(path)) throw new NoStore();
  return (await import("./embedded/store.ts")).openEmbeddedStore(path);
}
