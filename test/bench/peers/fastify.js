import { fastify } from "fastify";
import { routeSchema } from "./user-schema.js";
import "./steady.js";

const app = fastify();
app.post("/users", { schema: routeSchema }, (request, reply) => {
  reply.code(201).send({ id: 1, ...request.body });
});
console.log(`listening on ${await app.listen({ host: "127.0.0.1", port: 0 })}`);
