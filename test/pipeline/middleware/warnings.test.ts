import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkApp } from "../../../runtime/check.ts";
import { project, warningsOf } from "../../support/fixtures.ts";
import { ROOT, until } from "../../support/project.ts";

const FILES = { "h.ts": "export default () => 1;", "public/private/a.txt": "" };
const messagesOf = async (config) =>
  (await warningsOf({ ...FILES, "app.yml": JSON.stringify(config) })).map(({ message }) => message);

const routes = { "GET /admin/users": "h.ts", "POST /orders/:id": "h.ts" };
const guardedWhen = (when, more) => ({
  middleware: { g: { type: "auth", when } },
  use: { http: ["g"] },
  routes,
  ...more,
});
const ownWhen = (when) => guardedWhen(when, { middleware: { g: { handler: "h.ts", when } } });
const route = (settings) => ({ "GET /a": { handler: "h.ts", ...settings } });
const channel = (settings) => ({ chat: { path: "/chat", ...settings } });

describe("what is less safe than it reads is warned of", () => {
  test.each([
    [/never applies to \/admin: nothing that uses it/, guardedWhen({ path: "/admin" })],
    [/never applies to \/admn\/\*/, guardedWhen({ path: ["/orders/*", "/admn/*"] })],
    [/never applies to \/Admin\/\*/, ownWhen({ path: "/Admin/*" })],
    [/never applies to \/_runtime\/\*/, guardedWhen({ path: "/_runtime/*" })],
    [/matched letter by letter/, ownWhen({ path: "/admin/users?all=1" })],
    [/matched letter by letter/, guardedWhen({ path: "/orders/{id}" })],
    [/PSOT, which is not an HTTP method/, guardedWhen({ method: ["GET", "PSOT"] })],
    [/nothing that uses it can meet/, guardedWhen({ method: "POST", path: "/admin/*" })],
    [/nothing that uses it can meet/, guardedWhen({ queue: "default" })],
    [/nothing that uses it can meet/, guardedWhen({ job: "j" }, { jobs: { j: "h.ts" } })],
    [/when.path is empty/, guardedWhen({ path: ["${UNSET:-}"] })],
    [/"prod", which is not a known environment/, guardedWhen({ env: "prod" })],
    [/"prodution", which is not a known environment/, guardedWhen({ env: ["test", "prodution"] })],
    [/body is read after all middleware/, guardedWhen("input.body.admin")],
    [/headers are in lower case/, guardedWhen('input.headers["X-Admin"]')],
    [/a request has no such field/, guardedWhen("input.url")],
    [/tests user.admin, but no middleware outside it/, guardedWhen("user.admin")],
    [/nothing uses it/, guardedWhen({ path: "/admin/*" }, { use: {} })],
    [
      /GET \/a uses "g", but can never/,
      guardedWhen({ path: "/admin/*" }, { routes: { ...routes, ...route({ use: ["g"] }) } }),
    ],
    [
      /never applies to \/a\/\*/,
      { middleware: { g: { type: "timeout", when: { path: "/a/*" } } }, jobs: { j: { handler: "h.ts", use: ["g"] } } },
    ],
    [
      /"big" has no allow, so it regains what default denies: db, kv$/,
      { sandboxes: { default: { allow: { app: true, db: "read", kv: false } }, big: { memory: "1GB" } } },
    ],
    [/channel "chat" is open to anyone/, { use: { http: ["auth"] }, channels: channel() }],
    [
      /channel "chat" is open to anyone/,
      { stacks: { s: ["auth"] }, use: { http: ["s"], channels: ["logger"] }, channels: { chat: { cable: true } } },
    ],
    [
      /channel "chat" is open to anyone/,
      { routes: { "/admin": { use: ["auth"], routes: route() } }, channels: channel({ path: "/admin/chat" }) },
    ],
    [/refuses everyone/, { middleware: { g: { type: "auth", roles: ["${UNSET:-}"] } } }],
    [/refuses everyone/, { middleware: { g: { type: "auth", roles: "${UNSET:-}" } } }],
    [/is not optional/, { middleware: { g: { type: "auth", roles: ["admin"], optional: true } } }],
    [/"cache" is outside "g"/, { middleware: { g: "h.ts" }, use: { http: ["cache"] }, routes: route({ use: ["g"] }) }],
    [/used again here, so it runs/, { routes: { "/in": { skip: ["auth"], routes: route({ use: ["auth"] }) } } }],
    [/both used and skipped/, { routes: route({ use: ["auth"], skip: ["auth"] }) }],
    [
      /\/ also serves the files of \/assets\/private\/\*/,
      guardedWhen({ path: "/assets/private/*" }, { static: { "/": "public", "/assets": "public" } }),
    ],
    [
      /\/assets also serves the files of \/private\/\*/,
      guardedWhen({ path: "/private/*" }, { static: { "/assets": "public", "/private": "public/private" } }),
    ],
  ])("%s", async (message, config) => {
    expect(await messagesOf(config)).toEqual([expect.stringMatching(message)]);
  });
});

describe("what is as safe as it reads is not", () => {
  test.each([
    guardedWhen({ path: ["/admin/*", "/orders/7", "*/users", "/:a/:b/"], method: ["get", "POST"] }),
    guardedWhen({ env: ["production", "staging"], if: 'input.headers["x-admin"]' }),
    guardedWhen({ path: "/assets/private/*" }, { static: { "/assets": "public" } }),
    guardedWhen({ path: "/admin/*" }, { channels: channel() }),
    ownWhen({ path: "/old/*" }),
    { sandboxes: { default: { allow: { app: true, fetch: ["a.example"] } }, big: { memory: "1GB" } } },
    { sandboxes: { default: { allow: {} }, trusted: { allow: { app: true } } } },
    { use: { http: ["auth"], channels: ["auth"] }, channels: channel() },
    { use: { http: ["auth"] }, channels: channel({ use: ["auth"] }) },
    { use: { http: ["auth"] }, channels: channel({ skip: ["auth"] }) },
    { middleware: { g: { type: "auth", optional: true } }, use: { http: ["g"] }, channels: channel() },
    { middleware: { g: "h.ts" }, routes: route({ use: ["g", "cache"] }) },
    { stacks: { s: ["auth", "timing"] }, routes: route({ use: ["s"], skip: ["auth"] }) },
    { static: { "/": "public", "/private": { path: "public/private", use: ["auth"] } } },
  ])("%j", async (config) => {
    expect(await messagesOf(config)).toEqual([]);
  });

  function variablesIn(folder) {
    const needed = readFileSync(join(ROOT, folder, "app.yml"), "utf8").matchAll(/\$\{(\w+)\}/g);
    const values = [...needed].map(([, name]) => [name, name.endsWith("_URL") ? "https://shop.example" : "value"]);
    const others = { S3_REGION: "eu-west-1", SMTP_URL: "smtps://shop.example", MAIL_FROM: "hello@shop.example" };
    return { ...Object.fromEntries(values), ...others, APP_SECRET: "s" };
  }

  test.each([".", ...readdirSync(join(ROOT, "examples")).map((name) => `examples/${name}`)])("%s", async (folder) => {
    const options = { config: join(ROOT, folder), env: "production", environment: variablesIn(folder) };
    expect((await checkApp(options)).warnings).toEqual([]);
  });

  test("what init writes", async () => {
    const app = project({});
    await app.run(["init", "shop"]);
    expect((await app.run(["validate", "--strict", "-c", "shop"])).code).toBe(0);
  });
});

describe("a warning", () => {
  const WARNED = { "app.yml": "middleware:\n  g: { type: auth, roles: [admin], optional: true }" };
  const SHOWN = 'app.yml:2:36: warning: "g" is not optional';

  test("fails validate only with --strict", async () => {
    const app = project(WARNED);
    const [plain, strict, json] = await Promise.all([
      app.run(["validate"]),
      app.run(["validate", "--strict"]),
      app.json(["validate"]),
    ]);
    expect([plain.code, strict.code]).toEqual([0, 1]);
    for (const { stderr } of [plain, strict]) expect(stderr).toContain(SHOWN);
    const warning = {
      file: "app.yml",
      line: 2,
      column: 36,
      length: 8,
      fix: expect.stringContaining("Remove optional"),
    };
    expect(json).toMatchObject({ valid: true, problems: [], warnings: [warning] });
  });

  test("is shown by dev when a change brings it, and the reload goes on", async () => {
    const app = project({ "app.yml": "" });
    const server = await app.start({ command: "dev" });
    app.write(WARNED);
    await server.logged("reloaded");
    await until(() => server.output.includes(SHOWN));
  });

  test("is a line of a JSON log, without its source", async () => {
    const server = await project(WARNED).start({ env: { APP_ENV: "production", APP_SECRET: "s" } });
    const line = JSON.parse(server.output.split("\n").find((text) => text.includes("warning")));
    expect(line).toMatchObject({ file: "app.yml", line: 2 });
    expect(line).not.toHaveProperty("source");
  });
});
