// An app is changed while it has work stored.
import { expect, test } from "vitest";
import { until } from "../support/project.ts";
import { onBothStores } from "../support/stores.ts";
import { enqueue, jobsOf, jobsReach, versionsOf } from "../support/versions.ts";

const HANDLERS = {
  "h.ts": `
    export default (input) => input;
    export const once = async (_, { kv, job }) => {
      if ((await kv.incr(job.id)) > 1) return;
      console.log("began");
      await new Promise((done) => setTimeout(done, 3_600_000));
    };
  `,
};
const post = (server, path, json) => server.admin(path, { method: "POST", json });

onBothStores((backend) => {
  /** Lets `fill` store work in a paused queue of the first app, and gives a process of the second. */
  async function deploy(before, after, fill, queue = "default") {
    const app = versionsOf(backend, { before, after }, HANDLERS);
    const old = await app.start("before");
    await post(old, `queues/${queue}/pause`);
    await fill(old);
    await old.stop();
    await app.run("after", "queues", "resume", queue);
    return app.start("after");
  }
  const many = async (server, name, count, inputOf = (n) => ({ n })) => {
    for (let n = 0; n < count; n++) await enqueue(server, name, inputOf(n));
  };

  test("a limit that is tightened, added, given a key, loosened or removed applies to the backlog", async () => {
    const hourly = (limit, key) =>
      `{ handler: h.ts, limit: { ${key ? `key: "${key}", ` : ""}throttle: { limit: ${limit}, period: 1h } } }`;
    const server = await deploy(
      `jobs: { tighter: ${hourly(20)}, added: h.ts, keyed: ${hourly(1)}, looser: ${hourly(1)}, removed: ${hourly(1)} }`,
      `jobs: { tighter: ${hourly(1)}, added: ${hourly(2)}, keyed: ${hourly(1, "{{ input.n | modulo: 3 }}")}, looser: ${hourly(20)}, removed: h.ts }`,
      async (old) => {
        for (const name of ["tighter", "added", "keyed", "looser", "removed"]) await many(old, name, 6);
      },
    );
    await server.logged("applied this app's policy");
    await jobsReach(server, "completed", 18);
    await server.reaches(await enqueue(server, "removed"), "completed");
    const counts = {};
    for (const { name } of await jobsOf(server, "completed")) counts[name] = (counts[name] ?? 0) + 1;
    expect(counts).toEqual({ tighter: 1, added: 2, keyed: 3, looser: 6, removed: 7 });
  });

  test("so do priority, approval and queue, but not over what was given at enqueue", async () => {
    const server = await deploy(
      "queues: { a: {}, b: {} }\njobs: { j: { handler: h.ts, queue: a }, pay: h.ts }",
      "queues: { a: {}, b: {} }\njobs: { j: { handler: h.ts, queue: b, priority: 9 }, pay: { handler: h.ts, approval: true } }",
      async (old) => {
        await enqueue(old, "j", {}, { id: "plain", delay: 3600 });
        await enqueue(old, "j", {}, { id: "own", delay: 3600, priority: 1, queue: "a" });
        await enqueue(old, "pay", {}, { id: "pay" });
      },
    );
    await server.reaches("pay", "held");
    await server.logged("applied this app's policy");
    expect(await server.reaches("plain", "scheduled")).toMatchObject({ queue: "b", priority: 9 });
    expect(await server.reaches("own", "scheduled")).toMatchObject({ queue: "a", priority: 1 });
  });

  test("the jobs and steps of a renamed queue run under the new one's limits", async () => {
    const appWith = (queue) => `
      queues: { ${queue}: { throttle: { limit: 3, period: 1h } } }
      jobs: { j: { handler: h.ts, queue: ${queue} } }
      workflows: { w: { steps: { s: { handler: h.ts, queue: ${queue} } } } }
    `;
    const server = await deploy(
      appWith("mail"),
      appWith("email"),
      async (old) => {
        await many(old, "j", 5);
        await post(old, "workflows/w", {});
      },
      "mail",
    );
    await jobsReach(server, "completed", 3);
    await until(async () => (await jobsOf(server, "ready")).map(({ queue }) => queue).join() === "email,email,email");
    expect(await jobsOf(server, "completed")).toHaveLength(3);
  });

  test("a queued job gets a new default, and one that no longer fits runs with a warning", async () => {
    const server = await deploy(
      "jobs: { j: h.ts }",
      "jobs: { j: { handler: h.ts, input: { properties: { n: { type: integer }, lang: { default: en } } } } }",
      async (old) => {
        await enqueue(old, "j", { n: 1 }, { id: "fits" });
        await enqueue(old, "j", { n: "x" }, { id: "misfit" });
      },
    );
    expect((await server.reaches("fits", "completed")).output).toEqual({ n: 1, lang: "en" });
    expect((await server.reaches("misfit", "completed")).output).toEqual({ n: "x", lang: "en" });
    await server.logged(/"jobId":"misfit".*no longer fits its schema: n must be/);
    expect(server.output.match(/no longer fits/g)).toHaveLength(1);
  });

  test.each(["SIGTERM", "SIGKILL"])("work that began in time does not expire after a %s", async (signal) => {
    const config = `
      server: { shutdownGrace: 0s }
      queues: { default: { lease: 500ms } }
      jobs: { j: { handler: h.ts#once, expires: 2s } }
      workflows: { w: { steps: { s: { job: j } } } }
    `;
    const app = versionsOf(backend, { config }, HANDLERS);
    const first = await app.start("config");
    const id = await enqueue(first, "j");
    await post(first, "workflows/w", { id: "run" });
    await first.logged(/began[\s\S]*began/);
    await first.stop(signal);
    await new Promise((done) => setTimeout(done, 2100));
    const second = await app.start("config");
    await second.reaches(id, "completed");
    await second.reaches("run", "completed", "runs");
  });

  test("a tick that is passed over is logged", async () => {
    const config = `
      server: { shutdownGrace: 0s }
      jobs: { j: h.ts#once }
      schedules: { busy: { every: 100ms, job: j, overlap: skip, catchUp: none } }
    `;
    const app = versionsOf(backend, { config }, HANDLERS);
    const first = await app.start("config");
    await first.logged(/the schedule busy skipped the tick at \S+: overlap is skip, and busy@\S+ is unfinished/);
    await first.stop();
    await (await app.start("config")).logged(/the schedule busy skipped the ticks from .*catchUp is none/);
  });
});
