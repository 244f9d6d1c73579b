import { basePathOf } from "../../base/config/app-url.ts";
import type { Path } from "../../base/config/tree.ts";
import type { Config, GroupConfig, RouteConfig, RoutesConfig } from "../../base/config/types.generated.ts";

/** A route with its groups' prefixes and settings applied. */
export interface RouteDeclaration extends RouteConfig {
  /** As `Route<…>` takes it: `GET /api/users`. */
  readonly key: string;
  readonly method: string;
  readonly path: string;
  /** Where it is in the config. */
  readonly at: Path;
  /** The middleware of its groups, outermost first. Its `use` and `skip` are only its own. */
  readonly enclosing?: readonly GroupMiddleware[];
}

interface GroupMiddleware extends Pick<GroupConfig, "use" | "skip"> {
  readonly at: Path;
}

const isGroup = (entry: RouteConfig | GroupConfig): entry is GroupConfig => "routes" in entry;

function join(prefix: string, path: string): string {
  return `${prefix}/${path}`.replace(/\/{2,}/g, "/").replace(/(?<=.)\/$/, "");
}

/** A route that app.yml does not declare, such as a static folder's. */
export const bareRoute = (method: string, path: string): RouteDeclaration => ({
  key: `${method} ${path}`,
  method,
  path,
  at: [],
});

/** A route's other versions, by media type, each with what it does not change filled in. */
export function versionsOf(route: RouteDeclaration): [type: string, version: RouteDeclaration][] {
  return Object.entries(route.versions ?? {}).map(([type, changes]) => [type, { ...route, ...changes }]);
}

/** The path, as a browser has it, of each route that has a name. */
export function namedPaths(config: Config): Record<string, string> {
  const base = basePathOf(config);
  return Object.fromEntries(routeTable(config.routes).flatMap(({ name, path }) => (name ? [[name, base + path]] : [])));
}

export function routeTable(
  routes: RoutesConfig,
  prefix = "",
  shared: RouteConfig & Pick<RouteDeclaration, "enclosing"> = {},
  parent: Path = [],
): RouteDeclaration[] {
  return Object.entries(routes).flatMap(([written, entry]) => {
    const at = [...parent, "routes", written];
    if (isGroup(entry)) {
      const { routes: inner, use, skip, ...settings } = entry;
      const enclosing = [...(shared.enclosing ?? []), { use, skip, at }];
      return routeTable(inner, join(prefix, written), { ...shared, ...settings, enclosing }, at);
    }
    const space = written.indexOf(" ");
    const method = written.slice(0, space);
    const path = join(prefix, written.slice(space + 1));
    return [{ ...shared, ...entry, key: `${method} ${path}`, method, path, at }];
  });
}
