import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkApp } from "../../../runtime/check.ts";
import { generate } from "../../../runtime/tooling/scaffold/generate.ts";
import { init } from "../../../runtime/tooling/scaffold/init.ts";
import { originOf } from "../../../runtime/tooling/scaffold/manifest.ts";
import { linkPackages } from "../../docs/installed.ts";
import { project } from "../../support/fixtures.ts";
import { exec, ROOT } from "../../support/project.ts";

const tool = (app, name, ...args) => exec(join(ROOT, "node_modules/.bin", name), args, { cwd: app.dir });
const add = (app, [kind, name, ...actions], force = false) =>
  generate({ kind, name, actions, force }, { config: app.dir, environment: {} });

async function madeApp() {
  const app = project();
  await init(app.dir, false);
  linkPackages(app.dir);
  return app;
}

async function expectSound(app) {
  await checkApp({ config: app.dir, environment: {} });
  expect(await tool(app, "tsc")).toMatchObject({ code: 0, output: "" });
}

test("init's app validates, type-checks, starts and passes its test", async () => {
  const app = project();
  expect(await app.run(["init"])).toMatchObject({ code: 0, stderr: "" });
  const { dependencies, devDependencies } = JSON.parse(app.read("package.json"));
  expect(dependencies).toEqual({ appyml: `file:${ROOT}` });
  // Linked rather than installed, so that the test needs no registry.
  mkdirSync(join(app.dir, "node_modules/@types"), { recursive: true });
  symlinkSync(ROOT, join(app.dir, "node_modules/appyml"));
  for (const name of Object.keys(devDependencies))
    symlinkSync(join(ROOT, "node_modules", name), join(app.dir, "node_modules", name));
  await expectSound(app);
  expect(await tool(app, "tsc", "-p", "test")).toMatchObject({ code: 0, output: "" });
  const { code, output } = await tool(app, "vitest", "run");
  expect(code, output).toBe(0);
  expect(await app.run(["init"])).toMatchObject({ code: 1, stderr: expect.stringContaining("--force") });
});

test("init adds to a package.json and a .gitignore that are there", async () => {
  const given = { name: "mine", scripts: { start: "mine" }, dependencies: { appyml: "1" } };
  const app = project({ "package.json": JSON.stringify(given), ".gitignore": "mine\n.env" });
  await init(app.dir, false);
  expect(JSON.parse(app.read("package.json"))).toMatchObject(given);
  expect(app.read(".gitignore")).toBe("mine\n.env\nnode_modules/\ndata/\nruntime-env.d.ts\n");
});

test("a copy that was installed from an archive names that archive", () => {
  const lock = { packages: { "node_modules/appyml": { resolved: "file:a.tgz" } } };
  const { dir } = project({ "node_modules/.package-lock.json": JSON.stringify(lock), "a.tgz": "" });
  expect(originOf(join(dir, "node_modules/appyml"))).toBe(`file:${dir}/a.tgz`);
});

const ORDERS = [
  "route api/users index show create update delete top-ten",
  "channel chat say user-left Message",
  "job send-mail",
  "schedule nightly",
  "workflow order reserve charge ship",
  "component counter increment reset",
  "middleware audit",
  "validation NewUser age:integer email:email name",
  "migration create_users",
].map((line) => line.split(" "));

test.each(ORDERS)("a %s validates and type-checks alone, and is replaced only with force", async (...order) => {
  const app = await madeApp();
  await add(app, order);
  await expectSound(app);
  const config = app.read("app.yml");
  await expect(add(app, order)).rejects.toThrow("--force");
  await add(app, order, true);
  expect(app.read("app.yml")).toBe(config);
});

test("they work together, even under one name", async () => {
  const app = await madeApp();
  for (const order of [...ORDERS, ...ORDERS.map(([kind]) => [kind, "thing"])]) await add(app, order);
  const { stdout } = await app.run(["generate", "channel", "news", "post"]);
  expect(stdout).toContain('new WebSocket("ws://localhost:4000/news")');
  await expectSound(app);
  const server = await app.start({ env: { ADMIN_TOKEN: "token" } });
  expect(await server.get("/api/users", { json: { a: 1 } })).toEqual({ a: 1 });
  expect(await server.get("/api/users/top-ten")).toEqual({ path: "/api/users/top-ten" });
  expect((await server.request("/api/users/1", { method: "DELETE" })).status).toBe(204);
  await server.reaches((await server.admin("workflows/order", { json: { input: {} } })).body.id, "completed", "runs");
});

test.each([
  ["job taken", 1, "taken"],
  ["job ../out", 2, "cannot be a name"],
  ["model user", 2, "Allowed choices"],
])("generate %s changes nothing, and says why", async (line, code, said) => {
  const app = project({ "app.yml": "include: [more.yml]\n", "more.yml": "jobs: { taken: t.ts }" });
  const result = await app.run(["generate", ...line.split(" ")]);
  expect(result).toMatchObject({ code, stderr: expect.stringContaining(said) });
  expect([app.read("app.yml"), readdirSync(app.dir)]).toEqual(["include: [more.yml]\n", ["app.yml", "more.yml"]]);
});
