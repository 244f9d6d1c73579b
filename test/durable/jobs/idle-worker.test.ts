// A job that is enqueued beside an idle worker, which claims it without waiting for the store to wake it.
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { queueOf } from "../../../runtime/durable/jobs/policy.ts";
import { QueueWorker } from "../../../runtime/durable/jobs/queue-worker.ts";
import { project } from "../../support/fixtures.ts";
import { until } from "../../support/project.ts";
import { onBothStores, redisForTest } from "../../support/stores.ts";

const DONE = { type: "completed", result: "", keep: 60_000 };
const job = (id, spec) => ({ id, payload: "{}", spec: { queue: "q", name: "n", priority: 0, keep: 0, ...spec } });

onBothStores((backend) => {
  /** A worker whose jobs run until the test ends, and how many exchanges it has made. */
  async function idleWorker(settings) {
    const { jobs } = await backend.open();
    const seen = { started: [], exchanges: 0 };
    const exchange = (request) => jobs.exchange(request).finally(() => seen.exchanges++);
    const execute = ({ job, cancellation }) => {
      seen.started.push(job.id);
      return new Promise((end) => cancellation.onCancel(() => end(DONE)));
    };
    const queue = queueOf("q", { queues: { q: settings }, jobs: {}, jobDefaults: {}, sandboxes: {} });
    const worker = new QueueWorker(queue, { ...jobs, exchange }, execute, pino({ level: "silent" }), true);
    onTestFinished(() => worker.stop(0, 0));
    return { jobs, worker, seen };
  }

  test("it starts, and its lease is renewed", async () => {
    const { jobs, worker, seen } = await idleWorker({ lease: "1s" });
    const adding = jobs.add([job("a")]);
    worker.wakeSoon();
    await adding;
    await until(() => seen.exchanges > 6);
    expect(seen.started).toEqual(["a"]);
    expect(await jobs.get("a")).toMatchObject({ state: "running", stalls: 0 });
  });

  test("a delayed job still starts while it runs", async () => {
    const { jobs, worker, seen } = await idleWorker({});
    await jobs.add([job("now"), job("later", { delay: 300 })]);
    worker.wakeSoon();
    await until(() => seen.started.includes("later"));
    expect(seen.started).toEqual(["now", "later"]);
  });

  test("jobs that are enqueued together keep their order, whichever way each goes", async () => {
    const env = backend.kind === "redis" ? { ...backend.env, REDIS_URL: (await redisForTest()).url } : backend.env;
    const server = await project({
      "app.yml": `
        app: { name: order }
        queues: { default: { concurrency: 1 } }
        jobs: { note: h.ts#note }
        routes: { POST /enqueue: h.ts, GET /noted: h.ts#noted }
      `,
      "h.ts": `
        export default ({ body }, { jobs }) => Promise.all(body.map(([n, options]) => options ? jobs.enqueue("note", n, options) : jobs.enqueueMany("note", [n])));
        export const note = async (n, { kv }) => kv.set("noted", [...((await kv.get("noted")) ?? []), n]);
        export const noted = async (_, { kv }) => (await kv.get("noted")) ?? [];
      `,
    }).start({ env });
    // The first round meets a Redis that has yet to learn the script.
    const rounds = [
      [{}, {}, {}],
      [{ id: "own" }, {}, {}],
      [{}, {}, null, {}],
    ];
    let count = 0;
    for (const options of rounds) {
      const added = await server.get("/enqueue", { json: options.map((each) => [count++, each]) });
      await server.reaches(added.at(-1).id, "completed");
    }
    expect(await server.get("/noted")).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });
});
