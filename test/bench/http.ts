import assert from "node:assert";
import { join } from "node:path";
import { SignJWT } from "jose";
import { Project } from "../support/project.ts";
import { compare } from "./compare.ts";
import { userSchema } from "./peers/user-schema.js";
import { PRODUCTION, peer, requireWrk, wrk } from "./wrk.ts";

const USER = { name: "Ada Lovelace", email: "ada@example.com", age: 36 };
const TOKEN_SECRET = "a secret that both contestants verify tokens with";
const ROUTE = { body: userSchema, status: 201, handler: "users.ts" };

const load = (server, script, seconds) => wrk(`${server.url}/users`, { connections: 64, seconds, script });

/** Sees that every server does the same work, warms it up, and compares them. */
async function race({ title, app, servers, headers = {}, answer, goals }) {
  const lines = Object.entries({ "Content-Type": "application/json", ...headers }).map(
    ([name, value]) => `wrk.headers["${name}"] = "${value}"`,
  );
  app.write({ "post.lua": ['wrk.method = "POST"', ...lines, `wrk.body = '${JSON.stringify(USER)}'`].join("\n") });
  const script = join(app.dir, "post.lua");
  try {
    for (const server of Object.values(servers)) {
      assert.deepEqual(await server.get("/users", { json: USER, headers }), answer);
      assert.match(String((await server.request("/users", { json: { ...USER, age: 0 }, headers })).status), /400|422/);
      if (headers.Authorization) assert.equal((await server.request("/users", { json: USER })).status, 401);
      await load(server, script, 5);
    }
    const contestants = Object.fromEntries(
      Object.entries(servers).map(([name, server]) => [name, () => load(server, script, 1)]),
    );
    await compare({ title, unit: "requests/s", rounds: 31, contestants, goals });
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
    await app.remove();
  }
}

async function validatedPost() {
  const environments = { unmonitored: { monitoring: { enabled: false } } };
  const app = new Project({
    "app.json": JSON.stringify({ logging: { level: "silent" }, routes: { "POST /users": ROUTE }, environments }),
    "users.ts": "export default ({ body }) => ({ id: 1, ...body });",
  });
  await race({
    title: "Validated POST, 64 connections",
    app,
    servers: {
      appyml: await app.start({ env: PRODUCTION }),
      unmonitored: await app.start({ env: PRODUCTION, args: ["--env", "unmonitored"] }),
      Fastify: await peer("fastify"),
      Express: await peer("express"),
    },
    answer: { id: 1, ...USER },
    goals: [
      { peer: "Fastify", atLeast: 0.9 },
      { peer: "Express", atLeast: 3 },
      { ours: "unmonitored", peer: "Fastify", atLeast: 0.9 },
    ],
  });
}

/** Every request brings the same token. Both contestants remember a token that they have verified. */
async function wholeStack() {
  const app = new Project({
    "app.json": JSON.stringify({
      logging: { level: "silent" },
      database: { url: "sqlite:teams.sqlite" },
      middleware: { member: { type: "auth", jwt: { secret: TOKEN_SECRET } }, tenant: { handler: "tenant.ts" } },
      routes: { "POST /users": { ...ROUTE, use: ["member", "tenant"] } },
    }),
    "migrations/1.sql":
      "create table teams (id integer primary key, name text); insert into teams values (7, 'Engines');",
    "tenant.ts": `
      export default async ({ next }, { user, locals }) => {
        locals.team = user.team;
        const answer = await next();
        return { ...answer, headers: { ...answer.headers, "x-team": String(locals.team) } };
      };
    `,
    "users.ts": `
      import { sql } from "runtime:app";
      export default async ({ body }, { db, locals }) => {
        const team = await db.get(sql\`select name from teams where id = \${locals.team}\`);
        return { id: 1, team: team.name, ...body };
      };
    `,
  });
  const token = new SignJWT({ team: 7 }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1h");
  await race({
    title: "Validated POST with a JWT, a middleware and a SQL read, 64 connections",
    app,
    // The app's migration makes the file that the peer reads.
    servers: {
      appyml: await app.start({ env: PRODUCTION }),
      Fastify: await peer("fastify-stack", { TOKEN_SECRET, DATABASE_FILE: join(app.dir, "teams.sqlite") }),
    },
    headers: { Authorization: `Bearer ${await token.sign(Buffer.from(TOKEN_SECRET))}` },
    answer: { id: 1, team: "Engines", ...USER },
    goals: [{ peer: "Fastify", atLeast: 0.7 }],
  });
}

export default async function () {
  requireWrk();
  await validatedPost();
  await wholeStack();
}
