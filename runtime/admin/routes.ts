import type { FastifyInstance, FastifyRequest } from "fastify";
import { BadRequest, HttpError, NotFound, Unauthorized } from "../errors/errors.ts";
import { ExpressionError } from "../expressions/expressions.ts";
import { hasBody } from "../http/body/bytes.ts";
import { readJson } from "../http/body/json.ts";
import type { ProblemWriter } from "../http/problem.ts";
import { send } from "../http/send.ts";
import { BadId, TooLarge, UnknownName } from "../sandbox/arguments.ts";
import { Json } from "../sandbox/call.ts";
import type { Services } from "../services.ts";
import { requireValid } from "../validation/require-valid.ts";
import { coerce, prune } from "../validation/reshape.ts";
import type { Endpoint } from "./endpoint.ts";
import { endpoints } from "./endpoints.ts";
import { bearerOf, isToken } from "./token.ts";

/** Room for the largest input of a job, and what goes with it. */
const BODY_LIMIT = { bytes: 2 * 2 ** 20, written: "2MB" };

function requireToken({ headers }: FastifyRequest, token: string | undefined): void {
  if (!token) throw new NotFound("The admin API is off. Set admin.token or ADMIN_TOKEN to turn it on.");
  if (isToken(bearerOf(headers.authorization), token)) return;
  throw new Unauthorized("Send the admin token as Authorization: Bearer <token>", {
    headers: { "www-authenticate": "Bearer" },
  });
}

/** What is a bug in a handler is, from a client, just a bad request. */
function asClientError(error: unknown): unknown {
  if (error instanceof TooLarge) return new HttpError(413, error.message);
  if (error instanceof UnknownName) return new NotFound(error.message);
  if (error instanceof ExpressionError) return new HttpError(422, error.message);
  return error instanceof BadId ? new BadRequest(error.message) : error;
}

async function answer(endpoint: Endpoint, services: Services, request: FastifyRequest): Promise<unknown> {
  const { validations, settings } = services;
  if (!endpoint.open) requireToken(request, settings.config.admin.token);
  const queries = endpoint.query && validations.get(endpoint.query);
  const query = queries && prune(coerce(request.query, queries.shape), queries.shape);
  requireValid(queries, query);
  const sent = endpoint.body && hasBody(request.raw) ? await readJson(request.raw, BODY_LIMIT) : undefined;
  const body = sent === undefined ? {} : sent;
  requireValid(endpoint.body && validations.get(endpoint.body), body);
  return endpoint.run(services, { params: request.params, query, body, requestId: request.id } as never);
}

export function bindAdmin(server: FastifyInstance, services: Services, toProblem: ProblemWriter): void {
  for (const endpoint of endpoints) {
    const { method, status = 200 } = endpoint;
    const url = services.settings.config.admin.path + endpoint.path;
    server.route({
      method,
      url,
      handler(request, reply) {
        answer(endpoint, services, request)
          .then((data) => ({ status, headers: undefined, data: Json.of(data) }))
          .catch((error) => toProblem(asClientError(error), { route: `${method} ${url}`, requestId: request.id }))
          .then((outcome) => send(reply.raw, outcome, { "cache-control": "no-store" }));
      },
    });
  }
}
