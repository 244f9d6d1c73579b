import { expect, test } from "vitest";
import { project } from "../support/fixtures.ts";
import { isAlive, until } from "../support/project.ts";
import { lacksRedis, redisForTest } from "../support/stores.ts";

const files = {
  "app.yml": "app: { name: shop }\nroutes:\n  POST /: h.ts",
  "h.ts": "export default (_, { kv }) => kv.incr('calls');",
};

test("SIGTERM to a serving process alone has it replaced", async () => {
  const server = await project(files).start();
  const [child] = await server.children();
  process.kill(child, "SIGTERM");
  await server.logged("replacing the serving process: it was sent SIGTERM");
  await until(() => !isAlive(child));
  expect(await server.get("/", { json: {} })).toBe(1);
});

test.skipIf(lacksRedis)("under Sentinel, a user who may not WAIT is warned, and can still write", async () => {
  const master = await redisForTest(() => ["user default on nopass ~* &* +@all -wait"]);
  const sentinel = await redisForTest(() => [`sentinel monitor main 127.0.0.1 ${master.port} 1`], ["--sentinel"]);
  const server = await project(files).start({ env: { REDIS_URL: `redis+sentinel://127.0.0.1:${sentinel.port}/main` } });
  expect(await server.get("/", { json: {} })).toBe(1);
  await server.logged("Redis forbids WAIT or ROLE");
});
