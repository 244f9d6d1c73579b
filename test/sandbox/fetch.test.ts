import { beforeAll, expect, test } from "vitest";
import { boundaries, MB, refusalIn, text } from "../support/boundary.ts";
import { onBothEngines } from "../support/engines.ts";
import { sharedProject, upstream } from "../support/fixtures.ts";
import { until } from "../support/project.ts";

const seen = [];
async function listener(request, response) {
  const url = new URL(request.url, "http://x");
  const body = Buffer.concat(await request.toArray());
  seen.push(`${request.headers.host}${url.pathname}`);
  if (url.pathname === "/redirect")
    response.writeHead(302, { location: url.searchParams.get("to") ?? "/redirect" }).end();
  else if (url.pathname === "/accented")
    response.writeHead(302, { location: Buffer.from("/é").toString("latin1") }).end();
  else if (url.pathname === "/bytes") response.end(body);
  else if (url.pathname === "/huge") response.end(Buffer.alloc(11 * 2 ** 20));
  else if (url.pathname === "/sized") response.end(text(Number(url.searchParams.get("bytes"))));
  else if (url.pathname === "/hops") hop(Number(url.searchParams.get("left")), response);
  else if (url.pathname === "/hang") response.on("close", () => seen.push("hung up"));
  else
    response.end(
      JSON.stringify({ method: request.method, body: String(body), authorization: request.headers.authorization }),
    );
}
function hop(left, response) {
  if (left > 0) response.writeHead(302, { location: `/hops?left=${left - 1}` });
  response.end();
}
const [first, second, unlisted] = await Promise.all([1, 2, 3].map(() => upstream(listener)));

const app = sharedProject({
  "app.yml": `
    sandboxes:
      net: { engine: "\${ENGINE}", allow: { fetch: ["${first}", "${second}", 127.0.0.1] } }
    routes:
      POST /net: { handler: h.ts, sandbox: net }
      POST /hurried: { handler: h.ts, sandbox: net, timeout: 500ms }
      POST /default: h.ts
      POST /length: { handler: h.ts#length, sandbox: net }
      POST /bytes: { handler: h.ts#bytes, sandbox: net }
  `,
  "h.ts": `
    export default async ({ body: { url, init, abortAfter } }) => {
      const response = await fetch(url, { ...init, signal: abortAfter && AbortSignal.timeout(abortAfter) });
      return { status: response.status, redirected: response.redirected, text: await response.text() };
    };
    export const length = async ({ body }) => (await (await fetch(body.url)).bytes()).length;
    export const bytes = async ({ body }) => {
      const response = await fetch(new Request(body.url, { method: "PUT", body: new Uint8Array([0, 255, 128]) }));
      return [...new Uint8Array(await response.arrayBuffer())];
    };
  `,
});
onBothEngines((engine) => {
  let server;
  beforeAll(async () => {
    server = await app.start({ env: engine });
  });
  const call = async (route, url, rest) => (await server.request(route, { json: { url, ...rest } })).body;

  test("a listed host is reached, with text or bytes", async () => {
    const { text } = await call("/net", `http://${first}/`, { init: { method: "post", body: "é" } });
    expect(JSON.parse(text)).toEqual({ method: "POST", body: "é" });
    expect(await call("/bytes", `http://${first}/bytes`)).toEqual([0, 255, 128]);
  });

  test("a denial names the line to add, and points at the handler", async () => {
    const { detail, stack } = await call("/default", `http://${unlisted}/`);
    expect(detail).toContain(`sandboxes: { default: { allow: { app: true, fetch: ["${unlisted}"] } } }`);
    expect(stack).toMatch(/h\.ts:2:/);
    expect((await call("/net", `http://${unlisted}/`)).detail).toContain(
      "under sandboxes.net.allow in app.yml: fetch: [",
    );
    expect((await call("/net", "file:///x")).detail).toContain("not file:");
  });

  test("each hop of a redirect is checked, and credentials stay with their origin", async () => {
    const init = { method: "POST", body: "x", headers: { authorization: "secret" } };
    const followed = await call("/net", `http://${first}/redirect?to=http://${second}/`, { init });
    expect(followed).toEqual({ status: 200, redirected: true, text: '{"method":"GET","body":""}' });
    const refused = await call("/net", `http://${first}/redirect?to=http://${unlisted}/`);
    expect(refused.detail).toContain(`may not follow a redirect to ${unlisted}`);
    expect(seen.filter((url) => url.startsWith(unlisted))).toEqual([]);
    expect((await call("/net", `http://${first}/redirect`)).detail).toContain("more than 20 times");
    expect((await call("/net", `http://${first}/redirect`, { init: { redirect: "manual" } })).status).toBe(302);
  });

  test("a Location in UTF-8 is followed as it was meant", async () => {
    await call("/net", `http://${first}/accented`);
    expect(seen.at(-1)).toBe(`${first}/%C3%A9`);
  });

  // Node's own fetch reads any amount, within the sandbox's memory.
  const isIsolate = engine.ENGINE === "isolate";

  test.runIf(isIsolate)("a response over the limit is refused", async () => {
    expect((await call("/net", `http://${first}/huge`)).detail).toContain("limit of 10MB");
  });

  const fetched = (path) => async (amount) =>
    refusalIn(await server.request("/length", { json: { url: `http://${first}${path}${amount}` } }));

  if (isIsolate) boundaries([["bytes of a fetched response", 10 * MB, fetched("/sized?bytes="), "limit of 10MB"]]);
  boundaries([["redirects", 20, fetched("/hops?left="), "more than 20 times"]]);

  test("an abort and a timeout each close the connection", async () => {
    const count = (event) => seen.filter((other) => other === event).length;
    /** On a busy machine the time may be up before the request has left. Then it is made again. */
    async function hangsUp(attempt) {
      const before = count(`${first}/hang`);
      do await attempt();
      while (count(`${first}/hang`) === before);
      await until(() => count("hung up") === count(`${first}/hang`));
    }
    await hangsUp(async () => {
      expect((await call("/net", `http://${first}/hang`, { abortAfter: 500 })).detail).toContain("timeout");
    });
    await hangsUp(async () => {
      expect((await call("/hurried", `http://${first}/hang`)).status).toBe(504);
    });
  });
});
