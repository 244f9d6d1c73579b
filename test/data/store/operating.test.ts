// What a store meets once it is deployed: proxies, poolers, certificates, narrow rights and other programs.
import { once } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";
import { pino } from "pino";
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from "vitest";
import { openSqlite } from "../../../runtime/data/database/sqlite-connection.ts";
import { openEmbeddedStore } from "../../../runtime/data/store/embedded/store.ts";
import { openPostgresStore } from "../../../runtime/data/store/postgres/store.ts";
import { openRedisStore } from "../../../runtime/data/store/redis/store.ts";
import { project } from "../../support/fixtures.ts";
import { pgBouncerFor } from "../../support/pgbouncer.ts";
import { PostgresServer } from "../../support/postgres.ts";
import { exec, ROOT, until } from "../../support/project.ts";
import { proxyTo } from "../../support/proxy.ts";
import { freePort } from "../../support/redis.ts";
import { lacksPostgres, lacksRedis, redisForTest } from "../../support/stores.ts";

async function open(url, settings) {
  const opener = url.startsWith("postgres") ? openPostgresStore : openRedisStore;
  const store = await opener({ url, prefix: "app", root: "", ...settings }, pino({ level: "silent" }));
  onTestFinished(() => store.close());
  return store;
}

async function listening(store) {
  const heard = [];
  await store.bus.subscribe("news", (text) => heard.push(text));
  return heard;
}

describe.skipIf(lacksRedis)("Redis", () => {
  test("a subscriber that a proxy has forgotten is replaced", async () => {
    const proxy = await proxyTo((await redisForTest()).port);
    const store = await open(`redis://127.0.0.1:${proxy.port}`);
    const heard = await listening(store);
    const resumed = new Promise((done) => store.bus.onResume(done));
    expect(proxy.forget(/subscribe/i)).toBe(1);
    await resumed;
    await store.bus.publish("news", "after");
    await expect.poll(() => heard).toEqual(["after"]);
    await store.probe();
  });

  test("a missing right stops the start, and one that is taken away later fails the probe", async () => {
    const redis = await redisForTest(() => ["user app on >secret ~* &* +@all -zrangebyscore"]);
    const url = `redis://app:secret@127.0.0.1:${redis.port}`;
    await expect(open(url)).rejects.toThrow(/ZRANGEBYSCORE.*Let the user run/s);
    await redis.cli("acl", "setuser", "app", "+zrangebyscore");
    const store = await open(url);
    await redis.cli("acl", "setuser", "app", "-hincrby");
    await expect(store.probe()).rejects.toThrow("HINCRBY");
  });

  test("the probe tries every command that the app's scripts use", () => {
    const folder = join(ROOT, "runtime/data/store/redis/lua");
    const read = (name) => readFileSync(join(folder, name), "utf8");
    const used = readdirSync(folder).flatMap((name) =>
      name === "transfer.lua"
        ? []
        : [...read(name).matchAll(/(?:call|\bin[A-Z]\w+)\('([A-Z]+)'/g)].map(([, command]) => command),
    );
    expect(used).toContain("ZADD");
    // Every script starts with TIME.
    expect([...new Set(used)].filter((command) => !read("probe.lua").includes(`{ '${command}'`))).toEqual(["TIME"]);
  });

  async function certificate() {
    const { dir } = project();
    const make =
      "req -x509 -newkey rsa:2048 -nodes -out cert.pem -keyout key.pem -subj /CN=x -addext subjectAltName=DNS:localhost";
    await exec("openssl", make.split(" "), { cwd: dir });
    return { cert: join(dir, "cert.pem"), key: join(dir, "key.pem") };
  }

  test("the host's name is sent, and a self-signed server needs its certificate or verify: false", async () => {
    const [redis, { cert, key }] = await Promise.all([redisForTest(), certificate()]);
    const names = new Set();
    const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (socket) => {
      names.add(socket.servername);
      const upstream = connect(redis.port, "127.0.0.1").on("error", () => {});
      socket
        .on("error", () => {})
        .pipe(upstream)
        .pipe(socket);
    });
    await once(server.listen(0, "127.0.0.1").unref(), "listening");
    const url = `rediss://localhost:${server.address().port}`;
    await expect(open(url)).rejects.toThrow("store.tls.verify");
    for (const tls of [{ ca: cert }, { verify: false }]) await (await open(url, { tls })).probe();
    expect([...names]).toEqual(["localhost"]);
  });

  test("a TLS cluster whose certificate names only a host works", async () => {
    const { cert, key } = await certificate();
    const [port, busPort] = [await freePort(), await freePort()];
    const tls = [
      `tls-port ${port}`,
      `tls-cert-file ${cert}`,
      `tls-key-file ${key}`,
      "tls-auth-clients no",
      `tls-ca-cert-file ${cert}`,
    ];
    const cluster = [
      "cluster-enabled yes",
      "tls-cluster yes",
      `cluster-port ${busPort}`,
      "cluster-announce-ip 127.0.0.1",
    ];
    const redis = await redisForTest(() => [...tls, ...cluster]);
    await redis.cli("cluster", "addslotsrange", "0", "16383");
    await until(async () => (await redis.cli("cluster", "info")).includes("cluster_state:ok"));
    const store = await open(`rediss+cluster://localhost:${port}`, { tls: { ca: cert } });
    const heard = await listening(store);
    await store.bus.publish("news", "hello");
    await expect.poll(() => heard).toEqual(["hello"]);
  });

  test("a plain URL to a node of a cluster is refused", async () => {
    const busPort = await freePort();
    const owner = await redisForTest(() => ["cluster-enabled yes", `cluster-port ${busPort}`]);
    const other = await redisForTest(async () => ["cluster-enabled yes", `cluster-port ${await freePort()}`]);
    await owner.cli("cluster", "addslotsrange", "0", "16383");
    await other.cli("cluster", "meet", "127.0.0.1", String(owner.port), String(busPort));
    await until(async () => (await other.cli("get", "a")).startsWith("MOVED"));
    await expect(open(other.url)).rejects.toThrow("redis+cluster://");
  });
});

describe.skipIf(lacksPostgres)("PostgreSQL", () => {
  let postgres;
  beforeAll(async () => {
    postgres = await PostgresServer.start();
  });
  afterAll(() => postgres.remove());

  test("messages of the full size still arrive when a proxy has forgotten the listener", async () => {
    const url = await postgres.createDatabase();
    const proxy = await proxyTo(postgres.port);
    const heard = await listening(await open(url.replace(postgres.port, proxy.port)));
    await until(() => proxy.forget(/listen /i) > 0);
    const large = "é".repeat(2 ** 20);
    await (await open(url, { prefix: "other" })).bus.publish("news", "another app's");
    await (await open(url)).bus.publish("news", large);
    await until(() => heard.length > 0);
    expect(heard.map((text) => text === large)).toEqual([true]);
  });

  test.skipIf(inject("missing").includes("pgbouncer"))(
    "behind PgBouncer, it works with and without listenUrl",
    async () => {
      const url = await pgBouncerFor(postgres);
      const listenUrl = `postgres://test@127.0.0.1:${postgres.port}/postgres`;
      const [sender, ...others] = await Promise.all([open(url), open(url), open(url, { listenUrl })]);
      const heard = await Promise.all(others.map(listening));
      await sender.bus.publish("news", "hello");
      await expect.poll(() => heard).toEqual([["hello"], ["hello"]]);
      await sender.jobs.add([{ id: "a", payload: "1", spec: { queue: "q", name: "n", priority: 0, keep: 0 } }]);
      const request = { queue: "q", settle: [], renew: [], claim: 1, lease: 60_000, token: "t" };
      const answers = await Promise.all(others.map(({ jobs }) => jobs.exchange(request)));
      expect(answers.flatMap(({ claimed }) => claimed)).toMatchObject([{ id: "a" }]);
    },
  );
});

describe("the embedded store", () => {
  function embedded() {
    const path = join(project().dir, "store.sqlite");
    const store = openEmbeddedStore(path);
    onTestFinished(() => store.close());
    return { store, path };
  }

  test("waits for another program's lock without holding up the process", async () => {
    const { store, path } = embedded();
    await store.values.set("a", "1");
    const other = openSqlite(path).exec("begin immediate");
    const written = store.values.set("a", "2");
    // The lock is freed by this same thread, so a wait that blocked it would fail.
    expect(await store.values.get("a")).toBe("1");
    other.close();
    await written;
    expect(await store.values.get("a")).toBe("2");
  });

  test("gives its space back after a large backlog", async () => {
    const { store, path } = embedded();
    const spec = { queue: "q", name: "n", priority: 0, keep: 0 };
    const jobs = Array.from({ length: 80 }, (_, id) => ({ id: String(id), spec, payload: "x".repeat(2 ** 20) }));
    await store.jobs.add(jobs);
    expect(statSync(path).size).toBeGreaterThan(80 * 2 ** 20);
    for (const { id } of jobs) await store.jobs.act("delete", id);
    while (await store.tidy());
    expect(statSync(path).size).toBeLessThan(20 * 2 ** 20);
  });
});
