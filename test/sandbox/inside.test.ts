// (module (func (export "add") (param i32 i32) (result i32) local.get 0 local.get 1 i32.add))

import { createHash, createHmac } from "node:crypto";
import { cpSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { onBothEngines } from "../support/engines.ts";
import { sharedProject } from "../support/fixtures.ts";
import { ROOT } from "../support/project.ts";

const ADD = Buffer.from("0061736d0100000001070160027f7f017f030201000707010361646400000a09010700200020016a0b", "hex");

const app = sharedProject({
  "app.yml": `
    logging: { format: json }
    sandboxes:
      default: { engine: "\${ENGINE}", allow: { app: true, env: [GRANTED, UNSET] } }
    routes:
      GET /run/:name: handlers/cases.ts
      GET /imports: handlers/imports.ts
      GET /broken: handlers/broken.ts
      GET /constant: handlers/imports.ts#constant
  `,
  ".env": "GRANTED=yes\nHIDDEN=secret",
  "handlers/add.wasm": ADD,
  "handlers/lib/deep.ts": `
    export async function explode(): Promise<never> {
      await new Promise((done) => setTimeout(done, 1));
      throw new RangeError("deep", { cause: new Error("root") });
    }
  `,
  "handlers/imports.ts": `
    import ms from "ms";
    import bytes from "./add.wasm";
    const { instance } = await WebAssembly.instantiate(bytes);
    export const constant = 1;
    export default () => instance.exports.add(ms("2s"), 1);
  `,
  "handlers/broken.ts": 'export default () => 1;\nthrow new Error("at load");',
  "handlers/cases.ts": `
    import { explode } from "./lib/deep.ts";
    const hex = (buffer) => [...new Uint8Array(buffer)].map((b) => b.toString(16).padStart(2, "0")).join("");
    const encode = (text) => new TextEncoder().encode(text);
    const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
    const cases = {
      explode,
      absent: () => [typeof process.binding, typeof globalThis.require, typeof process.mainModule, typeof hostLink, typeof boot, typeof defineModule,
        Function("return typeof process.dlopen")()],
      url() {
        const url = new URL("../b?x=1 2#h", "https://bücher.example/a/c");
        url.searchParams.append("y", "é&");
        return [url.href, url.searchParams instanceof URLSearchParams, String(new URLSearchParams({ a: "b c" }))];
      },
      text: () => [hex(encode("é😀")), new TextDecoder().decode(new Uint8Array([0xc3, 0xa9, 0xff])), btoa("é"), atob("6Q==")],
      clone() {
        const original = { map: new Map([[1, new Date(5)]]), bytes: new Uint8Array([1]) };
        original.self = original;
        const copy = structuredClone(original);
        return [copy !== original, copy.self === copy, copy.map.get(1).getTime(), copy.bytes[0]];
      },
      async timers() {
        const order = [];
        clearTimeout(setTimeout(() => order.push("cleared"), 1));
        queueMicrotask(() => order.push("microtask"));
        await new Promise((done) => {
          const id = setInterval((word) => order.push(word) === 4 && done(clearInterval(id)), 1, "tick");
        });
        await sleep(20);
        return order;
      },
      async abort() {
        const controller = new AbortController();
        const signal = AbortSignal.any([controller.signal, AbortSignal.timeout(5)]);
        await new Promise((done) => signal.addEventListener("abort", done));
        controller.abort();
        return [signal.reason.name, controller.signal.reason.name, signal.reason instanceof Error];
      },
      async crypto() {
        const key = await crypto.subtle.importKey("raw", encode("k"), { name: "HMAC", hash: "SHA-256" }, false, ["sign", "verify"]);
        const mac = await crypto.subtle.sign("HMAC", key, encode("m"));
        return {
          uuids: [crypto.randomUUID(), crypto.randomUUID()],
          random: new Set(crypto.getRandomValues(new Uint32Array(2000))).size,
          digest: hex(await crypto.subtle.digest("SHA-512", encode("m"))),
          mac: hex(mac),
          verified: [await crypto.subtle.verify("HMAC", key, mac, encode("m")), await crypto.subtle.verify("HMAC", key, mac, encode("n"))],
        };
      },
      env: (_, { env }) => ({ all: env, hidden: env.HIDDEN ?? null, unset: env.UNSET ?? null }),
      echo: ({ query }) => "aé€😀\\n\\ud800".repeat(Number(query.times)),
      huge: () => "x".repeat(17 * 2 ** 20),
      circular() { const a = {}; a.a = a; return a; },
      string() { throw "just text"; },
      nothing() { throw undefined; },
      impostor() { throw Object.assign(new Error("no"), { name: "NotFound", status: 404 }); },
      async rejection() { Promise.reject(new Error("left behind")); await sleep(5); return "fine"; },
      late() { setTimeout(() => { throw new Error("from a timer"); }, 1); return "fine"; },
    };
    export default (input, ctx) => cases[input.params.name](input, ctx);
  `,
});
cpSync(`${ROOT}/node_modules/ms`, `${app.dir}/node_modules/ms`, { recursive: true });

onBothEngines((engine) => {
  let server;
  beforeAll(async () => {
    server = await app.start({ env: engine });
  });
  const run = (name) => server.get(`/run/${name}`);

  test("a module brings its npm packages and wasm, and may await at its top", async () => {
    expect(await server.get("/imports")).toBe(2001);
  });

  test.runIf(engine.ENGINE === "isolate")("nothing of Node's or the runtime's is in reach", async () => {
    expect(new Set(await run("absent"))).toEqual(new Set(["undefined"]));
  });

  test("web globals", async () => {
    expect(await run("url")).toEqual(["https://xn--bcher-kva.example/b?x=1+2&y=%C3%A9%26#h", true, "a=b+c"]);
    expect(await run("text")).toEqual(["c3a9f09f9880", "é\uFFFD", "6Q==", "é"]);
    expect(await run("clone")).toEqual([true, true, 5, 1]);
    expect(await run("timers")).toEqual(["microtask", "tick", "tick", "tick"]);
    expect(await run("abort")).toEqual(["TimeoutError", "AbortError", true]);
  });

  test("crypto agrees with Node's", async () => {
    const { uuids, random, digest, mac, verified } = await run("crypto");
    expect(uuids[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
    expect(uuids[0]).not.toBe(uuids[1]);
    expect(random).toBeGreaterThan(1990);
    expect(digest).toBe(createHash("sha512").update("m").digest("hex"));
    expect(mac).toBe(createHmac("sha256", "k").update("m").digest("hex"));
    expect(verified).toEqual([true, false]);
  });

  test("ctx.env has what is granted, and the log names the line for the rest", async () => {
    expect(await run("env")).toEqual({ all: { GRANTED: "yes" }, hidden: null, unset: null });
    await server.logged('sandboxes.default.allow in app.yml: env: [\\"GRANTED\\", \\"UNSET\\", \\"HIDDEN\\"]');
  });

  test("results of any size up to the limit cross whole", async () => {
    const sizes = [1, 1000, 1300, 1400, 100_000, 2];
    const results = await Promise.all(sizes.map((times) => run(`echo?times=${times}`)));
    expect(results).toEqual(sizes.map((times) => "aé€😀\n\ud800".repeat(times)));
  });

  test("a stack points at the user's own files and lines", async () => {
    const { stack } = (await server.request("/run/explode")).body;
    expect(stack).toMatch(
      /^RangeError: deep\n {4}at Object.explode \(handlers\/lib\/deep.ts:3:9\)\nCaused by: Error: root/,
    );
    expect(stack).not.toMatch(/runtime:|node:/);
  });

  test.each([
    ["/run/huge", /limit of 16MB/],
    ["/run/circular", /circular/],
    ["/run/string", /not an Error was thrown: "just text"/],
    ["/run/nothing", /not an Error was thrown: undefined/],
    ["/run/impostor", /^no$/],
    ["/broken", /at load/],
    ["/constant", /"constant" is not a function/],
  ])("%s is a 500 with a logged reason", async (path, reason) => {
    const { status, body } = await server.request(path);
    expect([status, body.detail]).toEqual([500, expect.stringMatching(reason)]);
    await server.logged(body.errorId);
  });

  test("what a handler leaves behind is logged against it, and fails no call", async () => {
    const results = await Promise.all(
      ["rejection", "late", "timers", "rejection"].map((name) => server.request(`/run/${name}`)),
    );
    expect(results.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
    await server.logged(/"handler":"handlers\/cases.ts".*cases.ts:\d+.*nothing handled it: left behind/);
    await server.logged(/nothing caught it: from a timer/);
  });
});
