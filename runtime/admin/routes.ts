import type { FastifyInstance } from "fastify";
import type { Config } from "../config/types.generated.ts";

export function bindAdmin(server: FastifyInstance, { path }: Config["admin"]): void {
  server.get(`${path}/health/check`, (_request, reply) =>
    reply.header("cache-control", "no-store").send({ status: "OK" }),
  );
}
