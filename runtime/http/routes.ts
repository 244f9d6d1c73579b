import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { Config } from "../config/types.generated.ts";
import { bytes } from "../config/units.ts";
import { chainOf } from "../middleware/names.ts";
import type { Onion } from "../middleware/onion.ts";
import { Json } from "../sandbox/call.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { prune } from "../validation/reshape.ts";
import type { Validations } from "../validation/validations.ts";
import { hasBody, readBody } from "./body.ts";
import { inputReader, inputValidator, type RouteInput } from "./input.ts";
import { requestId } from "./middleware/request-id.ts";
import { outcomeOf } from "./outcome.ts";
import type { ProblemWriter } from "./problem.ts";
import { type RouteDeclaration, routeTable } from "./route-table.ts";
import { type RouteWork, routeSite } from "./route-work.ts";
import { send } from "./send.ts";

export interface RouteParts {
  readonly config: Config;
  readonly server: FastifyInstance;
  readonly sandbox: Sandbox;
  readonly validations: Validations;
  readonly onion: Onion;
  readonly toProblem: ProblemWriter;
}

type Responder = (request: FastifyRequest, reply: FastifyReply) => void;

function responder(route: RouteDeclaration, { config, sandbox, validations, onion, toProblem }: RouteParts): Responder {
  const handler = sandbox.bind(route.handler ?? "", route);
  const readInput = inputReader(route);
  const validate = inputValidator(route, validations);
  const limit = { bytes: bytes(config.server.bodyLimit), written: config.server.bodyLimit };
  const takesBody = route.method !== "GET" && route.method !== "HEAD";
  const takesText = !route.body || validations.get(route.body).shape.types.has("string");
  const responseShape = route.response && validations.get(route.response).shape;

  const prepare = async ({ request, input }: RouteWork): Promise<RouteInput> => {
    const body = takesBody && hasBody(request.raw) ? await readBody(request.raw, limit, takesText) : undefined;
    const checked = { ...input, body };
    validate(checked);
    return checked;
  };

  const chain = onion.wrap(chainOf(config.use.http, route, config), routeSite(route), async (work) => {
    work.once.input ??= prepare(work);
    const result = await handler(await work.once.input, work);
    const outcome = outcomeOf(result, { status: route.status, method: route.method, protocol: work.request.protocol });
    if (responseShape) outcome.data = Json.of(prune(outcome.data.parse(), responseShape));
    return outcome;
  });

  return (request, reply) => {
    const logFields = { route: route.key, requestId: request.id };
    const work: RouteWork = {
      request,
      input: readInput(request),
      logFields,
      context: {},
      headers: {},
      once: { input: undefined },
    };
    chain(work).then(
      (outcome) => send(reply.raw, outcome, work.headers),
      (error) => send(reply.raw, toProblem(error, logFields), work.headers),
    );
  };
}

export function bindRoutes(parts: RouteParts): void {
  parts.onion.define({ requestId });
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
