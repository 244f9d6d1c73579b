// What an isolate may use, and how much work it and its process take on.
import { connect } from "node:net";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { refusalIn, text, times } from "../support/boundary.ts";
import { startStopped } from "../support/clock.ts";
import { project, sharedProject } from "../support/fixtures.ts";
import { gate } from "../support/gate.ts";
import { until } from "../support/project.ts";

describe("by default", () => {
  const app = sharedProject({
    "app.yml": `
      sandboxes: { patient: { cpu: 60s }, small: { cpu: 60s, memory: 32MB } }
      routes:
        GET /burn/:ms: h.ts#burn
        GET /heap/:mb: { handler: h.ts#heap, sandbox: small }
        GET /buffer/:mb: { handler: buffer.ts, sandbox: patient }
    `,
    "h.ts": `
      export const burn = ({ params }) => { for (const end = Date.now() + Number(params.ms); Date.now() < end; ); };
      export const heap = ({ params }) => Array.from({ length: params.mb * 16 }, () => new Array(2 ** 13).fill(0.5)).length;
    `,
    "buffer.ts": "export default ({ params }) => new Uint8Array(params.mb * 2 ** 20).length",
  });
  let server;
  beforeAll(async () => {
    server = await app.start();
  });
  const got = async (path) => refusalIn(await server.request(path));

  test("a call has 2s of CPU", async () => {
    expect(await got("/burn/1000")).toBeUndefined();
    const began = performance.now();
    expect(await got("/burn/Infinity")).toMatch(/^500 .*CPU limit of 2s \(sandboxes.default.cpu\)/);
    expect(performance.now() - began).toBeGreaterThan(2000);
  });

  // Neither is exact: the isolate's own code takes a few MB, and V8 notices an excess only when it collects.
  test("an isolate has 128MB of memory", async () => {
    expect(await got("/buffer/120")).toBeUndefined();
    expect(await got("/buffer/150")).toMatch(/^500 .*memory limit of 128MB \(sandboxes.patient.memory\)/);
  });

  test("its objects count as well", async () => {
    expect(await got("/heap/24")).toBeUndefined();
    expect(await got("/heap/96")).toMatch(/^500 .*memory limit of 32MB \(sandboxes.small.memory\)/);
  });
});

// The clock is stopped, so that a slow machine cannot bring another limit into play.
describe("under load", async () => {
  const door = await gate();
  const handler = `let opened; export default async () => { await (opened ??= ${door.wait}); return 1; };`;
  const app = sharedProject({
    "app.yml": `
      sandboxes:
        default: { cpu: 60s, allow: ${door.allow} }
        small: { memory: 64MB, allow: ${door.allow} }
      routes:
        GET /many: h.ts
        POST /large: { handler: h.ts, sandbox: small }
        GET /spin: { handler: spin.ts, timeout: 24d }
    `,
    "h.ts": handler,
    "spin.ts": `export default async () => { await ${door.wait}; console.log("spinning"); for (;;); };`,
  });
  let server;
  beforeAll(async () => {
    server = await startStopped(app);
  });

  /** Sends requests down one connection, opens the gate once one is refused, and gives their statuses. */
  async function pipelined(count, request, refusal) {
    const socket = connect(new URL(server.url).port, "127.0.0.1").setEncoding("utf8");
    onTestFinished(() => socket.destroy());
    const statuses = [];
    let rest = "";
    socket.on("data", (chunk) => {
      const pieces = (rest + chunk).split("\r\n");
      rest = pieces.pop();
      statuses.push(...pieces.flatMap((line) => /HTTP\/1.1 (\d+)/.exec(line)?.[1] ?? []).map(Number));
    });
    socket.write(request.repeat(count));
    await Promise.all([server.logged(refusal), door.holds(1)]);
    door.open();
    await until(() => statuses.length === count);
    return statuses;
  }

  test("an isolate takes 10,000 calls", async () => {
    const statuses = await pipelined(10_001, "GET /many HTTP/1.1\r\nhost: a\r\n\r\n", "10000 calls are already");
    expect(statuses).toEqual([...times(10_000, () => 200), 503]);
  });

  test("their inputs may fill half of its memory", async () => {
    // With what goes with them, 32 of these come to just under 32MB.
    const body = text(2 ** 20 - 1024);
    const request = `POST /large HTTP/1.1\r\nhost: a\r\ncontent-type: text/plain\r\ncontent-length: ${body.length}\r\n\r\n${body}`;
    const statuses = await pipelined(33, request, "half of its 64MB (sandboxes.small.memory)");
    expect(statuses).toEqual([...times(32, () => 200), 503]);
  });

  test("a request that waits too long for a busy isolate is refused", async () => {
    onTestFinished(() => server.stop("SIGKILL"));
    server.request("/spin").catch(() => {});
    await door.holds(1);
    door.open();
    await server.logged("spinning");
    let answer;
    server.request("/spin").then((given) => (answer = given));
    await until(() => answer ?? server.advance(30_000));
    expect(refusalIn(answer)).toMatch(/^503 .*waited past the limit of 120s \(twice sandboxes.default.cpu\)/);
  });

  test("with 256 isolates busy, a process refuses to start another until one is idle", async () => {
    const full = await startStopped(
      project({
        "app.yml": `
          sandboxes: { ${times(257, (n) => `s${n}: { allow: ${door.allow} }`)} }
          routes: { ${times(256, (n) => `GET /${n}: { handler: h.ts, sandbox: s${n} }`)}, GET /more: { handler: more.ts, sandbox: s256 } }
        `,
        "h.ts": handler,
        "more.ts": "export default () => 1",
      }),
    );
    const answers = Promise.all(times(256, (n) => full.get(`/${n}`)));
    await door.holds(256);
    expect(refusalIn(await full.request("/more"))).toBe("503 All 256 isolates are busy");
    door.open();
    await answers;
    expect(await full.get("/more")).toBe(1);
  });
});

test("past 256, the oldest idle isolate is dropped when memory is short", async () => {
  const app = project({
    "app.yml": `
      sandboxes: { ${times(257, (n) => `s${n}: {}`)} }
      routes: { ${times(257, (n) => `GET /${n}: { handler: h.ts, sandbox: s${n} }`)} }
    `,
    "h.ts": "let calls = 0; export default () => ++calls;",
    "container.cjs": "process.constrainedMemory = () => 2 ** 28;",
  });
  const server = await app.start({ env: { NODE_OPTIONS: `--require ${app.dir}/container.cjs` } });
  for (let n = 0; n < 257; n++) await server.get(`/${n}`);
  expect([await server.get("/256"), await server.get("/0")]).toEqual([2, 1]);
});
