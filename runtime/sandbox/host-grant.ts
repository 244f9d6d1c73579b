import { domainToASCII } from "node:url";

/** Whether one entry of `allow.fetch` lets a handler reach an http: or https: URL. */
export function grantCovers(grant: string, url: URL): boolean {
  const [, wildcard, written = "", port] = /^(\*\.)?(.*?)(?::(\d+))?$/.exec(grant) ?? [];
  const host = domainToASCII(written);
  const defaultPort = url.protocol === "https:" ? "443" : "80";
  if (port === undefined ? url.port !== "" : Number(port) !== Number(url.port || defaultPort)) return false;
  return host !== "" && (wildcard ? url.hostname.endsWith(`.${host}`) : url.hostname === host);
}
