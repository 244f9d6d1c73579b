import assert from "node:assert";
import { spawn } from "node:child_process";
import { join } from "node:path";
import { cleanEnv, exec, Project, Server } from "../support/project.ts";
import { ensureInstalled, which } from "../support/system.ts";
import { compare } from "./compare.ts";
import { userSchema } from "./peers/user-schema.js";

const USER = { name: "Ada Lovelace", email: "ada@example.com", age: 36 };
const PRODUCTION = { NODE_ENV: "production", APP_SECRET: "benchmark" };

function peer(name) {
  const script = join(import.meta.dirname, "peers", `${name}.js`);
  return new Server(spawn(process.execPath, [script], { env: { ...cleanEnv, ...PRODUCTION } })).ready();
}

async function load(server, script, seconds) {
  const { output } = await exec("wrk", ["-t1", "-c64", `-d${seconds}s`, "-s", script, `${server.url}/users`]);
  assert.doesNotMatch(output, /Non-2xx|Socket errors/);
  return Number(/Requests\/sec:\s+([\d.]+)/.exec(output)[1]);
}

export default async function () {
  const missing = ensureInstalled("wrk", () => which("wrk"));
  if (missing) throw new Error(`This benchmark needs wrk: ${missing}`);
  const app = new Project({
    "app.json": JSON.stringify({
      logging: { level: "silent" },
      routes: { "POST /users": { body: userSchema, status: 201, handler: "users.ts" } },
    }),
    "users.ts": "export default ({ body }) => ({ id: 1, ...body });",
    "post.lua": `wrk.method = "POST"\nwrk.headers["Content-Type"] = "application/json"\nwrk.body = '${JSON.stringify(USER)}'`,
  });
  const servers = {
    appyml: await app.start({ env: PRODUCTION }),
    Fastify: await peer("fastify"),
    Express: await peer("express"),
  };
  const script = join(app.dir, "post.lua");
  try {
    for (const server of Object.values(servers)) {
      assert.deepEqual(await server.get("/users", { json: USER }), { id: 1, ...USER });
      assert.match(String((await server.request("/users", { json: { ...USER, age: 0 } })).status), /400|422/);
      await load(server, script, 2);
    }
    await compare({
      title: "Validated POST, 64 connections",
      unit: "requests/s",
      contestants: Object.fromEntries(
        Object.entries(servers).map(([name, server]) => [name, () => load(server, script, 1)]),
      ),
      goals: [
        { peer: "Fastify", atLeast: 0.9 },
        { peer: "Express", atLeast: 3 },
      ],
    });
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
    await app.remove();
  }
}
