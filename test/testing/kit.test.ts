import { existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { startApp } from "appyml/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { project, sharedProject } from "../support/fixtures.ts";
import { exec, ROOT } from "../support/project.ts";

const folder = sharedProject({
  "app.yml": `
    database: { url: "sqlite:real.sqlite" }
    logging: { file: real.log }
    sandboxes:
      default: { allow: { app: true, fetch: [pay.example] } }
    queues: { mail: {} }
    routes:
      POST /do/:name: h.ts
      GET /me: { use: [auth], handler: h.ts#now }
    jobs:
      chain: h.ts#chain
      mail: { queue: mail, handler: h.ts#now }
      flaky: { handler: h.ts#flaky, retries: 1, backoff: { type: fixed, delay: 1h } }
      report: h.ts#now
    schedules:
      yearly: { cron: "0 0 1 1 *", job: report }
    workflows:
      slow:
        steps:
          nap: { sleep: 3d }
          pay: { needs: [nap], handler: h.ts#flaky, retries: 1 }
          ok: { needs: [pay], signal: go }
        output: "{{ steps.ok.output }}"
  `,
  "migrations/1.sql": "create table notes (text text)",
  "h.ts": `
    export const now = () => [Date.now(), new Date().getTime()];
    export const chain = (_, { jobs }) => jobs.enqueue("mail", { to: "ada" });
    export const flaky = (_, { job }) => { if (job.attempt === 1) throw new Error("not yet"); };
    const cases = {
      echo: (body) => body,
      later: (_, { jobs }) => jobs.enqueue("mail", {}, { delay: "2h" }),
      async remember(_, { kv, cache, auth, files }) {
        await Promise.all([kv.set("k", 1, { ttl: "1h" }), cache.set("k", 1, { ttl: "1h" }), files.write("f", "x")]);
        return auth.signToken({ id: 1 }, { ttl: "1h" });
      },
      recall: async (_, { kv, cache }) => [await kv.get("k"), await cache.get("k")],
      fetch: ({ url }) => fetch(url, { method: "POST", body: "5" }).then((r) => r.json(), (error) => error.message),
    };
    export default ({ params, body }, ctx) => cases[params.name](body, ctx);
  `,
});
let app;
beforeAll(async () => {
  app = await startApp({ config: folder.dir, now: "2001-02-03T00:00:00Z" });
});
afterAll(() => app.stop());

const run = async (name, body) => (await app.post(`/do/${name}`, body)).body;
const states = async (name) => (await app.jobs({ name })).map(({ state }) => state);

test("bodies go as JSON, forms or text", async () => {
  expect(await app.post("/do/echo", { a: 1 })).toMatchObject({ status: 200, body: { a: 1 }, text: '{"a":1}' });
  expect([await run("echo", new URLSearchParams("a=1")), await run("echo", "hi")]).toEqual([{ a: "1" }, "hi"]);
  await expect(app.get("me")).rejects.toThrow("starts with a slash");
});

test("jobs wait until their queue is drained", async () => {
  await app.enqueue("chain");
  expect(await app.jobs()).toMatchObject([{ name: "chain", state: "ready" }]);
  await app.drain("default");
  expect(await app.jobs({ state: "ready" })).toMatchObject([{ name: "mail", input: { to: "ada" } }]);
  await app.drain();
  expect(await states("mail")).toEqual(["completed"]);
  await expect(app.drain("mial")).rejects.toThrow('Did you mean "mail"');
  await expect(app.jobs({ name: "chian" })).rejects.toThrow('Did you mean "chain"');
});

test.each([
  [{ queue: "mial" }, 'There is no queue "mial". Choose from: default, mail'],
  [{ state: "done" }, /There is no state "done". Choose from: .*completed/],
  [{ nmae: "mail" }, 'Unknown option "nmae". Did you mean "name"?'],
  ["mail", "must be an object"],
])("the jobs filter %j is refused, rather than matching nothing", async (filter, message) => {
  await expect(app.jobs(filter)).rejects.toThrow(message);
});

test("the clock brings delays and retries due", async () => {
  await Promise.all([run("later"), app.enqueue("flaky")]);
  await app.drain();
  expect(await app.jobs({ state: "scheduled" })).toHaveLength(2);
  await app.clock.advance("2h");
  expect(await app.jobs({ state: "ready" })).toHaveLength(2);
  await app.drain();
  expect(await states("flaky")).toEqual(["completed"]);
});

test("the clock moves handlers' dates, and ends TTLs and tokens", async () => {
  const headers = { authorization: `Bearer ${await run("remember")}` };
  const before = await app.clock.now();
  expect(before.getUTCFullYear()).toBe(2001);
  await app.clock.advance("30m");
  const { body: times } = await app.get("/me", { headers });
  for (const time of times) {
    expect(time).toBeGreaterThanOrEqual(+before + 1_800_000);
    expect(time).toBeLessThanOrEqual(+(await app.clock.now()));
  }
  expect(await run("recall")).toEqual([1, 1]);
  await app.clock.advance("31m");
  expect([await run("recall"), (await app.get("/me", { headers })).status]).toEqual([[null, null], 401]);
  await expect(app.clock.advanceTo("2000-01-01")).rejects.toThrow("only moves forward");
});

test("the clock fires schedules", async () => {
  expect(await states("report")).toEqual([]);
  await app.clock.advanceTo("2002-01-02T00:00:00Z");
  expect(await states("report")).toEqual(["ready"]);
});

test("a run goes through sleeps, retries and signals, or says where it is stuck", async () => {
  const run = await app.runWorkflow("slow", {}, { signals: { go: "yes" } });
  expect(run).toMatchObject({ state: "completed", output: "yes", steps: { pay: { attempts: 2 } } });
  await expect(app.runWorkflow("slow", {})).rejects.toThrow("waits at ok");
});

test("fetch reaches only stubs, and still needs its grant", async () => {
  const url = "https://pay.example/charges";
  const stub = app.stubFetch("https://pay.example", async (request) => Response.json({ paid: await request.json() }));
  expect(await run("fetch", { url })).toEqual({ paid: 5 });
  expect([stub.requests[0].url, await stub.requests[0].text()]).toEqual([url, "5"]);
  stub.remove();
  expect(await run("fetch", { url })).toContain(`no stub answers POST ${url}`);
  app.stubFetch(/other/, () => Response.json("reached"));
  expect(await run("fetch", { url: "https://other.example" })).toContain("fetch other.example");
});

test("nothing is written to the app's folder, and a stopped app says so", async () => {
  expect(app.log).toContain("POST /do/echo 200");
  await app.stop();
  expect(readdirSync(folder.dir).sort()).toEqual(["app.yml", "h.ts", "migrations"]);
  await expect(app.drain()).rejects.toThrow("has been stopped");
});

test("an app with problems is refused as validate would", async () => {
  const { dir } = project({ "app.yml": "rutes: {}" });
  await expect(startApp({ config: dir })).rejects.toThrow(/app\.yml:1:1: .*rutes/);
  await expect(startApp({ confg: dir })).rejects.toThrow('no option "confg"');
});

test("plain vitest runs the app in its working folder, and ends without a stop", async () => {
  const { dir } = project({
    "package.json": '{ "type": "module" }',
    "app.yml": "routes: { GET /: h.ts }",
    "h.ts": "export default () => 'hi'",
    "app.test.ts": `
      import { startApp } from "appyml/testing";
      import { expect, test } from "vitest";
      const app = await startApp();
      test("it answers", async () => expect((await app.get("/")).body).toBe("hi"));
    `,
  });
  mkdirSync(join(dir, "node_modules"));
  symlinkSync(ROOT, join(dir, "node_modules/appyml"));
  symlinkSync(join(ROOT, "node_modules/vitest"), join(dir, "node_modules/vitest"));
  const { code, output } = await exec(process.execPath, ["node_modules/vitest/vitest.mjs", "run"], { cwd: dir });
  expect(code, output).toBe(0);
  expect(existsSync(join(dir, "data"))).toBe(false);
});
