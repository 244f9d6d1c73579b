import { randomBytes } from "node:crypto";
import type { ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { type FastifyError, type FastifyInstance, fastify } from "fastify";
import type { Config } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import { BadRequest, HttpError } from "../../base/errors/errors.ts";
import { holdInvitations } from "./body/invitation.ts";
import type { ProblemWriter } from "./problem.ts";
import type { Responder } from "./responder.ts";
import { send } from "./send.ts";
import type { Certificate } from "./tls.ts";

/** As long as Node lets a request's head be, so that the router never mistakes a long value for a missing route. */
const MAX_PARAM_LENGTH = 16 * 1024;
export const ROUTER_OPTIONS = { ignoreTrailingSlash: true, maxParamLength: MAX_PARAM_LENGTH };
const REQUEST_TIMEOUT_MS = 5 * 60_000;
const HEADERS_TIMEOUT_MS = 60_000;
/** How often Node looks for late requests. Its own 30s would let headers take half as long again as their limit. */
const LATENESS_CHECK_MS = 1000;

const MALFORMED: Record<string, () => HttpError> = {
  HPE_HEADER_OVERFLOW: () => new HttpError(431, "The URL and headers are larger than the limit of 16KB"),
  ERR_HTTP_REQUEST_TIMEOUT: () =>
    new HttpError(408, "The request did not arrive within the limit of 5 minutes, or its headers within 1 minute"),
};

function requestIds(): () => string {
  const prefix = randomBytes(6).toString("hex");
  let count = 0;
  return () => `${prefix}-${(++count).toString(36)}`;
}

/** Node reports failed TLS handshakes in the same way, and a write to such a socket would never end. */
function canBeAnswered({ code }: { code: string }, socket: Duplex & { _httpMessage?: ServerResponse | null }): boolean {
  const isHttp = /^(?:HPE|ERR_HTTP)_/.test(code);
  // Written in the middle of another answer, it would become part of that one's body.
  return isHttp && socket.writable && !socket._httpMessage?.headersSent;
}

function answerMalformed(error: { code: string }, socket: Duplex, toProblem: ProblemWriter): void {
  if (!canBeAnswered(error, socket)) {
    socket.destroy();
    return;
  }
  const problem = MALFORMED[error.code]?.() ?? new BadRequest("The request is not valid HTTP");
  const { status, headers, data } = toProblem(problem, { route: "", requestId: "" });
  const head = `HTTP/1.1 ${status} \r\nconnection: close\r\ncontent-type: ${headers?.["content-type"]}`;
  socket.end(`${head}\r\ncontent-length: ${Buffer.byteLength(data.text)}\r\n\r\n${data.text}`, () => socket.destroy());
}

export interface ServerParts {
  readonly certificate: Certificate | undefined;
  readonly toProblem: ProblemWriter;
  /** Answers a request that cannot be routed, in the way that the app answers its errors. */
  refuse(error: Error): Responder;
}

/** A Fastify instance on which every failure, its own included, is answered as a problem. */
export function createServer(
  { trustProxy, keepAlive }: Config["server"],
  { certificate, toProblem, refuse }: ServerParts,
): FastifyInstance {
  const badUrl = refuse(new BadRequest("The URL has a malformed % escape"));
  const server = fastify({
    // An HTTPS server has all that the rest of the runtime uses of an HTTP one, so the type stays the same.
    ...(certificate && ({ https: certificate } as object)),
    trustProxy,
    genReqId: requestIds(),
    keepAliveTimeout: milliseconds(keepAlive),
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { ...ROUTER_OPTIONS },
    frameworkErrors: (_error, request, reply) => badUrl(Object.assign(request, { params: {}, query: {} }), reply),
    clientErrorHandler: (error, socket) => answerMalformed(error, socket, toProblem),
  });
  Object.assign(server.server, { headersTimeout: HEADERS_TIMEOUT_MS, connectionsCheckingInterval: LATENESS_CHECK_MS });
  holdInvitations(server.server);
  // Routes read their own bodies, once everything that could refuse the request has had its say.
  for (const method of server.supportedMethods)
    server.addHttpMethod(method, { hasBody: false, overrideExisting: true });

  server.setErrorHandler((error: FastifyError, request, reply) =>
    send(reply.raw, toProblem(error, { route: request.method, requestId: request.id })),
  );
  return server;
}
