import { expect, test } from "vitest";
import { project } from "../../support/fixtures.ts";
import { until } from "../../support/project.ts";
import { onBothStores } from "../../support/stores.ts";

const HANDLERS = `
  import { sql } from "runtime:app";
  const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
  export const fill = ({ body }, { jobs }) => jobs.enqueueMany("mark", Array.from({ length: body }, (_, n) => n)).then(() => {});
  export const mark = async (n, { db }) => { await sleep(n % 50); await db.run(sql\`insert into marks values (\${n})\`); };
  export const tally = (_, { db }) => db.get(sql\`select count(*) as runs, count(distinct n) as jobs from marks\`);
  export const slow = async ({ ms }, { kv, job }) => { const runs = await kv.incr(job.id); console.log("began " + job.id + " " + runs); if (runs === 1) await sleep(ms); return runs; };
  export const poison = async () => { console.log("poisoned"); await sleep(3_600_000); };
`;
const files = (name, more = "") => ({
  "app.yml": `
    app: { name: ${name} }
    server: { shutdownGrace: 1500ms, deployGrace: 0s }
    use: { jobs: [] }
    queues:
      default: { concurrency: 50, lease: "\${LEASE:-500ms}" }
    routes:
      POST /fill: h.ts#fill
      GET /tally: h.ts#tally
    jobs:
      mark: { handler: h.ts#mark, retries: 0 }
      slow: { handler: h.ts#slow, retries: 0 }
      poison: h.ts#poison
      ${more}
  `,
  "h.ts": HANDLERS,
  "migrations/1.sql": "create table marks (n integer)",
});

onBothStores((backend) => {
  const enqueue = (server, job_type, id, data = {}, more = {}) =>
    server.admin("jobs", { json: { job_type, id, data, ...more } });
  const completed = async (server) =>
    (await server.admin("metrics").catch(() => undefined))?.body[0].default.metrics.completed;
  const killChild = async (server) => {
    const [child] = await server.children();
    if (child) process.kill(child, "SIGKILL");
  };

  test("10,000 jobs through repeated kill -9: none is lost", async () => {
    const server = await project(files("killed")).start({ env: backend.env });
    await server.get("/fill", { json: 10_000 });
    for (let kill = 1; kill <= 5; kill++) {
      await until(async () => (await completed(server)) >= kill * 1500);
      await killChild(server);
    }
    await until(async () => (await completed(server)) === 10_000);
    expect((await server.get("/tally")).jobs).toBe(10_000);
    expect(server.output.match(/died \(SIGKILL\)/g)).toHaveLength(5);
  });

  test("with no faults, none runs twice", async () => {
    const app = project(files("calm"));
    const start = () => app.start({ env: { ...backend.env, LEASE: "30s" } });
    const [server] = await Promise.all(backend.kind === "redis" ? [start(), start()] : [start()]);
    await server.get("/fill", { json: 10_000 });
    await until(async () => (await completed(server)) === 10_000);
    expect(await server.get("/tally")).toEqual({ runs: 10_000, jobs: 10_000 });
  });

  test("a clean stop finishes what it can and hands back the rest; a job that is no longer declared is kept", async () => {
    const app = project(files("stopped", "gone: { handler: h.ts#mark, queue: old }"));
    const env = { ...backend.env, LEASE: "1h" };
    app.write({ "app.yml": app.read("app.yml").replace("queues:", "queues:\n  old:") });
    let server = await app.start({ env });
    await Promise.all([
      enqueue(server, "slow", "quick", { ms: 300 }),
      enqueue(server, "slow", "long", { ms: 3_600_000 }),
    ]);
    await server.admin("queues/old/pause", { method: "POST" });
    await enqueue(server, "gone", "orphan", 1);
    await server.logged(/(began[\s\S]*){2}/);
    expect(await server.stop()).toBe(0);

    app.write(files("stopped"));
    server = await app.start({ env });
    expect(await server.reaches("quick", "completed")).toMatchObject({ output: 1 });
    expect(await server.reaches("long", "completed")).toMatchObject({ output: 2, attempts: 1 });
    await server.admin("queues/old/resume", { method: "POST" });
    expect(await server.reaches("orphan", "dead")).toMatchObject({
      input: 1,
      error: { message: expect.stringContaining('No job named "gone"') },
    });
  });

  test("a job that kills its worker every time ends up dead, and its neighbour does not", async () => {
    const server = await project(files("poisoned")).start({ env: backend.env });
    await Promise.all([enqueue(server, "slow", "neighbour", { ms: 3_600_000 }), enqueue(server, "poison", "poison")]);
    for (let kill = 1; kill <= 5; kill++) {
      await until(() => server.output.match(/poisoned\b.*jobId/g)?.length === kill);
      await killChild(server);
    }
    await server.logged("the lease on poison ran out");
    await server.logged("Its worker died 5 times");
    await server.reaches("poison", "dead");
    await server.reaches("neighbour", "completed");
  });
});
