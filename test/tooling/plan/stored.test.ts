// `runtime plan` against a running app and its store.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { openEmbeddedStore } from "../../../runtime/data/store/embedded/store.ts";
import { project } from "../../support/fixtures.ts";
import { exec } from "../../support/project.ts";
import { onBothStores } from "../../support/stores.ts";
import { enqueue, jobsOf, versionsOf } from "../../support/versions.ts";

const RUNNING = `
  queues: { mail: {} }
  routes: { POST /digest: h.ts#digest, GET /gone: h.ts }
  jobs: { removed: { handler: h.ts, queue: mail }, narrowed: h.ts, unused: h.ts, freed: { handler: h.ts, limit: { ordered: true } } }
  schedules: { nightly: { cron: "0 3 * * *", job: narrowed } }
  workflows:
    order:
      steps:
        done: { handler: done.ts }
        approve: { signal: approved, needs: [done] }
        ship: { handler: ship.ts, needs: [approve] }
        bill: { handler: kept.ts, needs: [approve] }
`;
const NEXT = `
  routes: { POST /digest: h.ts }
  jobs: { freed: h.ts, narrowed: { handler: h.ts, input: { properties: { n: { type: integer }, lang: { presence: true, default: en } } } } }
  schedules: { nightly: { cron: "0 4 * * *", job: narrowed } }
  workflows: { order: { steps: { only: { handler: h.ts } } } }
`;
const ANY = "export default () => 1;";
const FILES = {
  "h.ts": `${ANY} export const digest = (_, { schedules }) => schedules.add("weekly", { every: "7d", job: "removed" });`,
  "done.ts": ANY,
  "ship.ts": ANY,
  "kept.ts": ANY,
  "migrations/1.sql": "create table a (n integer)",
};

onBothStores((backend) => {
  test("it counts the stored work that would break, and changes nothing", async () => {
    const app = versionsOf(backend, { running: RUNNING, next: NEXT }, FILES);
    const server = await app.start("running");
    for (const n of [1, 2, 3]) await enqueue(server, "removed", { n }, { delay: 3600 });
    for (const n of [1, "x", "y"]) await enqueue(server, "narrowed", { n }, { delay: 3600 });
    await enqueue(server, "freed", {}, { delay: 3600 });
    await server.reaches(await enqueue(server, "unused"), "completed");
    await server.get("/digest", { json: {} });
    await server.admin("workflows/order", { json: { id: "run" } });
    await expect.poll(async () => (await server.admin("runs/run")).body.steps.approve.state).toBe("waiting");
    expect(await app.json("running", "plan")).toMatchObject({ safe: true, changes: [] });

    const stored = await jobsOf(server, "scheduled");
    app.folder.write({
      "done.ts": "",
      "ship.ts": "export const renamed = 1;",
      "migrations/2.sql": "create table b (n integer)",
    });
    const { safe, changes } = await app.json("next", "plan");
    expect(safe).toBe(false);
    expect(
      changes.map(({ level, subject, count, message }) => `${level} ${subject} ${count}: ${message}`).sort(),
    ).toEqual(
      [
        /^breaks GET \/gone null: The route is removed/,
        /^breaks job narrowed 2: The input of 2 queued jobs no longer fits/,
        /^breaks job removed 1: .*1 schedule that handlers added, such as weekly/,
        /^breaks job removed 3: It is no longer declared, and has 3 queued jobs/,
        /^breaks workflow order 1: .*the handler ship.ts/,
        /^breaks workflow order 1: .*the signal "approved"/,
        /^check job freed 1: It is no longer ordered/,
        /^check queue mail 3/,
        /^check schedule nightly null: .*restarts/,
        /^info migration 2.sql/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    const { code, stdout } = await app.run("next", "plan");
    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(/^Compared with the running app[\s\S]*Plan: 6 breaking, 3 to check, 1 to know/),
    ]);
    expect(await jobsOf(server, "scheduled")).toEqual(stored);
    await server.stop();
    expect((await app.run("next", "plan")).stdout).toMatch(/^Compared with the app that was started last[\s\S]*2.sql/);
  });
});

test("what a process records holds no secret", async () => {
  const values = { HOOK: "hush1", PIN: "hush2", EXPECTED: "hush3", TOKEN_HOST: "hush4.example", NOTE: "hush5" };
  const app = project({
    "app.yml": `
      app: { secret: hush6hush6hush6hush6hush6hush6hush6 }
      settings: { a: hush7 }
      sandboxes: { default: { allow: { fetch: ["\${TOKEN_HOST}"] } } }
      middleware:
        own: { handler: h.ts, options: { a: hush8 } }
        hook: { type: webhook, scheme: github, secret: "\${HOOK}" }
        keys: { type: auth, apiKey: { keys: [{ key: hush9hush9hush9hush9 }] }, basic: { users: { a: { password: hushA } } } }
      routes:
        GET /:
          handler: h.ts
          use: [own, keys]
          description: "\${NOTE}"
          headers: { properties: { x-a: { const: "\${EXPECTED}" }, x-api-key: { enum: [hushB] } } }
      workflows: { w: { steps: { s: { handler: h.ts, input: { pin: "\${PIN}" } } } } }
    `,
    "h.ts": "import { sql } from 'runtime:app'; export default () => sql`select marker from t where a = 'hushC'`;",
  });
  await (await app.start({ env: values })).stop();
  const stored = globSync("data/*/store.sqlite*", { cwd: app.dir }).map((file) =>
    readFileSync(join(app.dir, file), "latin1"),
  );
  expect(stored.join()).toContain("marker");
  expect(stored.join().match(/hush./g)).toBeNull();
  expect(await app.json(["plan"], values)).toMatchObject({ safe: true, changes: [] });
});

test("beside a process that recorded nothing, it reads a large store with a progress line, and says what it cannot see", async () => {
  const app = project({ "app.yml": "{}" });
  const store = openEmbeddedStore(join(app.dir, "data/development/store.sqlite"));
  const spec = { queue: "default", name: "gone", priority: 0, keep: 1 };
  await store.jobs.add(Array.from({ length: 30_000 }, (_, n) => ({ id: `j${n}`, spec, payload: "\n{}" })));
  await store.records.commit([{ collection: "process", id: "old", version: 0, set: { report: "{}" } }]);
  await store.close();
  const { stdout, stderr } = await app.run(["plan", "--json"]);
  expect(stderr).toContain("Read 10,000 jobs and runs");
  const { changes, unchecked } = JSON.parse(stdout);
  expect(changes).toMatchObject([{ level: "breaks", subject: "job gone", count: 30_000 }]);
  expect(unchecked.join()).toMatch(/appyml 0\.1\.0.*Name it with --against/);
});

test("--against takes a commit, and leaves the folder and the repository as they were", async () => {
  const repository = project({
    "shop/app.yml": "include: routes.yml",
    "shop/routes.yml": "routes: { GET /a: h.ts, GET /b: h.ts }",
    "shop/h.ts": ANY,
    "shop/migrations/1.sql": "create table a (n integer)",
  });
  const git = async (...args) =>
    (await exec("git", ["-c", "user.name=t", "-c", "user.email=t@t.example", ...args], { cwd: repository.dir })).stdout;
  for (const args of [["init"], ["add", "."], ["commit", "-m", "first"]]) await git(...args);
  repository.write({ "shop/routes.yml": "routes: { GET /a: h.ts }" });
  expect((await repository.json(["-c", "shop", "plan", "--against", "HEAD"])).changes).toMatchObject([
    { subject: "GET /b" },
  ]);
  expect(await git("status", "--short")).toBe(" M shop/routes.yml\n");
  expect(await repository.run(["-c", "shop", "plan", "--against", "nowhere"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nowhere is neither a file nor a commit"),
  });
});
