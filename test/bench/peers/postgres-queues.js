// graphile-worker and pg-boss, each with the settings that its docs give for throughput.
import { EventEmitter, once } from "node:events";
import { Logger, makeWorkerUtils, run } from "graphile-worker";
import pg from "pg";
import PgBoss from "pg-boss";
import "./steady.js";

const connectionString = process.argv[2];
const CHUNK = 1000;
const pool = new pg.Pool({ connectionString });
const logger = new Logger(() => () => {});

async function inChunks(count, add) {
  for (let from = 0; from < count; from += CHUNK) await add(Array.from({ length: CHUNK }, (_, n) => ({ n: from + n })));
}

/** The seconds from `start` until `count` jobs have run, and the database has none that is unfinished. */
async function drain(count, start, unfinished) {
  let ran = 0;
  const events = new EventEmitter();
  const allRan = once(events, "ran");
  const began = performance.now();
  const stop = await start((more) => {
    ran += more;
    if (ran >= count) events.emit("ran");
  });
  await allRan;
  while ((await pool.query(`select from ${unfinished} limit 1`)).rowCount)
    await new Promise((wake) => setTimeout(wake, 2));
  const seconds = (performance.now() - began) / 1000;
  await stop();
  return seconds;
}

const tasks = {
  async graphile(count, concurrency) {
    const utils = await makeWorkerUtils({ connectionString, logger });
    await utils.migrate();
    await inChunks(count, (payloads) => utils.addJobs(payloads.map((payload) => ({ identifier: "work", payload }))));
    await utils.release();
    await pool.query("vacuum analyze graphile_worker._private_jobs");
    const worker = {
      concurrentJobs: concurrency,
      localQueue: { size: 500 },
      completeJobBatchDelay: 0,
      failJobBatchDelay: 0,
    };
    const start = async (ran) => {
      const options = {
        connectionString,
        logger,
        noHandleSignals: true,
        events: new EventEmitter(),
        preset: { worker },
      };
      const runner = await run({ ...options, taskList: { work: () => ran(1) } });
      return () => runner.stop();
    };
    return drain(count, start, "graphile_worker._private_jobs");
  },

  /** `work` sleeps between batches, so this fetches and completes them in loops of its own. */
  async boss(count) {
    const boss = await new PgBoss({ connectionString, supervise: false, schedule: false }).start();
    await boss.createQueue("work");
    await pool.query("truncate pgboss.job");
    await inChunks(count, (payloads) => boss.insert(payloads.map((data) => ({ name: "work", data }))));
    await pool.query("vacuum analyze pgboss.job");
    const loop = async (ran) => {
      for (;;) {
        const jobs = await boss.fetch("work", { batchSize: CHUNK, priority: false });
        if (jobs.length === 0) return;
        await boss.complete(
          "work",
          jobs.map(({ id }) => id),
        );
        ran(jobs.length);
      }
    };
    const start = (ran) => {
      const loops = Promise.all([loop(ran), loop(ran)]);
      return () => loops.then(() => boss.stop({ graceful: false }));
    };
    return drain(count, start, "pgboss.job where state < 'completed'");
  },
};

process.on("message", async ([task, ...args]) => process.send(await tasks[task](...args)));
