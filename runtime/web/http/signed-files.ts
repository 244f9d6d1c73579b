// Serves the URLs that `ctx.files.url` signs for files on disk, as S3 serves its own.

import type { IncomingMessage } from "node:http";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { Conflict, Forbidden } from "../../base/errors/errors.ts";
import { Disk, NameTaken } from "../files/disk.ts";
import { MAX_PUT_BYTES } from "../files/permit.ts";
import type { FileServices } from "../files/services.ts";
import { cutShort, tooLarge } from "./body/bytes.ts";
import { inviteBody } from "./body/invitation.ts";
import { NO_DATA, type Outcome } from "./outcome.ts";
import type { ProblemWriter } from "./problem.ts";
import { send } from "./send.ts";
import { sentFile } from "./send-file.ts";

const LIMIT = { bytes: MAX_PUT_BYTES, written: "5GB" };

/** The signature is the only credential, and no cookie counts, so a page of any origin may use it. */
const ANY_ORIGIN = { "access-control-allow-origin": "*", "access-control-expose-headers": "*" };
const PREFLIGHT: Outcome = {
  status: 204,
  headers: { "access-control-allow-methods": "GET, HEAD, PUT", "access-control-allow-headers": "*" },
  data: NO_DATA,
};

async function* bodyOf(request: IncomingMessage): AsyncGenerator<Buffer> {
  let size = 0;
  inviteBody(request);
  try {
    // The request must outlive a refusal, or that could not be sent.
    for await (const chunk of request.iterator({ destroyOnReturn: false })) {
      size += chunk.length;
      if (size > LIMIT.bytes) break;
      yield chunk;
    }
  } catch (error) {
    throw request.destroyed ? cutShort() : error;
  }
  if (size > LIMIT.bytes) throw tooLarge(LIMIT);
}

async function receive(disk: Disk, { raw, url, headers }: FastifyRequest): Promise<Outcome> {
  const { path, size } = disk.urls.verify("PUT", url);
  const length = Number(headers["content-length"]);
  if (size !== undefined && length !== size) throw new Forbidden(`This URL is for a Content-Length of ${size}`);
  if (length > LIMIT.bytes) throw tooLarge(LIMIT);
  await disk.write(path, bodyOf(raw)).catch((error) => {
    throw error instanceof NameTaken ? new Conflict(error.message) : error;
  });
  return { status: 200, headers: undefined, data: NO_DATA };
}

async function answer(disk: Disk, request: FastifyRequest, reply: FastifyReply): Promise<Outcome> {
  if (request.method === "OPTIONS") return PREFLIGHT;
  if (request.method === "PUT") return receive(disk, request);
  const { path, download } = disk.urls.verify("GET", request.url);
  return sentFile({ request, response: reply.raw }, disk, { path, options: { download } });
}

export function bindSignedFiles(server: FastifyInstance, files: FileServices["files"], toProblem: ProblemWriter): void {
  if (!(files instanceof Disk)) return;
  const url = `${files.urls.base}*`;
  server.route({
    method: ["GET", "HEAD", "PUT", "OPTIONS"],
    url,
    handler(request, reply) {
      answer(files, request, reply)
        .catch((error) => toProblem(error, { route: `${request.method} ${url}`, requestId: request.id }))
        .then((outcome) => send(reply.raw, outcome, { ...ANY_ORIGIN }));
    },
  });
}
