import { randomBytes } from "node:crypto";
import type { Duplex } from "node:stream";
import { type FastifyError, type FastifyInstance, type FastifyReply, type FastifyRequest, fastify } from "fastify";
import type { Config } from "../config/types.generated.ts";
import { BadRequest, HttpError, NotFound } from "../errors/errors.ts";
import { Json } from "../sandbox/call.ts";
import type { ProblemWriter } from "./problem.ts";
import { send } from "./send.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
/** As long as Node lets a request's head be, so that the router never mistakes a long value for a missing route. */
const MAX_PARAM_LENGTH = 16 * 1024;
const REQUEST_TIMEOUT_MS = 5 * 60_000;

const MALFORMED: Record<string, () => HttpError> = {
  HPE_HEADER_OVERFLOW: () => new HttpError(431, "The URL and headers are larger than the limit of 16KB"),
  ERR_HTTP_REQUEST_TIMEOUT: () => new HttpError(408, "The request took too long to arrive"),
};

function requestIds(): () => string {
  const prefix = randomBytes(6).toString("hex");
  let count = 0;
  return () => `${prefix}-${(++count).toString(36)}`;
}

function answerMalformed(error: { code: string }, socket: Duplex, toProblem: ProblemWriter): void {
  if (!socket.writable || error.code === "ECONNRESET") {
    socket.destroy();
    return;
  }
  const problem = MALFORMED[error.code]?.() ?? new BadRequest("The request is not valid HTTP");
  const { status, headers, data } = toProblem(problem, { route: "", requestId: "" });
  const head = `HTTP/1.1 ${status} \r\nconnection: close\r\ncontent-type: ${headers?.["content-type"]}`;
  socket.end(`${head}\r\ncontent-length: ${Buffer.byteLength(data.text)}\r\n\r\n${data.text}`, () => socket.destroy());
}

/** A Fastify instance on which every failure, its own included, is answered as a problem. */
export function createServer({ trustProxy }: Config["server"], toProblem: ProblemWriter): FastifyInstance {
  const fail = (error: unknown, request: FastifyRequest, reply: FastifyReply): void =>
    send(reply.raw, toProblem(error, { route: request.method, requestId: request.id }));

  const server = fastify({
    trustProxy,
    genReqId: requestIds(),
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: MAX_PARAM_LENGTH },
    frameworkErrors: (_error, request, reply) =>
      fail(new BadRequest("The URL has a malformed % escape"), request, reply),
    clientErrorHandler: (error, socket) => answerMalformed(error, socket, toProblem),
  });
  // Routes read their own bodies, once everything that could refuse the request has had its say.
  for (const method of server.supportedMethods)
    server.addHttpMethod(method, { hasBody: false, overrideExisting: true });

  server.setErrorHandler((error: FastifyError, request, reply) => fail(error, request, reply));
  server.setNotFoundHandler((request, reply) => {
    const { method, url } = request;
    const [path] = url.split("?");
    const allowed = METHODS.filter((candidate) => server.findRoute({ method: candidate, url }) !== null);
    const headers = { allow: allowed.join(", ") };
    if (allowed.length === 0) fail(new NotFound(`No route matches ${method} ${path}`), request, reply);
    else if (method === "OPTIONS") send(reply.raw, { status: 204, headers, data: new Json("") });
    else fail(new HttpError(405, `${path} does not take ${method}`, { headers }), request, reply);
  });
  return server;
}
