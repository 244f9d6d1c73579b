import type { FastifyInstance, HTTPMethods } from "fastify";
import Router from "find-my-way";
import { chainOf, typeOf } from "../middleware/names.ts";
import { bareRoute, type RouteDeclaration, routeTable } from "../routing/route-table.ts";
import { type Action, actionOf } from "./action.ts";
import type { FailureWriter } from "./errors/failure.ts";
import { preflightMethod } from "./middleware/cors.ts";
import type { WebParts } from "./parts.ts";
import { type Responder, responder } from "./responder.ts";
import { routeSite } from "./route-work.ts";
import { ROUTER_OPTIONS } from "./server.ts";
import { staticFolder } from "./static.ts";
import { unrouted } from "./unrouted.ts";

/** A preflight has no credentials, so it meets only the middleware that refuses nobody. */
const ON_PREFLIGHTS = new Set(["requestId", "logger", "timing", "securityHeaders", "cors"]);

function staticRoutes({ root, config }: WebParts): [RouteDeclaration, Action][] {
  return Object.entries(config.static).flatMap(([prefix, folder]): [RouteDeclaration, Action][] => {
    // The folder at / comes after every route, in `unrouted`.
    if (prefix === "/" || !folder) return [];
    const serve = staticFolder(root, folder);
    return [[bareRoute("GET", `${prefix}/*`), (work) => serve(work, String(work.input.params["*"] ?? ""))]];
  });
}

export function bindRoutes(server: FastifyInstance, parts: WebParts, toFailure: FailureWriter): void {
  const { config, onion } = parts;
  const noRoute = unrouted(server, parts);
  const namesOf = (route: RouteDeclaration): string[] => chainOf(config.use.http, route, config);
  const respond = (route: RouteDeclaration, action: Action): Responder =>
    responder(route, onion.wrap(namesOf(route), routeSite(route), action), parts, toFailure);
  const preflight = (route: RouteDeclaration): Responder | undefined => {
    const names = namesOf(route).filter((name) => ON_PREFLIGHTS.has(typeOf(name, config)));
    if (!names.some((name) => typeOf(name, config) === "cors")) return undefined;
    const chain = onion.wrap(names, routeSite(route), noRoute);
    // `when: { method }` is about the request that is to follow.
    const asAsked: Action = (work) =>
      chain({ ...work, input: { ...work.input, method: preflightMethod(work.request) ?? "" } });
    return responder(route, asAsked, parts, toFailure);
  };

  const declared = routeTable(config.routes).map((route): [RouteDeclaration, Action] => [
    route,
    actionOf(route, parts),
  ]);
  const preflights = Router(ROUTER_OPTIONS);
  const outside = bareRoute("*", "*");
  const [otherwise, otherPreflight] = [respond(outside, noRoute), preflight(outside)];
  const withoutCors = respond(
    { ...outside, skip: namesOf(outside).filter((name) => typeOf(name, config) === "cors") },
    noRoute,
  );
  const routes = [...declared, ...staticRoutes(parts)];
  const hasCors = routes.some(([route]) => namesOf(route).some((name) => typeOf(name, config) === "cors"));
  // Fastify gives each GET a HEAD, unless there is one by then.
  for (const [route, action] of routes.sort(([a], [b]) => Number(b.method === "HEAD") - Number(a.method === "HEAD"))) {
    const url = route.path.replace(/\*\w+$/, "*");
    server.route({ method: route.method as HTTPMethods, url, handler: respond(route, action) });
    if (hasCors)
      preflights.on(route.method as Router.HTTPMethod, url, () => undefined, {
        answer: preflight(route) ?? withoutCors,
      });
  }
  server.setNotFoundHandler((request, reply) => {
    const asked = preflightMethod(request) as Router.HTTPMethod | undefined;
    if (!asked) return otherwise(request, reply);
    const target =
      preflights.find(asked, request.url) ?? (asked === "HEAD" ? preflights.find("GET", request.url) : null);
    const answer: Responder = target?.store.answer ?? otherPreflight ?? otherwise;
    return answer(request, reply);
  });
}
