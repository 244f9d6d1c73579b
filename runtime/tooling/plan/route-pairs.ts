import type { ChannelConfig } from "../../base/config/types.generated.ts";
import type { OutlinedConfig } from "../../outline.ts";
import { outlineOf } from "../../pipeline/routing/path-pattern.ts";
import { type RouteDeclaration, routeTable } from "../../pipeline/routing/route-table.ts";

export interface RoutePair {
  readonly before: RouteDeclaration;
  /** The route that now answers its requests. */
  readonly after: RouteDeclaration | undefined;
  /** False if that is another route, with a wider pattern. */
  readonly isSame: boolean;
}

const segmentsOf = (path: string): string[] => outlineOf(path).split("/");

/** Whether every path that fits `narrow` also fits `wide`. */
export function covers(wide: string, narrow: string): boolean {
  const outer = segmentsOf(wide);
  const inner = segmentsOf(narrow);
  for (const [index, segment] of outer.entries()) {
    const other = inner[index];
    if (segment === "*") return other !== undefined;
    if (other === undefined || other === "*" || (segment !== other && (segment !== ":" || other === ""))) return false;
  }
  return outer.length === inner.length;
}

/** The router prefers fixed text to a parameter, and that to a wildcard. */
const specificity = ({ path }: RouteDeclaration): string =>
  segmentsOf(path)
    .map((segment) => (segment === "*" ? 2 : segment.includes(":") ? 1 : 0))
    .join("");

export function routePairs(before: OutlinedConfig, after: OutlinedConfig): RoutePair[] {
  const routes = routeTable(after.routes).sort((a, b) => specificity(a).localeCompare(specificity(b)));
  const byOutline = new Map(routes.map((route) => [`${route.method} ${outlineOf(route.path)}`, route]));
  return routeTable(before.routes).map((old) => {
    const same = byOutline.get(`${old.method} ${outlineOf(old.path)}`);
    const methods = old.method === "HEAD" ? ["HEAD", "GET"] : [old.method];
    const wider = (): RouteDeclaration | undefined =>
      routes.find(({ method, path }) => methods.includes(method) && covers(path, old.path));
    return { before: old, after: same ?? wider(), isSame: same !== undefined };
  });
}

/** The channel that now has a channel's path, or else its name. */
export function successorOf(
  name: string,
  before: OutlinedConfig,
  after: OutlinedConfig,
): [string, ChannelConfig] | undefined {
  const { path } = before.channels[name] ?? {};
  const channels = Object.entries(after.channels);
  const atPath = channels.find(([, other]) => path !== undefined && outlineOf(other.path ?? "") === outlineOf(path));
  return atPath ?? channels.find(([other]) => other === name);
}
