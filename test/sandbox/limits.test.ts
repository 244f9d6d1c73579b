import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { startStopped } from "../support/clock.ts";
import { project, sharedProject } from "../support/fixtures.ts";
import { until } from "../support/project.ts";

const files = {
  "app.yml": `
    sandboxes:
      default: { memory: 32MB, cpu: 1s }
      patient: { cpu: 60s }
    routes:
      GET /run/:name: cases.ts
      GET /patient/:name: { handler: cases.ts, sandbox: patient, timeout: 60s }
      GET /hurried/:name: { handler: cases.ts, sandbox: patient, timeout: 300ms }
      GET /stuck: stuck.ts
      GET /throws: throws.ts
      GET /rejects: rejects.ts
      GET /healthy: healthy.ts
  `,
  "migrations/1.sql": "create table marks (name text)",
  "healthy.ts": `
    import { sql } from "runtime:app";
    export default async (_, { db }) => (await db.all(sql\`select name from marks\`)).map(({ name }) => name);
  `,
  "throws.ts": "export default () => 1; throw new Error('cannot load');",
  "rejects.ts":
    "export default () => 1; await new Promise((done) => setTimeout(done, 1)); throw new Error('cannot load');",
  "stuck.ts": "export default () => 1; for (;;);",
  "cases.ts": `
    import { sql } from "runtime:app";
    const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
    const burn = (ms) => { for (const end = Date.now() + ms; Date.now() < end; ); };
    const cases = {
      large: () => { for (;;) { burn(1); console.debug("x".repeat(30_000)); } },
      ok: async () => { await null; return "ok"; },
      wait: () => sleep(3_600_000),
      spin() { for (;;); },
      async spinLater() { await sleep(1); for (;;); },
      async microtasks() { for (;;) await null; },
      async slices() { for (;;) { burn(100); await sleep(1); } },
      // It runs until the clock has jumped, and then long enough to be looked at.
      paused() {
        console.log("counting");
        for (let last = Date.now(), now = last; now - last < 1000; now = Date.now()) last = now;
        burn(100);
        return ["counted"];
      },
      burn: () => burn(300),
      regex: () => /(a+)+$/.test("a".repeat(60) + "b"),
      never: () => new Promise(() => {}),
      arrays() { for (const kept = []; ; ) kept.push(new Array(1e5).fill(1)); },
      map() { for (let i = 0, kept = new Map(); ; i++) kept.set(i, i); },
      wasm: () => new WebAssembly.Memory({ initial: 16_000 }),
      recursion() { return cases.recursion() + 1; },
      cached: () => (globalThis.slow ??= sleep(600).then(() => "cached")),
    };
    export default (input, ctx) => cases[input.params.name](input, ctx);
  `,
};
const app = sharedProject(files);
let server;
beforeAll(async () => {
  server = await app.start();
});

/** Sends requests in one write, so that they reach the isolate in one batch. Gives the statuses as they come. */
async function batch(paths) {
  await server.get("/run/ok");
  const socket = connect(new URL(server.url).port, "127.0.0.1").setEncoding("utf8");
  await once(socket, "connect");
  let text = "";
  socket.on("data", (chunk) => {
    text += chunk;
  });
  socket.unref().write(paths.map((path) => `GET ${path} HTTP/1.1\r\nhost: x\r\n\r\n`).join(""));
  return () => [...text.matchAll(/HTTP\/1.1 (\d+)/g)].map(([, status]) => Number(status));
}

test.each([
  ["/run/spin", 500, /CPU limit of 1s \(sandboxes.default.cpu\)/],
  ["/run/spinLater", 500, /CPU limit/],
  ["/run/microtasks", 500, /CPU limit/],
  ["/run/slices", 500, /CPU limit/],
  ["/run/large", 500, /CPU limit/],
  ["/run/regex", 500, /CPU limit/],
  ["/stuck", 500, /stuck.ts passed its CPU limit/],
  ["/hurried/never", 504, /timeout of 300ms/],
  ["/hurried/spin", 504, /timeout of 300ms/],
  ["/patient/arrays", 500, /memory limit of 32MB/],
  ["/patient/map", 500, /memory limit of 32MB/],
  ["/patient/wasm", 500, /WebAssembly.Memory/],
  ["/run/recursion", 500, /call stack/],
])("%s fails alone, with its reason", async (path, status, reason) => {
  let failure;
  server.request(path).then((answer) => {
    failure = answer;
  });
  await until(async () => (await server.get("/healthy")) && failure);
  expect([failure.status, failure.body.detail]).toEqual([status, expect.stringMatching(reason)]);
  await server.logged(reason);
  expect([await server.get("/run/ok"), await server.get("/patient/ok")]).toEqual(["ok", "ok"]);
});

test("finished calls are answered, begun ones get a 503, and the rest move to a new isolate", async () => {
  const statuses = await batch(["/run/ok", "/run/wait", "/run/spin", "/run/ok"]);
  await until(() => statuses().length === 4);
  expect(statuses()).toEqual([200, 503, 500, 200]);
});

test("a slow call is not charged to its batch-mates", async () => {
  const statuses = await batch(Array(5).fill("/run/burn"));
  await until(() => statuses().length === 5);
  expect(statuses()).toEqual([204, 204, 204, 204, 204]);
});

test("a promise that a timed-out call left in a module does not hang the next", async () => {
  expect((await server.request("/hurried/cached")).status).toBe(504);
  expect(await server.get("/patient/cached")).toBe("cached");
});

test("time in which the process had no core is not CPU time", async () => {
  // Beforehand, as finding it can take longer than the handler may compute.
  const [child] = await server.children();
  const answer = server.request("/run/paused");
  await server.logged("counting");
  process.kill(child, "SIGSTOP");
  await sleep(1500).finally(() => process.kill(child, "SIGCONT"));
  expect(await answer).toMatchObject({ status: 200, body: ["counted"] });
});

test.each(["/throws", "/rejects"])("%s, which cannot load, gets its 500 and no more", async (path) => {
  const stopped = await startStopped(project(files));
  expect((await stopped.request(path)).body.detail).toBe("cannot load");
  await stopped.advance(60_000);
  expect(await stopped.get("/run/ok")).toBe("ok");
  await stopped.stop();
  expect(stopped.output).not.toContain("beyond recovery");
});

// This comes last, as it leaves a core busy until the server stops.
test("a result does not wait for a later call of its batch", async () => {
  const statuses = await batch(["/patient/ok", "/patient/spin"]);
  await until(() => statuses().length === 1);
  expect(statuses()).toEqual([200]);
});
