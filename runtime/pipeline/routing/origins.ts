import { fits, type Gap, withGaps } from "./wildcard.ts";

const LABELS: Gap = { holds: /[\w.-]/, mayBeEmpty: false };

/** As a browser sends it: in lower case and ASCII, with no default port and no slash at the end. */
function asSent(origin: string): string {
  const anyPort = /:\*\/?$/.exec(origin);
  if (anyPort) return `${asSent(origin.slice(0, anyPort.index))}:*`;
  const url = URL.parse(origin);
  return (url?.host ? `${url.protocol}//${url.host}` : origin.replace(/\/$/, "")).toLowerCase();
}

/** Whether an Origin header is on a list of app.yml. `*` alone is every origin, and otherwise part of a host or port. */
export function originTest(listed: readonly string[]): (origin: string) => boolean {
  if (listed.includes("*")) return () => true;
  const patterns = listed.map((origin) => withGaps(asSent(origin).split("*"), LABELS));
  return (origin) => patterns.some((pattern) => fits(pattern, origin.toLowerCase()));
}

export const isEveryHost = (origin: string): boolean => /^(?:[^/]*\/\/)?\*[.*]*(?::[^/]*)?\/?$/.test(origin);
