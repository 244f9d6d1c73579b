// A Redis that is up, but full, forbidding, silent or not the one that was expected.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { pino } from "pino";
import { describe, expect, onTestFinished, test } from "vitest";
import { Connection } from "../../../runtime/data/store/redis/connection.ts";
import { openRedisStore } from "../../../runtime/data/store/redis/store.ts";
import { project } from "../../support/fixtures.ts";
import { until } from "../../support/project.ts";
import { lacksRedis, redisForTest } from "../../support/stores.ts";

async function open(url) {
  const lines = [];
  const store = await openRedisStore({ url, prefix: "app", root: "" }, pino({}, { write: (line) => lines.push(line) }));
  onTestFinished(() => store.close());
  return { store, logged: (text) => until(() => lines.join().includes(text)) };
}

describe.skipIf(lacksRedis)("Redis", () => {
  test("when it is full, new jobs are refused, and those that it has keep their leases and finish", async () => {
    const redis = await redisForTest();
    const server = await project({
      "app.yml": "app: { name: full }\nqueues: { default: { lease: 2s } }\njobs: { wait: h.ts }",
      "h.ts": `export default async (_, { kv }) => {
        while (!(await kv.get("go"))) await new Promise((done) => setTimeout(done, 50));
      }`,
    }).start({ env: { REDIS_URL: redis.url, ADMIN_TOKEN: "token" } });
    const enqueue = (id) => server.admin("jobs", { json: { job_type: "wait", id } });
    await enqueue("long");
    await server.reaches("long", "running");
    await redis.cli("config", "set", "maxmemory", "1");
    expect((await enqueue("refused")).body).toMatchObject({ status: 503, code: "store_unavailable" });

    const leaseEnd = () => redis.cli("zscore", "{full:development}:q:default:running", "long");
    const first = Number(await leaseEnd());
    await until(async () => Number(await leaseEnd()) > first);
    await redis.cli("eval", "redis.call('DEL', 'none') redis.call('SET', KEYS[1], 1)", "1", "{full:development}:kv:go");
    expect((await server.reaches("long", "completed")).attempts).toBe(1);
    // A job with no id is added by other commands.
    expect((await enqueue()).body).toMatchObject({ status: 503, detail: expect.stringContaining("maxmemory") });
  });

  test("version 6's wording of a refusal inside a script is an outage too", async () => {
    const connection = new Connection({ url: (await redisForTest()).url, prefix: "app" }, pino({ level: "silent" }));
    onTestFinished(() => connection.close());
    await connection.open();
    const reply = (text) => connection.send((client) => client.eval("return { err = ARGV[1] }", 0, text));
    const start = "ERR Error running script (call to f_0a9a): @user_script:41: @user_script: 41:";
    await expect(reply(`${start} -OOM command not allowed`)).rejects.toMatchObject({ code: "store_unavailable" });
    await expect(reply(`${start} Wrong number of args`)).rejects.toMatchObject({ name: "ReplyError" });
  });

  test.each(["~* resetchannels", "~other:* &*"])("a user with only %s is refused at the start", async (rights) => {
    const redis = await redisForTest(() => [`user app on >secret ${rights} +@all`]);
    await expect(open(`redis://app:secret@127.0.0.1:${redis.port}`)).rejects.toThrow(/Redis refuses.*(NOPERM|publish)/);
  });

  test("a database number that proves wrong after the start does not become database 0", async () => {
    const redis = await redisForTest(() => ["databases 1"]);
    await redis.kill();
    const { store, logged } = await open(`${redis.url}/3`);
    await redis.resume();
    await logged("DB index is out of range");
    await expect(store.values.set("key", "value")).rejects.toMatchObject({ code: "store_unavailable" });
    expect(await redis.cli("dbsize")).toBe("0");
  });

  test("a newer format that is found after the start is refused too", async () => {
    const redis = await redisForTest();
    const { store, logged } = await open(redis.url);
    await redis.cli("set", "{app}:format", "99");
    await redis.cli("client", "kill", "type", "normal");
    await logged("has format 99");
    await expect(store.values.set("key", "value")).rejects.toMatchObject({ code: "store_unavailable" });
  });

  test("a connection that has gone silent is replaced", async () => {
    const redis = await redisForTest();
    const sockets = [];
    const proxy = createServer((near) => {
      const far = connect(redis.port, "127.0.0.1");
      sockets.push(...[near, far].map((socket) => socket.on("error", () => {})));
      near.pipe(far).pipe(near);
    }).listen(0, "127.0.0.1");
    onTestFinished(() => {
      proxy.close();
      for (const socket of sockets) socket.destroy();
    });
    await once(proxy, "listening");
    const { store } = await open(`redis://127.0.0.1:${proxy.address().port}`);
    await store.values.set("key", "value");
    for (const socket of sockets) socket.unpipe();
    expect(await until(() => store.values.get("key").catch(() => undefined), 30_000)).toBe("value");
  });
});

test.skipIf(lacksRedis)("a stop does not wait past its grace for a tick that a stalled Redis holds", async () => {
  const redis = await redisForTest();
  const server = await project({
    "app.yml": `
      app: { name: stalled }
      server: { shutdownGrace: 300ms }
      jobs: { tick: h.ts#tick }
      schedules: { often: { every: 100ms, job: tick } }
      routes: { GET /slow: h.ts }
    `,
    "h.ts":
      'export const tick = () => {}; export default () => { console.log("began"); return new Promise(() => {}); };',
  }).start({ env: { REDIS_URL: redis.url }, args: ["--role", "web,scheduler"] });
  const answer = server.request("/slow");
  await server.logged("began");
  await redis.cli("client", "pause", "20000", "write");
  await until(async () => /blocked_clients:[1-9]/.test(await redis.cli("info", "clients")));
  void server.stop();
  expect((await answer).status).toBe(503);
});
