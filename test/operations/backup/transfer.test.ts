import { join } from "node:path";
import { pino } from "pino";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { openEmbeddedStore } from "../../../runtime/data/store/embedded/store.ts";
import { openPostgresStore } from "../../../runtime/data/store/postgres/store.ts";
import { openRedisStore } from "../../../runtime/data/store/redis/store.ts";
import { fill } from "../../../runtime/operations/backup/fill.ts";
import { dataIn, dataOf, hasData } from "../../../runtime/operations/backup/stores.ts";
import { project } from "../../support/fixtures.ts";
import { PostgresServer } from "../../support/postgres.ts";
import { RedisServer } from "../../support/redis.ts";
import { lacksPostgres, lacksRedis } from "../../support/stores.ts";

const HOUR = 3_600_000;
const KINDS = ["embedded", "redis", "postgres"];
const job = (id, spec = {}) => ({
  id,
  payload: JSON.stringify(`${id} é`),
  spec: { queue: "q", name: "n", priority: 0, keep: HOUR, ...spec },
});
const exchange = (store, request) =>
  store.jobs.exchange({ queue: "q", settle: [], renew: [], claim: 0, lease: HOUR, token: "t", ...request });
const claim = async (store, request) => (await exchange(store, { claim: 99, ...request })).claimed;
const IN_ORDER = { limit: { key: "k", concurrency: 1, ordered: true } };
const THROTTLED = { queue: "slow", throttle: { limit: 2, period: HOUR } };

async function populate(store) {
  const { jobs, values, records, logs } = store;
  await jobs.add([job("done", { remember: HOUR }), job("dead"), job("running")]);
  const [done, dead] = await claim(store);
  const settled = (leased, type) => ({
    job: leased,
    waited: 1,
    ran: 2,
    outcome: { type, result: `"${type}"`, keep: HOUR },
  });
  await exchange(store, { settle: [settled(done, "completed"), settled(dead, "dead")] });
  await jobs.add([
    job("first", IN_ORDER),
    job("second", { ...IN_ORDER, priority: 0 }),
    job("unique", { unique: { key: "u" } }),
    job("urgent", { priority: 9 }),
    job("later", { delay: HOUR, expires: HOUR }),
    job("held", { held: true }),
    job("asleep", { queue: "paused" }),
    ...["a", "b", "c"].map((id) => job(id, { queue: "slow" })),
  ]);
  await claim(store, THROTTLED);
  await jobs.pause("paused", true);
  await values.set("kv:plain", "a\0b\u2028");
  await values.set("kv:brief", "1", { ttl: HOUR });
  for (const id of ["old", "new"])
    await records.commit([{ collection: "run", id, version: 0, label: "running", set: { "step:a": id } }]);
  await logs.append("history", ["x", "y z", "w"], { size: 2, ttl: HOUR });
}

async function expectWhole(source, copy) {
  const { jobs, values, records, logs } = copy;
  for (const id of ["done", "dead", "first", "second", "unique", "later", "held", "asleep"])
    expect(await jobs.get(id)).toEqual(await source.jobs.get(id));
  expect((await jobs.stats()).q.totals).toEqual((await source.jobs.stats()).q.totals);
  expect(await jobs.add([job("again", { unique: { key: "u" } }), job("done", { remember: HOUR })])).toMatchObject([
    { id: "unique", duplicate: true },
    { duplicate: true },
  ]);
  await jobs.add([job("last")]);
  expect((await claim(copy)).map(({ id }) => id)).toEqual(["urgent", "running", "first", "unique", "last"]);
  expect([await claim(copy, { queue: "paused" }), await claim(copy, THROTTLED)]).toEqual([[], []]);
  expect(await jobs.act("retry", "dead")).toBe("dead");
  expect(await values.get("kv:plain")).toBe("a\0b\u2028");
  expect(await values.increment("kv:brief", 1)).toEqual({ value: 2, expiresIn: expect.closeTo(HOUR, -6) });
  await records.commit([{ collection: "run", id: "newest", version: 0, label: "running", set: { a: "" } }]);
  expect((await records.list("run", { label: "running", limit: 9 })).items).toEqual(["newest", "new", "old"]);
  expect(await records.read([{ collection: "run", id: "old" }])).toEqual([{ version: 1, fields: { "step:a": "old" } }]);
  expect(await logs.read("history", 0)).toEqual(await source.logs.read("history", 0));
}

describe.skipIf(lacksRedis || lacksPostgres)("a store's content", () => {
  const servers = {};
  let stores = 0;
  beforeAll(async () => {
    [servers.redis, servers.postgres] = await Promise.all([RedisServer.start(), PostgresServer.start()]);
    servers.postgres.url = await servers.postgres.createDatabase();
  });
  afterAll(() => Promise.all(Object.values(servers).map((server) => server.remove())));

  async function open(kind) {
    const opener = { redis: openRedisStore, postgres: openPostgresStore }[kind];
    const store = opener
      ? await opener({ url: servers[kind].url, prefix: `app${++stores}`, root: "" }, pino({ level: "silent" }))
      : openEmbeddedStore(join(project().dir, "store.sqlite"));
    onTestFinished(() => store.close());
    return store;
  }

  test.each(KINDS.flatMap((from) => KINDS.map((to) => [from, to])))("goes from %s to %s", async (from, to) => {
    const [source, target] = [await open(from), await open(to)];
    await populate(source);
    const before = await source.jobs.stats();
    expect(await hasData(target)).toBe(false);
    // The second is a copy that is run again.
    for (const _ of [1, 2])
      expect(String(await fill(target, dataOf(source)))).toMatch(/^13 jobs, 2 records, .* 1 log and 3 queues$/);
    expect(await source.jobs.stats()).toEqual(before);
    await expectWhole(source, target);
  });

  test.each(KINDS)("is read from %s as it was at one instant", async (kind) => {
    const [source, target] = [await open(kind), await open("embedded")];
    await populate(source);
    const reading = await source.transfer.read({ isInUse: true });
    await source.jobs.add([job("after", { queue: "other" })]);
    await source.values.delete("kv:plain");
    await fill(target, dataIn(reading)).finally(() => reading.close());
    expect(await target.jobs.get("after")).toBeUndefined();
    await expectWhole(source, target);
  });

  test("fails the count if the target loses some of it", async () => {
    const [source, target] = [await open("embedded"), await open("embedded")];
    await populate(source);
    const { write } = target.transfer;
    target.transfer.write = (items) => write(items.filter(({ id }) => id !== "held"));
    await expect(fill(target, dataOf(source))).rejects.toThrow("12 jobs where there should be 13");
  });
});
