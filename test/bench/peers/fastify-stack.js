import Database from "better-sqlite3";
import { fastify } from "fastify";
import { jwtVerify } from "jose";
import { userSchema } from "./user-schema.js";

const secret = new TextEncoder().encode(process.env.TOKEN_SECRET);
const key = await crypto.subtle.importKey("raw", secret, { name: "HMAC", hash: "SHA-256" }, false, ["verify"]);
const findTeam = new Database(process.env.DATABASE_FILE).prepare("select name from teams where id = ?");

async function authenticate(request, reply) {
  const token = request.headers.authorization?.replace(/^Bearer /, "") ?? "";
  const verified = await jwtVerify(token, key).catch(() => undefined);
  if (!verified) return reply.code(401).send();
  request.user = verified.payload;
}

async function tenant(request, reply) {
  request.team = request.user.team;
  reply.header("x-team", String(request.team));
}

const app = fastify().decorateRequest("user").decorateRequest("team");
app.post("/users", { schema: { body: userSchema }, onRequest: [authenticate, tenant] }, (request, reply) => {
  reply.code(201).send({ id: 1, team: findTeam.get(request.team).name, ...request.body });
});
console.log(`listening on ${await app.listen({ host: "127.0.0.1", port: 0 })}`);
