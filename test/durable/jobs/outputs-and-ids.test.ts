import { expect, test } from "vitest";
import { callableApp } from "../../support/callable-app.ts";
import { until } from "../../support/project.ts";
import { onBothStores } from "../../support/stores.ts";

onBothStores((backend) => {
  const app = callableApp(backend, {
    "app.yml": `
      include: calls.yml
      app: { name: outputs }
      logging: { format: json, level: warn }
      use: { jobs: [], workflows: [] }
      middleware:
        alone: { type: withoutOverlapping, key: "{{ input.tenant }}", releaseAfter: 50ms }
      queues:
        large: { concurrency: 200 }
        slow: { throttle: { limit: 4, period: 1h } }
      routes:
        POST /tx: h.ts#inTransaction
        POST /large: h.ts#fill
      jobs:
        give: { handler: h.ts#give, backoff: { delay: 1ms } }
        other: h.ts#give
        brief: { handler: h.ts#give, keep: { completed: false } }
        large: { handler: h.ts#echo, queue: large, retries: 0 }
        tenant: { handler: h.ts#sleep, queue: slow, use: [alone] }
      workflows:
        fulfil: { steps: { only: { handler: h.ts#give, backoff: { delay: 1ms } } } }
        refund: { steps: { only: { handler: h.ts#give } } }
        forgotten: { keep: 1s, steps: { only: { handler: h.ts#give } } }
        approve:
          steps:
            first: { signal: go }
            maybe: { signal: extra, needs: [first], if: "false" }
            last: { signal: end, needs: [maybe] }
    `,
    "h.ts": `
      const cycle = {}; cycle.self = cycle;
      const OUTPUTS = {
        lossy: { rows: [{ tags: new Set([1]) }], index: new Map(), ratio: NaN, at: new Date(0), skipped: undefined },
        plain: { at: new Date(0), url: new URL("http://a/"), skipped: undefined },
        bigint: { total: 1n },
        cycle,
      };
      export const give = ({ kind }) => OUTPUTS[kind];
      export const echo = (text) => text;
      export const sleep = ({ ms }) => new Promise((done) => setTimeout(done, ms));
      export const fill = async (_, { jobs }) => {
        for (let count = 0; count < 200; count += 10) await jobs.enqueueMany("large", Array(10).fill("x".repeat(900_000)));
      };
      export const inTransaction = ({ body: [kind, name, id] }, { db }) =>
        db.transaction((tx) => (kind === "job" ? tx.jobs.enqueue(name, { n: 1 }, { id }) : tx.workflows.start(name, {}, { id })));
    `,
  });
  const dead = async (text) =>
    until(async () => (await app.admin("jobs/dead")).body.jobs.find(({ error }) => error.message.includes(text)));

  test("what JSON would empty is named in a warning, and a Date is ISO text", async () => {
    await app.reaches(await app.enqueue("give", { kind: "plain" }), "completed");
    expect(app.server.output).not.toContain("output is lost");
    const { output } = await app.reaches(await app.enqueue("give", { kind: "lossy" }), "completed");
    expect(output.at).toBe("1970-01-01T00:00:00.000Z");
    await app.server.logged(/output.rows.0.tags is a Set.*output.index is a Map.*output.ratio is NaN/);
  });

  test.each([
    ["bigint", "total is a bigint"],
    ["cycle", "circular"],
  ])("an output with a %s fails a job and a step once", async (kind, reason) => {
    const failed = { attempts: 1, error: { message: expect.stringContaining(reason) } };
    expect(await app.reaches(await app.enqueue("give", { kind }), "dead")).toMatchObject(failed);
    const { id } = await app.call("workflows.start", "fulfil", { kind });
    expect((await app.reaches(id, "failed", "runs")).steps.only).toMatchObject(failed);
  });

  test("a job's id is a duplicate for its own name and a conflict for another, even once it is gone", async () => {
    await app.enqueue("brief", {}, { id: "j1" });
    await until(async () => !(await app.call("jobs.get", "j1")));
    expect(await app.call("jobs.enqueue", "brief", {}, { id: "j1" })).toEqual({ id: "j1", duplicate: true });
    const { status, body } = await app.attempt("jobs.enqueue", "other", {}, { id: "j1" });
    expect([status, body.detail]).toEqual([409, expect.stringContaining("belongs to a job named brief")]);
  });

  test.each(["fulfil", "forgotten"])("so is the id of a run of %s", async (name) => {
    const options = { id: `run-${name}` };
    expect(await app.call("workflows.start", name, {}, options)).toEqual({ ...options, duplicate: false });
    if (name === "forgotten") await until(async () => !(await app.call("workflows.get", options.id)));
    expect(await app.call("workflows.start", name, {}, options)).toEqual({ ...options, duplicate: true });
    expect((await app.attempt("workflows.start", "refund", {}, options)).status).toBe(409);
    expect((await app.post("workflows/refund", options)).status).toBe(409);
  });

  test("a clash that shows only after a commit is a dead letter", async () => {
    for (const json of [
      ["job", "give", "t1"],
      ["job", "other", "t1"],
      ["run", "fulfil", "t2"],
    ])
      await app.server.get("/tx", { json });
    await app.reaches("t2", "completed", "runs");
    await app.server.get("/tx", { json: ["run", "refund", "t2"] });
    expect(await dead("t1 belongs to a job named give")).toMatchObject({ name: "other", input: { n: 1 } });
    await dead("t2 belongs to a run of fulfil");
  });

  test("a signal that no step can take is reported, and is in the history", async () => {
    const { id } = await app.call("workflows.start", "approve");
    const signal = (...args) => app.call("workflows.signal", id, ...args);
    expect(await signal("extra", { n: 0 }, { report: true })).toEqual({ delivered: true });
    expect(await signal("go", { n: 1 }, { report: true })).toEqual({ delivered: true });
    expect(await signal("go", { n: 2 }, { report: true })).toEqual({ delivered: false });
    expect(await signal("go", { n: 3 })).toBeUndefined();
    const unclaimed = (await app.call("workflows.history", id)).filter(({ event }) => event === "signal.unclaimed");
    expect(unclaimed.map(({ signal, data }) => [signal, data.n])).toEqual([
      ["extra", 0],
      ["go", 2],
      ["go", 3],
    ]);
  });

  test("a job that withoutOverlapping turns away does not spend the queue's throttle", async () => {
    const ids = [];
    for (const tenant of "aaab") ids.push(await app.enqueue("tenant", { tenant, ms: 200 }));
    for (const id of ids) await app.reaches(id, "completed");
  });

  test("200 jobs of 900KB all run, once, at concurrency 200", async () => {
    await app.post("queues/large/pause");
    await app.server.get("/large", { json: {} });
    await app.post("queues/large/resume");
    const figures = async () => (await app.admin("metrics")).body.find((queue) => queue.large).large.metrics;
    await until(async () => (await figures()).completed === 200);
    expect(await figures()).toMatchObject({ dead: 0, retried: 0 });
    expect(app.server.output).not.toMatch(/lease on|unavailable/);
  });
});
