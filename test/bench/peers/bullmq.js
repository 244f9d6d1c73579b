import { FlowProducer, Queue, Worker } from "bullmq";
import "./steady.js";

const connection = { host: "127.0.0.1", port: Number(process.argv[2]) };
const opts = { removeOnComplete: true };
const CHUNK = 1000;

async function seconds(work) {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

async function inChunks(count, add) {
  for (let from = 0; from < count; from += CHUNK)
    await add(Array.from({ length: Math.min(CHUNK, count - from) }, (_, n) => from + n));
}

async function drain(name, count, concurrency, processor) {
  const worker = new Worker(name, processor, { connection, concurrency, autorun: false });
  await worker.waitUntilReady();
  let completed = 0;
  const elapsed = await seconds(
    () => new Promise((done) => worker.on("completed", () => ++completed === count && done()).run()),
  );
  await worker.close();
  return elapsed;
}

const tasks = {
  async enqueue(name, count, isKept) {
    const queue = new Queue(name, { connection });
    await queue.waitUntilReady();
    const elapsed = await seconds(() =>
      inChunks(count, (numbers) =>
        queue.addBulk(numbers.map((n) => ({ name, data: { n }, opts: isKept ? {} : opts }))),
      ),
    );
    await queue.close();
    return elapsed;
  },

  drain: (name, count, concurrency) => drain(name, count, concurrency, async () => {}),

  /** The mean time from asking to enqueue until the job's code runs, each on an idle queue. */
  async latency(count) {
    let started;
    const queue = new Queue("idle", { connection });
    const worker = new Worker("idle", async () => started(performance.now()), { connection });
    await Promise.all([queue.waitUntilReady(), worker.waitUntilReady()]);
    let total = 0;
    for (let n = 0; n < count; n++) {
      await new Promise((wake) => setTimeout(wake, 5));
      const start = new Promise((resolve) => {
        started = resolve;
      });
      const began = performance.now();
      await queue.add("idle", { n }, opts);
      total += (await start) - began;
    }
    await Promise.all([worker.close(), queue.close()]);
    return total / count;
  },

  /** Chains of three, each step adding one to the last one's result. */
  async flows(count, concurrency) {
    const producer = new FlowProducer({ connection });
    await producer.waitUntilReady();
    const link = (n, ...children) => ({
      name: "step",
      queueName: "flows",
      data: { n, first: children.length === 0 },
      opts,
      children,
    });
    const adding = await seconds(() =>
      inChunks(count, (numbers) => producer.addBulk(numbers.map((n) => link(n, link(n, link(n)))))),
    );
    await producer.close();
    const step = async (job) => (job.data.first ? job.data.n : Object.values(await job.getChildrenValues())[0]) + 1;
    return adding + (await drain("flows", count * 3, concurrency, step));
  },
};

process.on("message", async ([task, ...args]) => process.send(await tasks[task](...args)));
