import { startApp } from "appyml/testing";
import { expect, onTestFinished, test } from "vitest";
import { callableApp } from "../../support/callable-app.ts";
import { problemsOf, project } from "../../support/fixtures.ts";
import { until } from "../../support/project.ts";
import { onBothStores } from "../../support/stores.ts";
import { versionsOf } from "../../support/versions.ts";

const FILES = {
  "app.yml": `
    include: calls.yml
    app: { name: flow-patterns }
    use: { jobs: [], workflows: [] }
    jobDefaults: { retries: 0 }
    jobs: { began: h.ts#began }
    workflows:
      nap: { steps: { nap: { sleep: "{{ input.delay }}" } } }
      alarm: { steps: { nap: { sleepUntil: "{{ input.at }}" } } }
      decide:
        steps:
          gate: { signal: go }
          decide: { signal: [approved, rejected], needs: [gate] }
          end: { signal: end, needs: [decide] }
      pages:
        steps:
          page:
            handler: h.ts#page
            input: { cursor: "{{ previous.next }}", last: "{{ input.last }}" }
            repeat: { until: output.done, max: 10000 }
      poll: { steps: { poll: { handler: h.ts#poll, repeat: { until: output >= input.wanted, every: 20ms, max: 3 } } } }
      slowPoll: { steps: { poll: { handler: h.ts#poll, repeat: { until: "false", every: 1h } } } }
      rows:
        steps: { rows: { each: "{{ input.rows }}", handler: h.ts#row, tolerate: 2, concurrency: 1 } }
        output: { rows: "{{ steps.rows.output }}", bad: "{{ steps.rows.failures | map: 'index' }}" }
      hooked: { on: { started: began }, steps: { wait: { signal: go, on: { started: began } } } }
  `,
  "h.ts": `
    export const page = ({ cursor, last }) => ({ next: (cursor ?? 0) + 1, done: cursor + 1 === last });
    export const poll = (_, { step }) => step.previous + 1;
    export const row = async (n, { kv }) => { if (n < 0 && !(await kv.get("mended"))) throw new Error("negative"); return n; };
    export const began = ({ event, runId }, { kv }) => kv.set(event + runId, true);
  `,
};

test.each([
  ["{ handler: h.ts, tolerate: 1 }", "tolerate but no each"],
  ["{ handler: h.ts, each: [1], repeat: { until: output } }", "both repeat and each"],
  ['{ handler: h.ts, input: "{{ previous }}" }', "only in a step with repeat"],
  ["{ handler: h.ts, repeat: { until: steps.none.output } }", 'no step "none"'],
  ["{ sleep: 1s, repeat: { until: output } }", "no meaning for a sleep step"],
  ["{ sleepUntil: tomorrow }", "ISO time"],
  ["{ sleep: soon }", "a duration"],
  ["{ signal: [] }", "signal"],
])("the step %s is refused", async (step, message) => {
  const problems = await problemsOf({
    "app.yml": `workflows: { w: { steps: { s: ${step} } } }`,
    "h.ts": "export default () => 1",
  });
  expect(problems).toMatchObject([{ message: expect.stringContaining(message) }]);
});

test("the test kit runs a batch without its wait, and rounds without theirs", async () => {
  const { dir } = project({
    "app.yml": `
      jobs: { j: { handler: h.ts, batch: { size: 100, wait: 1h } } }
      workflows: { w: { steps: { s: { handler: h.ts#round, repeat: { until: output == 3, every: 1d } } } } }
    `,
    "h.ts": "export default (items) => items.length; export const round = (_, { step }) => step.round;",
  });
  const app = await startApp({ config: dir });
  onTestFinished(() => app.stop());
  for (let n = 0; n < 25; n++) await app.enqueue("j", n);
  await app.drain();
  expect((await app.jobs()).map(({ output }) => output)).toEqual(Array(25).fill(25));
  expect((await app.runWorkflow("w", {})).steps.s).toMatchObject({ state: "completed", rounds: 3 });
});

onBothStores((backend) => {
  const app = callableApp(backend, FILES);
  const start = async (...args) => (await app.call("workflows.start", ...args)).id;
  const ends = async (state, ...args) => app.reaches(await start(...args), state, "runs");

  test("a sleep takes its length or its end from the data", async () => {
    const { createdAt, finishedAt } = await ends("completed", "nap", { delay: "200ms" });
    expect(Date.parse(finishedAt) - Date.parse(createdAt)).toBeGreaterThanOrEqual(200);
    const at = new Date(Date.now() + 300).toISOString();
    expect((await ends("completed", "alarm", { at })).finishedAt >= at).toBe(true);
    await ends("completed", "alarm", { at: "2001-01-01T00:00:00Z" });
    expect((await ends("failed", "nap", { delay: 5 })).error.message).toContain("must be a duration with a unit");
    expect((await ends("failed", "alarm", { at: "2030-01-01T00:00" })).error.message).toContain("with its zone");
  });

  test("of several signals a step takes the first that came", async () => {
    const id = await start("decide");
    const signal = async (name, data) =>
      (await app.call("workflows.signal", id, name, data, { report: true })).delivered;
    expect([await signal("rejected", { why: 1 }), await signal("approved"), await signal("go")]).toEqual([
      true,
      false,
      true,
    ]);
    expect((await app.call("workflows.get", id)).steps.decide.output).toEqual({ name: "rejected", data: { why: 1 } });
  });

  const last = backend.kind === "embedded" ? 10_000 : 300;
  test(`${last} rounds add nothing to the history`, async () => {
    const { id, steps } = await ends("completed", "pages", { last });
    expect(steps.page).toMatchObject({ rounds: last, output: { next: last } });
    expect(await app.call("workflows.history", id)).toHaveLength(4);
  });

  test("reaching max fails the step, and a retry goes on from the last output", async () => {
    const { id, error } = await ends("failed", "poll", { wanted: 5 });
    expect(error).toMatchObject({ name: "TooManyRounds", step: "poll" });
    await app.call("workflows.retry", id);
    expect((await app.reaches(id, "completed", "runs")).steps.poll).toMatchObject({ output: 5, rounds: 2 });
  });

  test("a run can be cancelled between rounds", async () => {
    const id = await start("slowPoll");
    await until(async () => (await app.call("workflows.get", id)).steps.poll.state === "waiting");
    await app.call("workflows.cancel", id);
    await app.reaches(id, "cancelled", "runs");
  });

  test("tolerated items are null and listed; one more fails the step, and a retry gives them all another try", async () => {
    const { output, steps } = await ends("completed", "rows", { rows: [1, -2, 3, -4, 5] });
    expect(output).toEqual({ rows: [1, null, 3, null, 5], bad: [1, 3] });
    expect(steps.rows.failures[0]).toEqual({ index: 1, error: { name: "Error", message: "negative" } });
    const { id } = await ends("failed", "rows", { rows: [-1, -2, -3, 4] });
    await app.call("kv.set", "mended", true);
    await app.call("workflows.retry", id);
    expect((await app.reaches(id, "completed", "runs")).output).toEqual({ rows: [-1, -2, -3, 4], bad: [] });
  });

  test("on.started enqueues its job, for a run and for a step", async () => {
    const id = await start("hooked");
    for (const event of ["run.started", "step.started"]) await until(() => app.call("kv.get", event + id));
  });

  test("retry with latest goes on after a typo is mended, and is refused where the graphs do not match", async () => {
    const graph = (steps) => `jobDefaults: { retries: 0 }\nworkflows: { w: { steps: { ${steps} } } }`;
    const next = (field) => `next: { handler: h.ts, needs: [first], input: "{{ steps.first.output.${field} }}" }`;
    const versions = versionsOf(
      backend,
      {
        typo: graph(`first: h.ts, ${next("cuont")}, dropped: { sleep: 1ms, needs: [next] }`),
        renamed: graph("second: h.ts"),
        reordered: graph("zero: h.ts, first: { handler: h.ts, needs: [zero] }"),
        mended: graph(`first: h.ts, ${next("count")}, added: { handler: h.ts, needs: [next] }`),
      },
      { "h.ts": "export default async (input, { kv, step }) => ({ input, count: await kv.incr(step.name) });" },
    );
    const server = await versions.start("typo");
    await server.admin("workflows/w", { json: { id: "r" } });
    await server.reaches("r", "failed", "runs");
    const retry = (version) => versions.run(version, "workflows", "retry", "r", "--latest");
    expect((await retry("renamed")).stderr).toContain('the step "first" has done work, and is no longer there');
    expect((await retry("reordered")).stderr).toContain('now needs "zero"');
    expect((await retry("mended")).code).toBe(0);
    const { steps } = await server.reaches("r", "completed", "runs");
    expect(Object.entries(steps).map(([name, { output }]) => [name, output.count])).toEqual([
      ["first", 1],
      ["next", 1],
      ["added", 1],
    ]);
  });
});
