import { beforeAll, expect, test } from "vitest";
import { project, sharedProject } from "../../support/fixtures.ts";

const app = sharedProject({
  "h.ts": `
    export default (input) => input;
    export const link = (_, ctx) => ctx.path("file", { owner: "a/b", rest: "c d/e", v: 2 });
    export const url = (_, ctx) => ctx.url("file", { owner: "a", rest: "b" });
    export const user = () => ({ id: 1 });
  `,
  "app.yml": `
    routes:
      GET /café: h.ts
      GET /any/*: h.ts
      GET /files/:owner/*rest: { name: file, handler: h.ts }
      POST /echo: h.ts
      GET /link: h.ts#link
      GET /url: h.ts#url
      /api:
        routes:
          GET /: h.ts#user
  `,
});
let server;
beforeAll(async () => {
  server = await app.start();
});

test("a wildcard takes a long path, and a path may have accents and a closing slash", async () => {
  expect((await server.get(`/any/${"x".repeat(500)}`)).params).toEqual({ "*": "x".repeat(500) });
  expect((await server.request("/café/")).status).toBe(200);
});

test("ctx.path", async () => {
  expect(await server.get("/link")).toBe("/files/a%2Fb/c%20d/e?v=2");
});

test("ctx.url starts with where the app listens, unless app.url is set", async () => {
  expect(await server.get("/url")).toBe(`${server.url}/files/a/b`);
  const behindProxy = project({
    "h.ts": app.read("h.ts"),
    "app.yml": `
      app: { url: "https://shop.example" }
      server: { basePath: /shop }
      routes: { GET /url: h.ts#url, GET /files/:owner/*rest: { name: file, handler: h.ts } }
    `,
  });
  expect(await (await behindProxy.start()).get("/url")).toBe("https://shop.example/shop/files/a/b");
});

test("HEAD has GET's headers and no body; another method is told what is allowed", async () => {
  const [get, head] = await Promise.all(["GET", "HEAD"].map((method) => server.request("/api", { method })));
  expect([head.status, head.text, head.headers.get("content-length")]).toEqual([200, "", String(get.text.length)]);
  const refused = await server.request("/api?x=1", { method: "DELETE" });
  expect([refused.status, refused.headers.get("allow")]).toEqual([405, "GET, HEAD"]);
  expect((await server.request("/echo")).headers.get("allow")).toBe("POST");
});
