import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Inspection } from "../../base/config/inspection.ts";
import { kindOfStore } from "./open.ts";
import { parseRedisUrl } from "./redis/url.ts";

function checkRedis(inspection: Inspection, url: string): void {
  const { root, config } = inspection.settings;
  const { tls = {} } = config.store;
  try {
    if (!parseRedisUrl(url).secure && Object.keys(tls).length > 0) throw new Error("it has tls settings but no TLS");
  } catch (error) {
    const fix =
      "Write redis://:password@host:6379/0, or start with rediss:// for TLS, redis+sentinel://, redis+cluster:// or postgres://.";
    inspection.report(["store", "url"], `store.url cannot be used: ${(error as Error).message}`, fix);
  }
  for (const key of ["ca", "cert", "key"] as const) {
    const file = tls[key];
    if (file && !existsSync(resolve(root, file)))
      inspection.report(["store", "tls", key], `${file} does not exist`, "Correct the path.");
  }
  if (tls.verify === false)
    inspection.warn(
      ["store", "tls", "verify"],
      "whoever is between the app and Redis can pose as Redis",
      "Set store.tls.ca to the server's certificate instead, if you can get it.",
    );
}

export function checkStore(inspection: Inspection): void {
  const { config } = inspection.settings;
  const { url = "", listenUrl, prefix, tls } = config.store;
  const kind = kindOfStore(url);
  if (listenUrl && url && (kind !== "postgres" || kindOfStore(listenUrl) !== "postgres"))
    inspection.report(
      ["store", "listenUrl"],
      "store.listenUrl and store.url must both start with postgres://",
      "Correct one, or remove listenUrl.",
    );
  if (kind === "embedded") {
    if (config.server.workers === 1 || inspection.findings.isExcused(["store", "url"])) return;
    const message = "more than one worker needs store.url: the embedded store serves one process";
    inspection.report(["server", "workers"], message, "Set store.url to a Redis or a PostgreSQL, or use one worker.");
    return;
  }
  if (!prefix && !config.app.name) {
    const message = `a ${kind === "redis" ? "Redis" : "PostgreSQL"} store needs app.name, which keeps this app's keys apart from others'`;
    inspection.reportMissing(["app", "name"], message, "Add app: { name: shop }");
  }
  if (kind === "redis") checkRedis(inspection, url);
  else if (tls)
    inspection.report(["store", "tls"], "store.tls is for Redis", "Put sslmode and sslrootcert in the URL.", "key");
}
