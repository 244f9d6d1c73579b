import { expect, test } from "vitest";
import { problemsOf, warningsOf } from "../../support/fixtures.ts";
import { expectTypes } from "../../support/typecheck.ts";

test.each([
  ["{ handler: h.ts, queue: mial }\nqueues: { mail: }", 'Did you mean "mail"?'],
  ["{ queue: default }", "handler: handlers/users.ts#create"],
  ["{ handler: h.ts, unique: { key: '{{ inptu.id }}' } }", 'Did you mean "input"?'],
  ["{ handler: h.ts, unique: { key: '{{ input.id | nope }}' } }", "For example"],
  ["{ handler: h.ts, limit: { key: a } }", "Add concurrency"],
  ["{ handler: h.ts, keep: { completed: true } }", "completed: 1h"],
  ["{ handler: h.ts, keep: { completed: 5 } }", "Add a unit"],
])("validate: %s", async (job, fix) => {
  const problems = await problemsOf({ "app.yml": `jobs:\n  a: ${job}`, "h.ts": "export default () => {}" });
  expect(problems).toMatchObject([{ fix: expect.stringContaining(fix) }]);
});

test("a misspelt field in a key is a warning, unless the input may have that field", async () => {
  const jobs = {
    unique: "input: Order, unique: { key: '{{ input.idd }}' }",
    debounce: "input: Order, debounce: { wait: 1s, key: 'a:{{ input.lines[0].skuu | upcase }}' }",
    limit:
      "input: { properties: { id: {} }, additionalProperties: false }, limit: { concurrency: 1, key: '{{ input.team }}' }",
    declared: "input: Order, unique: { key: '{{ input.id }}{{ input.lines.size }}{{ input.lines.first.sku }}' }",
    undeclared: "input: Order, unique: { key: '{{ input.team }}{{ input.extra.idd }}{{ input[input.id] }}' }",
    open: "input: { properties: { id: {} }, additionalProperties: true }, unique: { key: '{{ input.idd }}' }",
    either: "input: { anyOf: [{ $ref: Order }, { properties: { idd: {} } }] }, unique: { key: '{{ input.idd }}' }",
    untyped: "unique: { key: '{{ input.idd }}' }",
  };
  const app = [
    "validations:",
    "  Order: { properties: { id: {}, extra: { type: object }, lines: { items: { properties: { sku: {} } } } } }",
    "jobs:",
    ...Object.entries(jobs).map(([name, job]) => `  ${name}: { handler: h.ts, ${job} }`),
  ];
  expect(await warningsOf({ "app.yml": app.join("\n"), "h.ts": "export default () => {}" })).toMatchObject([
    { message: expect.stringContaining("unique.key reads input.idd"), fix: 'Did you mean "id"?' },
    { message: expect.stringContaining("debounce.key reads input.lines[0].skuu"), fix: 'Did you mean "sku"?' },
    { message: expect.stringContaining("limit.key reads input.team"), fix: expect.stringContaining("one of: id") },
  ]);
});

test("jobs are typed", () =>
  expectTypes(
    {
      "app.yml": `
        jobs:
          echo: h.ts
          typed:
            handler: h.ts
            input: { type: object, properties: { id: { type: integer, presence: true }, size: { default: 1 } } }
      `,
      "h.ts": "export default (input) => input",
    },
    `
    import type { Job, Middleware } from "runtime:app";
    export const sound: Job<"typed"> = async ({ id }, { jobs, job, schedules, kv, cache }) => {
      await job.progress(id + job.attempt + (await kv.incr("a")) + (await cache.fetch("a", "1m", () => 1)));
      await Promise.all([jobs.enqueue("typed", { id }, { delay: "1s" }), jobs.enqueue("echo"), jobs.enqueueMany("typed", [{ id }])]);
      await schedules.add("mine", { every: "1m", job: "typed", input: { id } });
    };
    export const around: Middleware = ({ next }, { locals, job }) => { locals.id = job?.id; return next(); };
    export const unknownJob: Job<"nope"> = () => {}; // error
    export const undeclaredField: Job<"typed"> = (input) => input.nope; // error
    export const wrongInput: Job<"echo"> = (_, { jobs }) => jobs.enqueue("typed", { id: "1" }); // error
    export const noInput: Job<"echo"> = (_, { jobs }) => jobs.enqueue("typed"); // error
    export const unknownName: Job<"echo"> = (_, { jobs }) => jobs.enqueue("nope", {}); // error
    export const wrongSchedule: Job<"echo"> = (_, ctx) => ctx.schedules.add("a", { every: "1m", job: "nope" }); // error
    `,
  ));
