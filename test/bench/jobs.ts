import { drain, withRedis } from "./background.ts";
import { compare } from "./compare.ts";

const COUNT = Number(process.env.BENCH_JOBS ?? 100_000);
const WARM_UP = 30_000;
const LATENCY_WARM_UP = 500;
const SAMPLES = 100;

export const FILES = {
  "app.yml": `
    app: { name: bench }
    logging: { level: silent }
    sandboxes: { default: { cpu: 60s, timeout: 2m } }
    queues: { c1000: { concurrency: 1000 }, c100: { concurrency: 100 }, c10: { concurrency: 10 }, kept: { concurrency: 100 } }
    validations:
      Small: { type: object, properties: { n: { type: integer } } }
    jobs:
      c1000: { queue: c1000, input: Small, handler: h.ts#nothing, keep: { completed: false } }
      c100: { queue: c100, input: Small, handler: h.ts#nothing, keep: { completed: false } }
      c10: { queue: c10, input: Small, handler: h.ts#nothing, keep: { completed: false } }
      idle: { input: Small, handler: h.ts#idle, keep: { completed: false } }
      kept: { queue: kept, input: Small, handler: h.ts#nothing }
    routes:
      POST /fill: h.ts#fill
      POST /latency: h.ts#latency
  `,
  // A sandbox's clock has whole milliseconds, which is exact on average as long as each sample starts at a random phase.
  "h.ts": `
    export const nothing = () => {};
    export async function fill({ body: { name, count } }, { jobs }) {
      for (let from = 0; from < count; from += 1000) await jobs.enqueueMany(name, Array.from({ length: 1000 }, (_, n) => ({ n: from + n })));
    }
    let total = 0;
    export const idle = ({ n, sent, last }, { kv }) => { total = (n === 0 ? 0 : total) + Date.now() - sent; if (last) return kv.set("total", total); };
    export async function latency({ body: count }, { jobs, kv }) {
      const pause = () => new Promise((wake) => setTimeout(wake, 5));
      await kv.delete("total");
      for (let n = 0; n < count; n++) {
        await pause();
        await jobs.enqueue("idle", { n, sent: Date.now(), last: n === count - 1 });
      }
      while ((await kv.get("total")) === undefined) await pause();
      return (await kv.get("total")) / count;
    }
  `,
};

export default () =>
  withRedis(async ({ bullmq, start }) => {
    const [redis, embedded] = [await start(FILES), await start(FILES, true)];
    const enqueueRates = { appyml: [], embedded: [], BullMQ: [] };
    async function ours(label, server, name, count = COUNT) {
      await server.admin(`queues/${name}/pause`, { method: "POST" });
      const began = performance.now();
      await server.get("/fill", { json: { name, count } });
      enqueueRates[label].unshift(count / ((performance.now() - began) / 1000));
      return count / (await drain(server, name, count));
    }
    async function theirs(concurrency, count = COUNT, queue = "work") {
      enqueueRates.BullMQ.unshift(count / (await bullmq("enqueue", queue, count, queue === "kept")));
      return count / (await bullmq("drain", queue, count, concurrency));
    }
    for (const concurrency of [100, 10]) {
      await ours("appyml", redis, `c${concurrency}`, WARM_UP);
      await ours("embedded", embedded, `c${concurrency}`, WARM_UP);
      await theirs(concurrency, WARM_UP);
    }

    for (const [concurrency, atLeast] of [
      [100, 3],
      [10, 1.5],
    ]) {
      const name = `c${concurrency}`;
      await compare({
        title: `Draining ${COUNT.toLocaleString("en")} jobs at concurrency ${concurrency}`,
        unit: "jobs/s",
        rounds: 3,
        contestants: {
          appyml: () => ours("appyml", redis, name),
          embedded: () => ours("embedded", embedded, name),
          BullMQ: () => theirs(concurrency),
        },
        goals: [
          { peer: "BullMQ", atLeast },
          { ours: "embedded", peer: "BullMQ", atLeast: 1 },
        ],
      });
    }
    await compare({
      title: "Enqueueing those jobs, 1,000 at a time",
      unit: "jobs/s",
      rounds: 6,
      contestants: Object.fromEntries(Object.entries(enqueueRates).map(([name, rates]) => [name, () => rates.shift()])),
      goals: [
        { peer: "BullMQ", atLeast: 3 },
        { ours: "embedded", peer: "BullMQ", atLeast: 1 },
      ],
    });
    for (const server of [redis, embedded]) await server.get("/latency", { json: LATENCY_WARM_UP });
    await bullmq("latency", LATENCY_WARM_UP);
    await compare({
      title: "From enqueue to start on an idle queue",
      unit: "ms",
      rounds: 31,
      contestants: {
        appyml: () => redis.get("/latency", { json: SAMPLES }),
        embedded: () => embedded.get("/latency", { json: SAMPLES }),
        BullMQ: () => bullmq("latency", SAMPLES),
      },
      goals: [
        { peer: "BullMQ", atMost: 1.5 },
        { ours: "embedded", peer: "BullMQ", atMost: 1.5 },
      ],
    });
    for (const [label, server] of Object.entries({ appyml: redis, embedded }))
      await ours(label, server, "kept", WARM_UP);
    await theirs(100, WARM_UP, "kept");
    await compare({
      title: "Draining at concurrency 100 with the defaults, which keep completed jobs",
      unit: "jobs/s",
      rounds: 5,
      contestants: {
        appyml: () => ours("appyml", redis, "kept"),
        embedded: () => ours("embedded", embedded, "kept"),
        BullMQ: () => theirs(100, COUNT, "kept"),
      },
      goals: [
        { peer: "BullMQ", atLeast: 3 },
        { ours: "embedded", peer: "BullMQ", atLeast: 1 },
      ],
    });
  });
