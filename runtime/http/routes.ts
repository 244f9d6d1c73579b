import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { Config } from "../config/types.generated.ts";
import { bytes } from "../config/units.ts";
import { Json } from "../sandbox/call.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { prune } from "../validation/reshape.ts";
import type { Validations } from "../validation/validations.ts";
import { hasBody, readBody } from "./body.ts";
import { inputReader, inputValidator } from "./input.ts";
import { outcomeOf } from "./outcome.ts";
import type { ProblemWriter } from "./problem.ts";
import { type RouteDeclaration, routeTable } from "./route-table.ts";
import { send } from "./send.ts";

export interface RouteParts {
  readonly config: Config;
  readonly server: FastifyInstance;
  readonly sandbox: Sandbox;
  readonly validations: Validations;
  readonly toProblem: ProblemWriter;
}

type Responder = (request: FastifyRequest, reply: FastifyReply) => void;

function responder(route: RouteDeclaration, { config, sandbox, validations, toProblem }: RouteParts): Responder {
  const handler = sandbox.bind(route.handler ?? "", route);
  const readInput = inputReader(route);
  const validate = inputValidator(route, validations);
  const limit = { bytes: bytes(config.server.bodyLimit), written: config.server.bodyLimit };
  const takesBody = route.method !== "GET" && route.method !== "HEAD";
  const takesText = !route.body || validations.get(route.body).shape.types.has("string");
  const responseShape = route.response && validations.get(route.response).shape;

  const respond = async (request: FastifyRequest, reply: FastifyReply): Promise<void> => {
    const occasion = { route: route.key, requestId: request.id };
    try {
      const input = readInput(request);
      if (takesBody && hasBody(request.raw)) input.body = await readBody(request.raw, limit, takesText);
      validate(input);
      const result = await handler(input, { logFields: occasion });
      const outcome = outcomeOf(result, { status: route.status, method: route.method, protocol: request.protocol });
      if (responseShape) outcome.data = Json.of(prune(outcome.data.parse(), responseShape));
      send(reply.raw, outcome);
    } catch (error) {
      send(reply.raw, toProblem(error, occasion));
    }
  };
  return (request, reply) => void respond(request, reply);
}

export function bindRoutes(parts: RouteParts): void {
  const routes = routeTable(parts.config.routes);
  parts.sandbox.share("paths", Object.fromEntries(routes.flatMap(({ name, path }) => (name ? [[name, path]] : []))));
  // Fastify gives each GET a HEAD, unless there is one by then.
  for (const route of routes.toSorted((a, b) => Number(b.method === "HEAD") - Number(a.method === "HEAD"))) {
    parts.server.route({
      method: route.method,
      url: route.path.replace(/\*\w+$/, "*"),
      handler: responder(route, parts),
    });
  }
}
