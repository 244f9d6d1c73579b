import { expect, test } from "vitest";
import { project } from "../support/fixtures.ts";
import { isAlive, until } from "../support/project.ts";
import { proxyTo } from "../support/proxy.ts";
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

test.skipIf(lacksRedis)(
  "a sentinel that says nothing is passed over, and a silent connection to one is replaced",
  async () => {
    const master = await redisForTest();
    const sentinel = await redisForTest(() => [`sentinel monitor main 127.0.0.1 ${master.port} 1`], ["--sentinel"]);
    const [mute, proxy] = [await proxyTo(sentinel.port, () => ""), await proxyTo(sentinel.port)];
    const REDIS_URL = `redis+sentinel://127.0.0.1:${mute.port},127.0.0.1:${proxy.port}/main`;
    const server = await project(files).start({ env: { REDIS_URL } });
    await until(async () => (await server.request("/", { json: {} })).status === 200);
    const listeners = async () => (await sentinel.cli("client", "list")).match(/ sub=1 /g)?.length ?? 0;
    await until(async () => (await listeners()) >= 2);
    const forgotten = proxy.forget(/switch-master/);
    await until(async () => (await listeners()) >= 2 * forgotten);
    expect(await server.get("/", { json: {} })).toBe(2);
  },
);

test.skipIf(lacksRedis)(
  "an app that starts while its store is away does not use a copy that was cut short",
  async () => {
    const redis = await redisForTest();
    await redis.cli("set", "{shop:development}:unfinished-copy", "x");
    await redis.cli("save");
    await redis.kill();
    const server = await project(files).start({ env: { REDIS_URL: redis.url } });
    await redis.resume();
    await server.logged("the store holds only part of a copy");
    expect(await server.request("/", { json: {} })).toMatchObject({ status: 503, body: { code: "store_unavailable" } });
    await redis.cli("del", "{shop:development}:unfinished-copy");
    expect(await server.get("/", { json: {} })).toBe(1);
  },
);
