import { expect, test } from "vitest";
import { callableApp } from "../../support/callable-app.ts";
import { until } from "../../support/project.ts";
import { onBothStores } from "../../support/stores.ts";

const FILES = {
  "app.yml": `
    app: { name: flows }
    include: calls.yml
    jobDefaults: { retries: 0, backoff: { delay: 5ms } }
    middleware:
      tag: h.ts#tag
      alone: { type: withoutOverlapping, key: "{{ input.key }}", releaseAfter: 10ms }
      one: { type: withoutOverlapping, key: account, shared: true }
    jobs:
      echo: h.ts#echo
      double: { handler: h.ts#double, input: { type: object, properties: { n: { type: integer, presence: true } } } }
      note: h.ts#note
      locked: { handler: h.ts#echo, use: [one] }
      picky: { handler: h.ts#echo, input: { type: object, required: [to] } }
    workflows:
      data:
        input: { type: object, properties: { n: { type: integer, presence: true } } }
        on: { completed: note }
        steps:
          left: { handler: h.ts#meet, input: "{{ input.n }}" }
          right: { handler: h.ts#meet, input: "n is {{ input.n }}", use: [tag] }
          never: { needs: [left], if: input.n > 100, handler: h.ts#echo }
          broken: { handler: h.ts#fails, optional: true, retries: 1 }
          doubled: { needs: [never, broken], job: double, input: { n: "{{ steps.left.output }}" } }
          nap: { needs: [doubled], sleep: 20ms }
          child: { needs: [nap], workflow: leaf, each: [1, 2], input: { n: "{{ item }}" } }
        output: ["{{ steps.right.output }}", "{{ steps.never.output }}", "{{ steps.doubled.output }}", "{{ steps.child.output }}"]
      leaf:
        steps: { only: { job: double } }
        output: "{{ steps.only.output }}"
      fan:
        steps:
          all: { handler: h.ts#overlap, each: "{{ input.items }}", concurrency: 3, input: { key: fan, together: 3, item: "{{ item }}" } }
      gate:
        signals: { go: { type: object, properties: { by: { type: string, presence: true } } } }
        steps:
          first: { signal: first }
          go: { needs: [first], signal: go }
          after: { needs: [go], handler: h.ts#echo }
      late:
        keep: 1s
        on: { failed: note }
        steps: { wait: { signal: go, timeout: 20ms } }
      exclusive:
        use: [alone]
        steps: { work: h.ts#overlap }
      scheduled:
        steps: { work: h.ts#echo }
      twice: { use: [one], on: { completed: picky }, steps: { only: { job: locked } } }
      compares: { steps: { only: { if: input.total > 1000, handler: h.ts#echo } } }
  `,
  "h.ts": `
    const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
    export const echo = (input) => input;
    export const double = ({ n }) => n * 2;
    export const note = (event, { kv }) => kv.set("note " + event.runId, event);
    export const tag = async ({ kind, name, next }) => [kind, name, await next()].join(" ");
    export const meet = async (input, { kv, step }) => { await kv.incr(step.run); while ((await kv.get(step.run)) < 2) await sleep(5); return input; };
    /** Gives its item, and how many were running when it began. None ends before "together" have met. */
    export async function overlap({ key, item, together = 1 }, { kv }) {
      const now = await kv.incr(key);
      if (now === together) await kv.set("met " + key, true);
      do await sleep(item ?? 20); while (!(await kv.get("met " + key)));
      await kv.incr(key, -1);
      return [item, now];
    }
    export const fails = () => { throw new Error("out of luck"); };
  `,
};

onBothStores((backend) => {
  const driver = callableApp(backend, FILES);
  const { call, attempt, admin, post } = driver;
  const start = async (...args) => (await call("workflows.start", ...args)).id;
  const reaches = (id, state) => driver.reaches(id, state, "runs");

  test("steps run side by side and pass data on, past skipped and optional ones", async () => {
    const id = await start("data", { n: 4 });
    const run = await reaches(id, "completed");
    expect(run.output).toEqual(["step data.right n is 4", null, 8, [2, 4]]);
    expect(run.steps).toMatchObject({
      never: { state: "skipped", output: null, needs: ["left"] },
      broken: { state: "failed", attempts: 2, error: { message: "out of luck" } },
    });
    expect((await admin(`runs/${id}/tree`)).body.steps.child.children.map(({ output }) => output)).toEqual([2, 4]);
    const history = await call("workflows.history", id);
    expect([history[0].event, history.at(-1)]).toMatchObject([
      "run.started",
      { event: "run.completed", output: run.output },
    ]);
    expect(history).toContainEqual(
      expect.objectContaining({ event: "step.completed", step: "doubled", output: 8, runId: id }),
    );
    expect(await until(() => call("kv.get", `note ${id}`))).toMatchObject({
      event: "run.completed",
      output: run.output,
    });
    expect((await attempt("workflows.start", "data", {})).body.errors).toEqual({ n: ["is required"] });
  });

  test("each is bounded and keeps its order; a bad list or an undefined variable fails the step", async () => {
    const items = [40, 1, 20, 5, 30, 1, 1, 10];
    const { output } = (await reaches(await start("fan", { items }), "completed")).steps.all;
    expect([output.map(([item]) => item), Math.max(...output.map(([, now]) => now))]).toEqual([items, 3]);
    expect((await reaches(await start("fan", { items: [] }), "completed")).steps.all.output).toEqual([]);
    expect((await reaches(await start("fan", { items: 5 }), "failed")).error.message).toContain("must give a list");
    expect((await reaches(await start("fan", {}), "failed")).error.message).toContain(
      "undefined variable: input.items",
    );
  });

  test("a signal is validated, kept until its step waits, and may time out", async () => {
    const id = await start("gate");
    expect([(await post(`runs/${id}/signals/go`, {})).status, (await post(`runs/${id}/signals/nope`)).status]).toEqual([
      422, 404,
    ]);
    await post(`runs/${id}/signals/go`, { by: "early" });
    await call("workflows.signal", id, "first");
    expect((await reaches(id, "completed")).steps.go.output).toEqual({ by: "early" });
    expect((await post(`runs/${id}/signals/first`)).status).toBe(409);
  });

  test("one id makes one run, even once the run is no longer kept", async () => {
    const results = await Promise.all([1, 2, 3].map(() => post("workflows/late", { id: "once" })));
    expect(results.map(({ status, body }) => [status, body.id])).toEqual(Array(3).fill([201, "once"]));
    expect(results.filter(({ body }) => !body.duplicate)).toHaveLength(1);
    // Its hook is asked, as the run itself may be gone before a busy machine has looked.
    expect(await until(() => call("kv.get", "note once"))).toMatchObject({
      event: "run.failed",
      error: { message: expect.stringContaining('The signal "go" did not come') },
    });
    await until(async () => (await admin("runs/once")).status === 404);
    await start("late", {}, { id: "once" });
    expect((await admin("runs/once")).status).toBe(404);
  });

  test("a graph built at run time keeps users' text as text", async () => {
    const steps = {
      a: { job: "double", input: { n: 2 } },
      b: { job: "echo", needs: ["a"], input: ["{{ steps.a.output }}", "{{ 7 | times: 7 }}"] },
    };
    const runs = [await call("workflows.startGraph", steps), ...(await call("workflows.startGraphs", [steps, steps]))];
    for (const { id } of runs)
      expect((await reaches(id, "completed")).steps.b.output).toEqual([4, "{{ 7 | times: 7 }}"]);
    expect((await attempt("workflows.startGraph", { a: { job: "echo", needs: ["a"] } })).body.detail).toContain(
      "cycle: a → a",
    );
    expect((await attempt("workflows.startGraph", { a: { job: "double" } })).body.errors).toEqual({
      "a.n": ["is required"],
    });
  });

  test("withoutOverlapping holds across runs", async () => {
    const runs = await call("workflows.startMany", "exclusive", Array(4).fill({ key: "k" }));
    for (const { id } of runs) expect((await reaches(id, "completed")).steps.work.output).toEqual([null, 1]);
  });

  test("middleware that a step and its job share runs once, and an event that a hook refuses is a dead letter", async () => {
    await reaches(await start("twice", {}), "completed");
    const dead = async () => (await admin("jobs/dead")).body.jobs.find(({ name }) => name === "picky");
    await until(dead);
    expect(await dead()).toMatchObject({
      input: { event: "run.completed" },
      error: { message: expect.stringMatching(/does not suit/) },
    });
  });

  test.each([null, "abc"])("a condition cannot put %s in order", async (total) => {
    const { error } = await reaches(await start("compares", { total }), "failed");
    expect(error.message).toMatch(/cannot be put in order/);
  });

  test("a schedule and the command line start runs", async () => {
    await call("schedules.add", "often", { every: "100ms", workflow: "scheduled", overlap: "skip" });
    await until(
      async () =>
        (await admin("runs?state=completed&limit=5")).body.runs.filter(({ id }) => id.startsWith("often@")).length > 1,
    );
    await call("schedules.remove", "often");
    const { id } = await driver.app.json(["workflows", "start", "leaf", '{"n":21}'], backend.env);
    expect((await reaches(id, "completed")).output).toBe(42);
  });
});
