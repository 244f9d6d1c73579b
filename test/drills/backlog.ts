import assert from "node:assert/strict";
import { killAll } from "../outbox/crash.ts";
import { until } from "../support/project.ts";
import { PATIENCE_MS } from "./load.ts";

const CONCURRENCY = 10;

const backlogApp = (lease) => ({
  "app.yml": `
    app: { name: drill }
    server: { shutdownGrace: 10m }
    use: { http: [], jobs: [] }
    sandboxes: { default: { timeout: 2m, cpu: 1m, allow: { app: true } } }
    queues: { default: { concurrency: ${CONCURRENCY}, lease: ${lease} } }
    routes:
      POST /fill: handlers.ts#fill
      POST /counts: handlers.ts#counts
    jobs:
      count: { handler: handlers.ts#count, keep: { completed: false } }
  `,
  "handlers.ts": `
    const numbers = (length, from = 0) => Array.from({ length }, (_, n) => from + n);
    export const fill = async ({ body }, { jobs }) => (await jobs.enqueueMany("count", numbers(body.size))).length;
    export const count = (n, { kv }) => kv.incr("ran:" + n);
    export const counts = ({ body }, { kv }) => Promise.all(numbers(100, body.from).map(async (n) => await kv.get("ran:" + n) ?? 0));
  `,
});

/** Only while it works off quick jobs does a worker hold some that it has not started. The mixed load is too light. */
async function duringBacklog(drill, lease, fault) {
  const size = drill.sized(5000, 100_000);
  const start = drill.app(backlogApp(lease), { REDIS_URL: (await drill.redis()).url });
  let server = await start();
  const metrics = async () => (await server.admin("metrics")).body[0]?.default.metrics;

  await server.admin("queues/default/pause", { method: "POST" });
  drill.figures.acknowledged = await server.get("/fill", { json: { size } });
  await server.admin("queues/default/resume", { method: "POST" });
  const before = await until(async () => {
    const now = await metrics();
    // A machine may be too busy for any job to be quick.
    return (now.processing > CONCURRENCY || now.waiting < size / 2) && now;
  }, PATIENCE_MS);
  drill.notes.push(`${before.processing} claimed and ${before.waiting} waiting`);
  if (drill.isFull) assert.ok(before.processing > CONCURRENCY, "Nothing was claimed ahead");

  await fault(server);
  server = await start();
  await until(async () => {
    const { waiting, processing } = await metrics();
    return waiting + processing === 0;
  }, PATIENCE_MS);

  const counts = [];
  while (counts.length < size) counts.push(...(await server.get("/counts", { json: { from: counts.length } })));
  drill.figures.lost = counts.filter((count) => count === 0).length;
  drill.figures.twice = counts.filter((count) => count > 1).length;
  assert.equal(drill.figures.lost, 0, "Acknowledged work was lost");
}

export const killInBacklog = (drill) => duringBacklog(drill, "2s", killAll);

/** The lease outlasts the drill's patience, so that it fails if a job is not handed back. */
export async function stopInBacklog(drill) {
  await duringBacklog(drill, "10m", async (server) => assert.equal(await server.stop(), 0));
  assert.equal(drill.figures.twice, 0, "Work ran twice");
}
