// Past its first 16 modules, an app's modules share V8 isolates. No handler may be harmed by that.
import { expect, test } from "vitest";
import { refusalIn, times } from "../support/boundary.ts";
import { project } from "../support/fixtures.ts";
import { gate } from "../support/gate.ts";
import { until } from "../support/project.ts";

/** `a` and `b` have each been called once, and so have a context in one isolate. */
async function neighbours(sandbox = "memory: 64MB") {
  const door = await gate();
  const module = `
    let calls = 0;
    const kept = [];
    const actions = {
      count: () => ++calls,
      wait: () => ${door.wait}.then(() => ++calls),
      leave: () => void ${door.wait}.then(() => new Promise((done) => setTimeout(done, 5))).then(() => ++calls),
      keep: (mb) => kept.push(Array.from({ length: mb * 16 }, () => new Array(2 ** 13).fill(0.5))),
      mark: () => void (globalThis.marked = Array.prototype.marked = true),
      marks: () => [globalThis.marked ?? null, [].marked ?? null],
      bytes: () => new Response(new Uint8Array(200_000).fill(97)),
      register: () => void (kept[0] = new FinalizationRegistry(() => ((calls += 1000), kept[1] && actions.spin()))).register({}, 0),
      arm: () => void (kept[1] = true),
      async churn() {
        for (const gone = new WeakRef({}); ; ) {
          await new Promise((done) => setTimeout(done));
          for (let n = 0; n < 40; n++) kept[2] = new Array(2 ** 18).fill(0.5);
          await new Promise((done) => setTimeout(done));
          if (!gone.deref()) return ++calls;
        }
      },
      spin() { for (;;); },
    };
    export default ({ params, query }) => actions[params.action](Number(query.mb));
  `;
  const server = await project({
    "app.yml": `
      sandboxes: { default: { ${sandbox}, allow: ${door.allow} }, ${times(16, (n) => `s${n}: {}`)} }
      routes: { ${times(16, (n) => `GET /${n}: { handler: first.ts, sandbox: s${n} }`)}, GET /a/:action: a.ts, GET /b/:action: b.ts }
    `,
    "first.ts": "export default () => 1",
    "a.ts": module,
    "b.ts": module,
  }).start();
  await Promise.all(times(16, (n) => server.get(`/${n}`)));
  expect([await server.get("/a/count"), await server.get("/b/count")]).toEqual([1, 1]);
  return { server, door };
}

test("they keep their own variables and globals, until one is stopped by force", async () => {
  const { server } = await neighbours("cpu: 300ms");
  await server.request("/a/mark");
  expect([await server.get("/a/marks"), await server.get("/b/marks")]).toEqual([
    [true, true],
    [null, null],
  ]);
  expect(await (await fetch(`${server.url}/b/bytes`)).text()).toBe("a".repeat(200_000));
  expect(await server.get("/b/count")).toBe(2);
  expect(refusalIn(await server.request("/a/spin"))).toMatch(/^500 .*a.ts.* passed its CPU limit/);
  expect([await server.get("/b/count"), await server.get("/a/count")]).toEqual([1, 1]);
});

test.each(["/a/spin", "/a/keep?mb=200"])("a call that is running is not harmed by a neighbour's %s", async (path) => {
  const { server, door } = await neighbours("memory: 64MB, cpu: 1s");
  const waiting = server.get("/b/wait");
  await door.holds(1);
  expect((await server.request(path)).status).toBe(500);
  door.open();
  expect(await waiting).toBe(2);
});

test("work that a call leaves behind is not harmed either", async () => {
  const { server, door } = await neighbours("cpu: 300ms");
  await server.request("/b/leave");
  await door.holds(1);
  expect((await server.request("/a/spin")).status).toBe(500);
  door.open();
  let own = 1;
  await until(async () => (await server.get("/b/count")) === ++own + 1);
});

test("a finalizer runs, but only in its own module's turn", async () => {
  const { server } = await neighbours();
  await server.request("/a/register");
  await until(async () => (await server.get("/a/churn")) > 1000);
  await server.request("/a/arm");
  await server.request("/a/register");
  expect((await server.request("/b/churn")).status).toBe(200);
});

test("each has the whole memory limit, whatever its neighbour keeps", async () => {
  const { server } = await neighbours();
  expect([await server.get("/a/keep?mb=56"), await server.get("/b/keep?mb=56")]).toEqual([1, 1]);
  expect(await server.get("/a/count")).toBe(2);
});

test("calls that arrive for both at once are all answered", async () => {
  const { server } = await neighbours();
  const answers = await Promise.all(times(200, (n) => server.request(`/${"ab"[n % 2]}/count`)));
  expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200]));
});
