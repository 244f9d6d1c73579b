import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { MB, text } from "../support/boundary.ts";
import { onBothEngines } from "../support/engines.ts";
import { sharedProject, upstream } from "../support/fixtures.ts";
import { until } from "../support/project.ts";
import { names, outcomeOf } from "./fetch-cases.js";

const bodyOf = async (request) => Buffer.concat(await request.toArray());
let endless = 0;

const ANSWERS = {
  async echo(request, response) {
    const { "content-type": type, "content-length": length } = request.headers;
    response.end(JSON.stringify({ method: request.method, type, length, body: String(await bodyOf(request)) }));
  },
  async form(request, response) {
    const form = await new Response(await bodyOf(request), { headers: request.headers }).formData();
    response.end(JSON.stringify([...form].map(([name, value]) => [name, value.name ?? value, value.type, value.size])));
  },
  async count(request, response) {
    let size = 0;
    for await (const chunk of request) size += chunk.length;
    response.end(String(size));
  },
  redirect: (request, response) => response.writeHead(Number(request.url.slice(-3)), { location: "/echo" }).end(),
  gzip: (_, response) => response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("packed")),
  large: (_, response) => response.end(text(MB)),
  huge: (_, response) => response.end(Buffer.alloc(48 * MB)),
  drop: (request) => request.socket.end(),
  cut: (request, response) => response.write("a", () => request.socket.end()),
  endless(_, response) {
    endless++;
    response.on("close", () => endless--).write("a");
  },
};
const host = await upstream(async (request, response) => {
  try {
    await ANSWERS[/\w+/.exec(request.url)[0]](request, response);
  } catch {
    response.destroy();
  }
});
const at = `http://${host}`;

const app = sharedProject({
  "app.yml": `
    sandboxes:
      default: { engine: "\${ENGINE}", memory: 32MB, allow: { fetch: ["${host}"] } }
    routes:
      POST /case: h.js#one
      GET /relay: h.js#relay
      GET /cancel: h.js#cancel
      GET /lenient: h.js#lenient
  `,
  "cases.js": readFileSync(new URL("fetch-cases.js", import.meta.url), "utf8"),
  "h.js": `
    import { outcomeOf } from "./cases.js";
    export const one = ({ body }) => outcomeOf(body.name, "${at}");
    export async function relay() {
      const { body } = await fetch("${at}/huge");
      return (await fetch("${at}/count", { method: "POST", body })).json();
    }
    export const cancel = async () => (await fetch("${at}/endless")).body.cancel();
    export async function lenient() {
      const request = new Request("${at}/echo", { method: "patch", body: "x" });
      await fetch(new Request(request));
      await fetch(request);
      const response = await fetch(request);
      response.headers.set("a", "1");
      return { ...(await response.json()), a: response.headers.get("a") };
    }
  `,
});
onBothEngines((engine) => {
  let server;
  beforeAll(async () => {
    server = await app.start({ env: engine });
  });

  test.each(names)("as in Node: %s", async (name) => {
    const inNode = JSON.parse(JSON.stringify(await outcomeOf(name, at)));
    expect(await server.get("/case", { json: { name } })).toEqual(inNode);
  });

  test("a body larger than the sandbox's memory passes through it", async () => {
    expect(await server.get("/relay")).toBe(48 * MB);
  });

  test("cancelling a body closes its connection", async () => {
    await server.get("/cancel");
    await until(() => endless === 0);
  });

  test.runIf(engine.ENGINE === "isolate")(
    "a request can be sent again, its method is upper-cased, and a response's headers can be changed",
    async () => {
      expect(await server.get("/lenient")).toMatchObject({ method: "PATCH", body: "x", a: "1" });
    },
  );
});
