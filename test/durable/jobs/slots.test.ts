import { join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { openEmbeddedStore } from "../../../runtime/data/store/embedded/store.ts";
import { queueOf } from "../../../runtime/durable/jobs/policy.ts";
import { QueueWorker } from "../../../runtime/durable/jobs/queue-worker.ts";
import { project } from "../../support/fixtures.ts";
import { until } from "../../support/project.ts";
import { onBothStores } from "../../support/stores.ts";

const DONE = { type: "completed", result: "", keep: 0 };
const SPEC = { queue: "q", name: "job", priority: 0, keep: 0 };
const CONCURRENCY = 4;

/** Works off quick jobs, until those from `firstSlow` on, which wait to be let go. */
async function work({ jobs }, { count, firstSlow = count, throttle, limit }) {
  await jobs.add(Array.from({ length: count }, (_, n) => ({ id: `job${n}`, spec: SPEC, payload: String(n) })));
  const seen = { started: [], running: 0, mostRunning: 0, mostLeased: 0, attempts: new Set() };
  const slow = new Promise((resolve) => {
    seen.letGo = resolve;
  });
  const counts = async () => (await jobs.stats()).q.counts;
  const execute = async ({ job }) => {
    seen.started.push(Number(job.payload));
    seen.attempts.add(job.attempts);
    seen.mostRunning = Math.max(seen.mostRunning, ++seen.running);
    if (Number(job.payload) >= firstSlow) await slow;
    const { running } = await counts();
    seen.mostLeased = Math.max(seen.mostLeased, running);
    seen.running--;
    return DONE;
  };
  const queues = { q: { concurrency: CONCURRENCY, throttle } };
  const queue = queueOf("q", { queues, jobs: { job: { queue: "q", limit } }, jobDefaults: {}, sandboxes: {} });
  const worker = new QueueWorker(queue, jobs, execute, pino({ level: "silent" }), true);
  onTestFinished(() => worker.stop(0, 0));
  worker.wake();
  return { seen, counts };
}
const inOrder = (count) => Array.from({ length: count }, (_, n) => n);

onBothStores((backend) => {
  test("a backlog of quick jobs runs once each, and within the concurrency", async () => {
    const { seen } = await work(await backend.open(), { count: 10_000 });
    await until(() => seen.started.length >= 10_000 && seen.running === 0);
    expect(seen.started.toSorted((a, b) => a - b)).toEqual(inOrder(10_000));
    expect(seen).toMatchObject({ mostRunning: CONCURRENCY, attempts: new Set([1]) });
  });

  const throttle = { limit: 10_000, period: "1m" };
  test.each([{ throttle }, { limit: { throttle } }])("nothing is prefetched under %j", async (declared) => {
    const { seen } = await work(await backend.open(), { count: 2000, ...declared });
    await until(() => seen.started.length >= 2000 && seen.running === 0);
    expect(seen.mostLeased).toBe(CONCURRENCY);
  });
});

// On the embedded store, as Redis would refuse commands from a process whose clock stands still.
test("jobs that were prefetched go back to the queue behind slow ones, in order and with no attempt used", async () => {
  const clock = vi.spyOn(performance, "now").mockReturnValue(0);
  const store = openEmbeddedStore(join(project().dir, "store.sqlite"));
  onTestFinished(() => store.close().finally(() => clock.mockRestore()));
  const { seen, counts } = await work(store, { count: 2020, firstSlow: 2000 });
  await until(async () => seen.started.length === 2004 && (await counts()).ready === 12);
  expect(await counts()).toMatchObject({ running: 2 * CONCURRENCY });
  clock.mockReturnValue(100);
  await until(async () => (await counts()).ready === 16);
  expect(await counts()).toMatchObject({ running: CONCURRENCY });
  seen.letGo();
  await until(() => seen.started.length >= 2020 && seen.running === 0);
  expect(seen).toMatchObject({ started: inOrder(2020), attempts: new Set([1]), mostRunning: CONCURRENCY });
});
