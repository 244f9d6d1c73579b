import type { Inspection, Settings } from "./inspection.ts";
import { UserError } from "./problem.ts";
import { describePath, type Path } from "./tree.ts";
import type { Config } from "./types.generated.ts";

const FIX = "Set app.url to the app's public address, such as https://shop.example.";

/** A link cannot lead to an address that stands for every interface. */
const LOOPBACK: Readonly<Record<string, string>> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

function listeningUrl({ config: { server }, boundPort = server.port }: Settings): string {
  const host = LOOPBACK[server.host] ?? server.host;
  return `${server.tls ? "https" : "http"}://${host.includes(":") ? `[${host}]` : host}:${boundPort}`;
}

/** What a browser's paths start with, and the app's own do not. It has no slash at its end. */
export const basePathOf = ({ server }: Config): string => server.basePath?.replace(/\/$/, "") ?? "";

/**
 * The address that links and callbacks start with, with no slash at its end. A request's Host header never decides it,
 * as the client chooses that. Throws in production if `app.url` is not set.
 */
export function appUrl(settings: Settings): string {
  const { url } = settings.config.app;
  if (!url && settings.production)
    throw new UserError(`a link needs app.url, which is not set in ${settings.env}`, FIX);
  const address = new URL(url ?? listeningUrl(settings));
  if (url && address.pathname === "/") address.pathname = basePathOf(settings.config);
  return address.href.replace(/\/+$/, "");
}

/** For the check of a feature that cannot work without `appUrl`. `neededBy` is that feature's place in app.yml. */
export function requireAppUrl(inspection: Inspection, neededBy: Path): void {
  const { production, env, config } = inspection.settings;
  if (!production || config.app.url || inspection.findings.isExcused(["app", "url"])) return;
  inspection.report(neededBy, `${describePath(neededBy)} needs app.url in ${env}`, FIX, "key");
}

export function checkAppUrl(inspection: Inspection): void {
  const { url } = inspection.settings.config.app;
  if (url && !URL.parse(url)) inspection.report(["app", "url"], `"${url}" is not a valid address`, FIX);
}
