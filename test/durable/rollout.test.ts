// Processes of an old and a new app on one store.
import { expect, test } from "vitest";
import { until } from "../support/project.ts";
import { onBothStores } from "../support/stores.ts";
import { enqueue, jobsOf, jobsReach, versionsOf } from "../support/versions.ts";

const HANDLERS = {
  "old.ts": "export default () => 'old';",
  "new.ts":
    "export default () => 'new'; export const fill = (_, { jobs }) => jobs.enqueueMany('fresh', Array(200).fill({}));",
};
const OLD = `
  server: { deployGrace: "\${GRACE:-1h}" }
  jobs: { known: { handler: old.ts, input: { properties: { kind: { enum: [a] } } } } }
  workflows: { flow: { steps: { first: { handler: old.ts } } } }
`;
const NEW = `
  routes: { POST /fill: new.ts#fill }
  sandboxes: { apart: {} }
  middleware: { timed: { type: timing } }
  jobs:
    known: { handler: new.ts, input: { properties: { kind: { enum: [a, b] } } } }
    fresh: { handler: new.ts, retries: 0 }
  workflows:
    child: { steps: { only: { handler: new.ts } } }
    flow:
      on: { completed: fresh }
      steps:
        first: { handler: old.ts, compensate: old.ts }
        handler: { handler: new.ts, retries: 0 }
        sandbox: { handler: old.ts, sandbox: apart, retries: 0 }
        middleware: { handler: old.ts, use: [timed], retries: 0 }
        job: { job: fresh }
        input: { job: known, input: { kind: b } }
        child: { workflow: child }
`;
const SCHEDULED = `${NEW}  schedules: { beat: { every: 100ms, job: fresh, catchUp: all } }\n`;

async function beatsOf(server) {
  const ids = (await jobsOf(server, "completed")).map(({ id }) => id).filter((id) => id.startsWith("beat@"));
  return ids.map((id) => Date.parse(id.slice(5))).sort();
}
const schedulesOf = async (server) =>
  (await server.admin("schedules")).body.map(({ name, every }) => `${name} ${every}`);

onBothStores((backend) => {
  // The embedded store has no roles, so there the new process works too, as during a reload.
  const hasRoles = backend.kind !== "embedded";

  test("new work waits for a worker that knows it, and uses no retry", async () => {
    const app = versionsOf(backend, { old: OLD, new: NEW }, HANDLERS);
    const old = await app.start("old");
    const web = await app.start("new", ...(hasRoles ? ["--role", "web"] : []));
    await web.get("/fill", { json: {} });
    const wider = await enqueue(web, "known", { kind: "b" });
    await web.admin("workflows/flow", { json: { id: "run" } });
    if (hasRoles) {
      for (const what of ["job", "handler", "sandbox", "middleware", "workflow"])
        await old.logged(`work is waiting for a worker that declares the ${what}`);
      await app.start("new", "--role", "worker");
    }
    await web.reaches("run", "completed", "runs");
    expect(await web.reaches(wider, "completed")).toMatchObject({ output: "new" });
    const done = await jobsReach(web, "completed", 202);
    expect(new Set(done.map(({ attempts }) => attempts))).toEqual(new Set([1]));
    expect(await jobsOf(web, "dead")).toEqual([]);
  });

  test.runIf(hasRoles)("it is dead only once no live process has declared it for server.deployGrace", async () => {
    const app = versionsOf(backend, { old: OLD, new: NEW }, { ...HANDLERS, ".env": "GRACE=1s" });
    const old = await app.start("old");
    const web = await app.start("new", "--role", "web");
    const id = await enqueue(web, "fresh");
    await new Promise((done) => setTimeout(done, 2500));
    expect(await jobsOf(web, "dead")).toEqual([]);
    const stoppedAt = Date.now();
    await web.stop();
    const { finishedAt, error } = await old.reaches(id, "dead");
    expect(error.message).toContain('No job named "fresh"');
    expect(Date.parse(finishedAt) - stoppedAt).toBeGreaterThanOrEqual(1000);
  });

  test("a new schedule fires every tick beside an old scheduler that restarts, and ends with a rollback", async () => {
    const app = versionsOf(backend, { old: OLD, new: SCHEDULED }, HANDLERS);
    let old = await app.start("old");
    let fresh = await app.start("new");
    const goesOn = async (server) => {
      const now = Date.now();
      await until(async () => (await beatsOf(server)).at(-1) > now + 500);
    };
    await goesOn(fresh);
    await old.stop();
    old = await app.start("old");
    await goesOn(fresh);
    await fresh.stop();
    await expect.poll(() => schedulesOf(old)).toEqual([]);
    fresh = await app.start("new");
    await goesOn(fresh);
    const beats = await beatsOf(fresh);
    const expected = Array.from({ length: (beats.at(-1) - beats[0]) / 100 + 1 }, (_, n) => beats[0] + n * 100);
    await expect.poll(async () => (await beatsOf(fresh)).slice(0, expected.length)).toEqual(expected);
  });

  test("the newer app's schedule and policy hold while it lives, whoever started last", async () => {
    const appWith = (every, priority) =>
      `jobs: { j: { handler: old.ts, priority: ${priority} } }\nschedules: { s: { every: ${every}, job: j } }`;
    const app = versionsOf(backend, { old: appWith("1h", 1), new: appWith("2h", 2) }, HANDLERS);
    let old = await app.start("old");
    const id = await enqueue(old, "j", {}, { delay: 3600 });
    const fresh = await app.start("new");
    await old.stop();
    old = await app.start("old");
    const state = async () => [...(await schedulesOf(old)), (await old.reaches(id, "scheduled")).priority];
    await expect.poll(state).toEqual(["s 2h", 2]);
    await fresh.stop();
    await expect.poll(state).toEqual(["s 1h", 1]);
  });

  test.runIf(hasRoles)(
    "jobs on a queue that no worker declares are reported, and picked up once nobody declares it",
    async () => {
      const appWith = (queue) => `queues: { ${queue}: {} }\njobs: { j: { handler: old.ts, queue: ${queue} } }`;
      const app = versionsOf(backend, { old: appWith("mail"), new: appWith("email") }, HANDLERS);
      const web = await app.start("old", "--role", "web");
      const fresh = await app.start("new");
      const id = await enqueue(web, "j", {}, { queue: "mail" });
      await fresh.logged("the queue mail has 1 jobs, and no live worker works it");
      await web.stop();
      expect(await fresh.reaches(id, "completed")).toMatchObject({ queue: "email" });
      const { id: late } = await app.json("old", "jobs", "enqueue", "j");
      expect(await fresh.reaches(late, "completed")).toMatchObject({ queue: "email" });
    },
  );
});
