import { expect, test } from "vitest";
import { callableApp } from "../../support/callable-app.ts";
import { problemsOf, project } from "../../support/fixtures.ts";
import { gate } from "../../support/gate.ts";
import { until } from "../../support/project.ts";
import { onBothStores } from "../../support/stores.ts";

const door = await gate();
const FILES = {
  "app.yml": `
    include: calls.yml
    app: { name: patterns }
    logging: { format: json }
    use: { jobs: [] }
    sandboxes: { default: { allow: ${door.allow} } }
    jobDefaults: { backoff: { delay: 50ms } }
    queues: { single: { concurrency: 1 }, api: { concurrency: 2 }, short: { lease: 500ms } }
    jobs:
      reindex: { handler: h.ts#note, debounce: { key: "{{ input.key }}", wait: 1h } }
      bounded: { handler: h.ts#note, debounce: { wait: 300ms, max: 600ms } }
      track: { handler: h.ts#track, queue: single, batch: { size: 4, wait: 1h } }
      trickle: { handler: h.ts#track, batch: { size: 100, wait: 100ms } }
      apply: { handler: h.ts#note, retries: 1, limit: { key: "{{ input.key }}", ordered: true } }
      call: { handler: h.ts#call, queue: api }
      facts: h.ts#facts
    schedules:
      daily: { cron: "0 3 * * *", job: facts }
      often: { every: 100ms, job: facts, catchUp: all }
      flow: { every: 1d, workflow: flow }
    workflows:
      flow: { steps: { listed: { job: track, input: { n: 1 } } } }
  `,
  "h.ts": `
    export async function note({ key, n, fails = 0, waits }, { job, kv }) {
      if (waits) await ${door.wait};
      if ((await kv.incr("tries " + job.id)) <= fails) throw new Error("not yet");
      await kv.set("seen " + key, [...((await kv.get("seen " + key)) ?? []), n]);
    }
    export function track(items, { job }) {
      items.forEach(({ bad }, index) => bad && job.attempt === 1 && job.failItem(index, new Error("bad item")));
      return { items: items.map(({ n }) => n), ids: job.ids.length };
    }
    export async function call(_, { job, kv }) {
      await kv.incr("calls");
      job.release("1h", { holdQueue: true });
    }
    export const facts = ({ fails }, { job: { name, queue, priority, scheduledFor } }) => {
      if (fails) throw new Error("no");
      return { name, queue, priority, scheduledFor };
    };
  `,
};

test.each([
  ["batch: { size: 2 }, limit: { ordered: true }", "both batch and limit.ordered"],
  ["batch: { size: 2 }, debounce: { wait: 1s }", "both batch and debounce"],
  ["debounce: { wait: 1s }, unique: {}", "both debounce and unique"],
  ["debounce: { wait: 2s, max: 1s }", "shorter than its wait"],
  ["limit: { ordered: true, concurrency: 2 }", "one at a time"],
])("%s is refused", async (settings, message) => {
  const problems = await problemsOf({
    "app.yml": `jobs: { j: { handler: h.ts, ${settings} } }`,
    "h.ts": "export default () => 1",
  });
  expect(problems).toMatchObject([{ message: expect.stringContaining(message) }]);
});

onBothStores((backend) => {
  const app = callableApp(backend, FILES);
  const seen = (key) => app.call("kv.get", `seen ${key}`);
  const runNow = (id) => app.call("jobs.reschedule", id, {});

  test("quick edits make one run with the last input, and an edit during the run makes another after it", async () => {
    const ids = [];
    for (const n of [1, 2, 3]) ids.push(await app.enqueue("reindex", { key: "a", n, waits: true }));
    expect(new Set(ids).size).toBe(1);
    expect(await runNow(ids[0])).toBe(true);
    await door.holds(1);
    const next = await app.enqueue("reindex", { key: "a", n: 4 });
    await runNow(next);
    await app.reaches(next, "ready");
    door.open();
    await app.reaches(next, "completed");
    expect(await seen("a")).toEqual([3, 4]);
    expect(await runNow(next)).toBe(false);
  });

  test("max bounds the wait of a job that is edited all the time", async () => {
    await until(async () => (await app.enqueue("bounded", { key: "max", n: 1 })) && seen("max"));
  });

  test("a batch runs when it is full, and an item that fails is retried alone", async () => {
    const added = await app.call(
      "jobs.enqueueMany",
      "track",
      [1, 2, 3, 4, 5, 6, 7, 8].map((n) => ({ n, bad: n === 2 })),
    );
    const done = await Promise.all(added.map(({ id }) => app.reaches(id, "completed")));
    expect(done.map(({ output }) => output.items.join(""))).toEqual([
      "1234",
      "2",
      "1234",
      "1234",
      "5678",
      "5678",
      "5678",
      "5678",
    ]);
    expect(done.slice(0, 2)).toMatchObject([{ attempts: 1, output: { ids: 4 } }, { attempts: 2 }]);
  });

  test("a batch that does not fill runs after its wait, and one that is cancelled leaves it", async () => {
    expect((await app.reaches(await app.enqueue("trickle", { n: 1 }), "completed")).output.items).toEqual([1]);
    const first = await app.enqueue("track", { n: 0 });
    await app.reaches(first, "running");
    await app.call("jobs.cancel", first);
    const added = await app.call(
      "jobs.enqueueMany",
      "track",
      [1, 2, 3, 4].map((n) => ({ n })),
    );
    expect((await app.reaches(added[0].id, "completed")).output.items).toEqual([1, 2, 3, 4]);
  });

  test("run in place or as a step, a batch job gets a list of one", async () => {
    expect(await app.call("jobs.run", "track", { n: 1 })).toEqual({ items: [1], ids: 1 });
    expect((await app.attempt("jobs.run", "track", { bad: true })).body.detail).toBe("bad item");
    const { id } = await app.call("workflows.start", "flow");
    expect((await app.reaches(id, "completed", "runs")).steps.listed.output.items).toEqual([1]);
  });

  test("ordered jobs keep their order through a retry, whatever their priority", async () => {
    await app.enqueue("apply", { key: "k", n: 1, fails: 1 });
    await app.enqueue("apply", { key: "k", n: 2 });
    await app.reaches(await app.enqueue("apply", { key: "k", n: 3 }, { priority: 9 }), "completed");
    expect(await seen("k")).toEqual([1, 2, 3]);
  });

  test.each([
    ["retry", [1, 2]],
    ["delete", [2]],
  ])("a dead job blocks its key, and no other, until a %s", async (action, order) => {
    const dead = await app.enqueue("apply", { key: action, n: 1, fails: 2 });
    const next = await app.enqueue("apply", { key: action, n: 2 });
    expect(await app.reaches(dead, "dead")).toMatchObject({ orderedBy: action });
    await app.reaches(await app.enqueue("apply", { key: "free", n: 1 }), "completed");
    expect(await app.reaches(next, "ready")).toMatchObject({ blockedBy: dead });
    await app.server.logged(`is dead, and blocks the key apply:${action}`);
    await (action === "retry" ? app.post(`jobs/${dead}/retry`) : app.admin(`jobs/${dead}`, { method: "DELETE" }));
    await app.reaches(next, "completed");
    expect(await seen(action)).toEqual(order);
  });

  const pageAt = async (path) => {
    const { url } = app.server;
    const signedIn = await fetch(`${url}/_runtime?token=token`, { redirect: "manual" });
    const cookie = signedIn.headers
      .getSetCookie()
      .map((line) => line.split(";")[0])
      .join("; ");
    return (await (await fetch(`${url}/_runtime/dashboard/${path}`, { headers: { cookie } })).text()).replace(
      /<[^>]*>/g,
      "",
    );
  };

  test("the dashboard tells a job that a dead one blocks from one that only waits its turn", async () => {
    await app.reaches(await app.enqueue("apply", { key: "stuck", fails: 2 }), "dead");
    const blocked = await app.enqueue("apply", { key: "stuck" });
    await app.enqueue("apply", { key: "patient" }, { delay: "1h" });
    const waiting = await app.enqueue("apply", { key: "patient" });
    expect(await pageAt(`job?id=${blocked}`)).toContain("blocked by a dead job with the key stuck");
    expect(await pageAt(`job?id=${waiting}`)).toContain("with the key patient, which is scheduled");
    expect(await pageAt("jobs?search=stuck")).toContain("blocked by a dead job");
    expect(await pageAt("jobs?search=patient")).toContain("behind an earlier job");
  });

  test("holdQueue keeps the rest of the queue from starting", async () => {
    const added = await app.call("jobs.enqueueMany", "call", Array(300).fill({}));
    await app.reaches(added[0].id, "scheduled");
    await app.reaches(await app.enqueue("facts"), "completed");
    expect(await app.call("kv.get", "calls")).toBeLessThanOrEqual(3);
    const { api } = (await app.admin("metrics")).body.find((queue) => queue.api);
    expect(api).toMatchObject({ status: "Paused", paused_until: expect.stringMatching(/Z$/) });
    expect(await pageAt("jobs")).toContain("by a job, resumes");
  });

  test("a job can be given a queue and retries, and knows its own facts", async () => {
    const id = await app.enqueue("facts", {}, { queue: "short", priority: 3, delay: "1h" });
    expect((await app.post(`jobs/${id}/reschedule`, { at: "2100-01-01T00:00:00Z" })).body.runAt).toBe(
      "2100-01-01T00:00:00.000Z",
    );
    expect((await app.app.run(["jobs", "reschedule", id], backend.env)).code).toBe(0);
    expect((await app.reaches(id, "completed")).output).toEqual({ name: "facts", queue: "short", priority: 3 });
    expect(await app.reaches(await app.enqueue("facts", { fails: true }, { retries: 0 }), "dead")).toMatchObject({
      attempts: 1,
    });
    expect((await app.attempt("jobs.enqueue", "facts", {}, { queue: "shrot" })).body.detail).toContain(
      'Did you mean "short"',
    );
  });

  test.each([
    ["daily", "03:00", "jobs"],
    ["flow", "00:00", "runs"],
  ])("a backfill of %s starts each tick once", async (name, time, kind) => {
    const span = ["--from", `2020-01-01T${time}:00Z`, "--to", `2020-01-03T${time}:00Z`];
    expect(await app.app.json(["schedules", "backfill", name, ...span], backend.env)).toEqual({
      started: 3,
      duplicates: 0,
    });
    const tick = `2020-01-02T${time}:00.000Z`;
    const { output } = await app.reaches(`${name}@${tick}`, "completed", kind);
    if (kind === "jobs") expect(output.scheduledFor).toBe(tick);
    expect(await app.call("schedules.backfill", name, { from: span[1], to: `2020-01-04T${time}:00Z` })).toEqual({
      started: 1,
      duplicates: 3,
    });
  });

  test.each(["2030-01-01T00:00:00+02", "2016-12-31T23:59:60Z", "9999-12-31T23:59:59.999Z"])(
    "the admin API refuses the time %s, which cannot be stored",
    async (time) => {
      const id = await app.enqueue("facts", {}, { delay: "1h" });
      const refusal = async (path, body) => (await app.post(path, body)).body.detail;
      expect(await refusal(`jobs/${id}/reschedule`, { at: time })).toContain("at must be a time from 1970");
      expect(await refusal("schedules/daily/backfill", { from: "2016-12-30T00:00:00Z", to: time })).toContain(
        "to must be a time from 1970",
      );
    },
  );

  test("a backfill takes 10,000 ticks of the past", async () => {
    const refusal = async (name, from, to) => (await app.post(`schedules/${name}/backfill`, { from, to })).body.detail;
    expect(await refusal("often", "2020-01-01T00:00:00Z", "2020-01-01T00:16:40Z")).toContain("at most 10000 ticks");
    expect(await refusal("daily", "2100-01-01T00:00:00Z", "2100-01-02T00:00:00Z")).toContain("still to come");
  });

  test("a paused schedule fires nothing, and makes up for nothing", async () => {
    const often = async () => (await app.admin("schedules")).body.find(({ name }) => name === "often");
    await app.app.run(["schedules", "pause", "often"], backend.env);
    const { last, paused, next } = await often();
    expect([paused, next]).toEqual([true, null]);
    await new Promise((done) => setTimeout(done, 400));
    expect((await often()).last).toEqual(last);
    await app.post("schedules/often/resume");
    await until(async () => (await often()).last.at > last.at);
    expect((await app.admin(`jobs/often@${new Date(Date.parse(last.at) + 200).toISOString()}`)).status).toBe(404);
    await app.call("schedules.pause", "often");
  });

  test("order and batches hold across processes and through kill -9", async () => {
    const folder = project({
      "app.yml": `
        app: { name: killed-patterns }
        logging: { level: error }
        queues: { default: { lease: 500ms } }
        routes: { POST /: h.ts }
        jobs:
          apply: { handler: h.ts#apply, limit: { key: "{{ input.key }}", ordered: true }, backoff: { delay: 1ms } }
          track: { handler: h.ts#track, batch: { size: 7, wait: 50ms } }
      `,
      "h.ts": `
        const inputs = Array.from({ length: 300 }, (_, n) => ({ key: n % 3, n }));
        export default (_, { jobs }) => Promise.all(["apply", "track"].map((name) => jobs.enqueueMany(name, inputs))).then(() => {});
        export async function apply({ key, n }, { kv, job }) {
          if (n % 10 === 0 && job.attempt === 1) throw new Error("once");
          const last = (await kv.get("last" + key)) ?? key - 3;
          if (last !== n && last !== n - 3) console.error("out of order");
          await kv.set("last" + key, n);
        }
        export const track = () => new Promise((done) => setTimeout(done, 100));
      `,
    });
    const servers = await Promise.all(
      [1, 2].slice(backend.kind === "embedded" ? 1 : 0).map(() => folder.start({ env: backend.env })),
    );
    const [server] = servers;
    const completed = async () =>
      (await server.admin("metrics").catch(() => undefined))?.body[0].default.metrics.completed;
    const [child] = await server.children();
    await server.get("/", { json: {} });
    await until(async () => (await completed()) > 20);
    process.kill(child, "SIGKILL");
    await until(async () => (await completed()) === 600);
    expect(servers.map(({ output }) => output).join()).not.toContain("out of order");
  });
});
