// Debounce, order and holds must add no work for jobs that do not use them.
import { join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { StoreFile } from "../../../runtime/data/store/embedded/file.ts";
import { openEmbeddedStore } from "../../../runtime/data/store/embedded/store.ts";
import { openRedisStore } from "../../../runtime/data/store/redis/store.ts";
import { project } from "../../support/fixtures.ts";
import { lacksRedis, redisForTest } from "../../support/stores.ts";

const spec = { name: "n", queue: "q", priority: 0, keep: 1000 };
const outcome = { type: "completed", result: "1", keep: 60_000 };

/** Adds, claims and completes 100 jobs. */
async function work({ jobs }, token) {
  await jobs.add(Array.from({ length: 100 }, (_, n) => ({ id: `${token}${n}`, spec, payload: "{}" })));
  const request = { queue: "q", settle: [], renew: [], claim: 100, token, lease: 60_000 };
  const { claimed } = await jobs.exchange(request);
  await jobs.exchange({ ...request, settle: claimed.map((job) => ({ job, outcome, waited: 0, ran: 0 })) });
}

test("on the embedded store a plain job takes three statements, and its batch a few more", async () => {
  const store = openEmbeddedStore(join(project().dir, "store.sqlite"));
  onTestFinished(() => store.close());
  const spies = ["run", "get", "all", "tuples", "value"].map((method) => vi.spyOn(StoreFile.prototype, method));
  onTestFinished(() => void vi.restoreAllMocks());
  await work(store, "a");
  expect(spies.flatMap(({ mock }) => mock.calls).length).toBe(3 * 100 + 12);
});

test.skipIf(lacksRedis)("on Redis plain jobs take commands only as a batch", async () => {
  const redis = await redisForTest();
  const store = await openRedisStore({ url: redis.url, prefix: "cost", root: "" }, pino({ level: "silent" }));
  onTestFinished(() => store.close());
  await work(store, "a");
  await redis.cli("config", "resetstat");
  await work(store, "b");
  const stats = [...(await redis.cli("info", "commandstats")).matchAll(/cmdstat_(\w+):calls=(\d+)/g)];
  // A connection's own commands come at any time.
  const counts = stats.filter(
    ([, name]) => /^(?:[hzs]|get|del|exists)/.test(name) && !/^(?:hello|select|subscribe)$/.test(name),
  );
  expect(counts.reduce((sum, [, , calls]) => sum + Number(calls), 0)).toBe(32);
});
