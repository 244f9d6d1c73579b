import { basePathOf } from "../../base/config/app-url.ts";
import type { Settings } from "../../base/config/inspection.ts";
import type { AuthConfig, Config } from "../../base/config/types.generated.ts";
import { chainOf, declarationOf } from "../../pipeline/middleware/names.ts";
import { isOptional } from "../../pipeline/middleware/roles.ts";
import { appliesAt, testOf } from "../../pipeline/middleware/when.ts";
import { outlineOf } from "../../pipeline/routing/path-pattern.ts";
import { type RouteDeclaration, routeTable, versionsOf } from "../../pipeline/routing/route-table.ts";
import { Library } from "../../pipeline/validation/library.ts";
import { offersOf } from "../formats/offers.ts";
import { Components } from "./components.ts";
import { describeStatus, ERROR_REFERENCE, errorResponse, parametersOf, templateOf } from "./operation.ts";
import { schemesOf } from "./security.ts";

const DATA_FORMATS = ["json", "xml", "yaml"];
const BODY_TYPES = [
  "application/json",
  "application/x-www-form-urlencoded",
  "multipart/form-data",
  "application/xml",
  "application/yaml",
];

function requestBody(route: RouteDeclaration, components: Components): object | undefined {
  const { library } = components;
  const bodies = [...(route.body ? [["", route] as const] : []), ...versionsOf(route)].flatMap(
    ([version, { body }]) => {
      if (!body) return [];
      const hasFiles = library.reachable([library.get(body)]).some((part) => part.file);
      const types = version ? [version] : hasFiles ? ["multipart/form-data"] : BODY_TYPES;
      return types.map((type) => [type, { schema: components.schema(body) }]);
    },
  );
  if (bodies.length > 0) return { required: true, content: Object.fromEntries(bodies) };
  return route.rawBody ? { content: { "*/*": {} } } : undefined;
}

function successes(route: RouteDeclaration, config: Config, components: Components): object {
  const versions = new Map(versionsOf(route));
  const responses: Record<number, { description: string; content?: object }> = {};
  for (const { format, type } of offersOf(route, config.formats)) {
    const { status = 200, response } = versions.get(type) ?? route;
    const schema = DATA_FORMATS.includes(format) ? components.schema(response ?? {}) : { type: "string" };
    const content = status === 204 ? undefined : { ...responses[status]?.content, [type]: { schema } };
    responses[status] = { description: describeStatus(status), content };
  }
  // Only the handler knows whether it returns anything.
  if (!route.status && !route.response && !route.view) responses[204] = { description: describeStatus(204) };
  return responses;
}

function guardsOf(route: RouteDeclaration, { config, env }: Settings): [string, AuthConfig][] {
  return chainOf(config.use.http, route, config).flatMap((name): [string, AuthConfig][] => {
    const declared = declarationOf(name, config);
    if (!("type" in declared) || declared.type !== "auth") return [];
    const { if: condition, ...when } = declared.when ?? {};
    const entryPoint = { kind: "route", name: route.key, path: route.path } as const;
    const applies =
      appliesAt(when, entryPoint, env) && testOf(when, entryPoint)?.({ input: route, context: {} }) !== false;
    return applies ? [[name, { ...declared, optional: isOptional(declared) || condition !== undefined }]] : [];
  });
}

/** OpenAPI 3.1 for the app's routes. */
export function appDocument(settings: Settings): object {
  const { config } = settings;
  const components = new Components(new Library(config.validations));
  const paths: Record<string, Record<string, object>> = {};
  const securitySchemes: Record<string, object> = {};
  const spellings = new Map<string, string>();
  for (const route of routeTable(config.routes)) {
    // OpenAPI takes /users/{id} and /users/{name} for one path, so the first spelling serves both.
    const outline = outlineOf(route.path).replace("*", ":");
    const path = spellings.get(outline) ?? route.path;
    spellings.set(outline, path);

    const guards = guardsOf(route, settings);
    let security: object[] = [{}];
    for (const [name, guard] of guards) {
      const schemes = schemesOf(name, guard);
      Object.assign(securitySchemes, Object.fromEntries(schemes));
      const choices = [
        ...schemes.map(([scheme]) => ({ [scheme]: guard.roles ?? [] })),
        ...(guard.optional || schemes.length === 0 ? [{}] : []),
      ];
      security = security.flatMap((required) => choices.map((choice) => ({ ...required, ...choice })));
    }
    const isValidated = route.params || route.query || route.headers || route.body;
    const errors = [
      guards.length > 0 && 401,
      guards.some(([, { roles }]) => roles) && 403,
      isValidated && 422,
      "default",
    ];
    paths[templateOf(path)] = {
      ...paths[templateOf(path)],
      [route.method.toLowerCase()]: {
        operationId: route.name,
        summary: route.key,
        description: route.description,
        parameters: parametersOf(route, components, path),
        requestBody: requestBody(route, components),
        responses: {
          ...successes(route, config, components),
          ...Object.fromEntries(errors.filter(Boolean).map((status) => [status, ERROR_REFERENCE])),
        },
        security: guards.length > 0 ? security : undefined,
      },
    };
  }
  const responses = { Error: errorResponse(config.errors.handler ? undefined : config.errors.format) };
  return {
    openapi: "3.1.0",
    info: { title: config.app.name ?? "App", version: config.app.version ?? "0.0.0" },
    ...serversOf(config),
    paths,
    components: { schemas: components.schemas, responses, securitySchemes },
  };
}

export const serversOf = (config: Config): object =>
  basePathOf(config) ? { servers: [{ url: basePathOf(config) }] } : {};
