import { readFileSync } from "node:fs";
import { startApp } from "appyml/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { onBothDatabases } from "../support/databases.ts";
import { sharedProject } from "../support/fixtures.ts";

const CODE = readFileSync(new URL("crash-jobs.js", import.meta.url), "utf8");
const SAFE =
  "keyOfJob storedKey put reads upsert guarded writtenOnce generatedIds setValue sameFile namedWork removal answerKept".split(
    " ",
  );
const UNSAFE = [
  ["bareRequest", "repeated", "POST /charges was sent twice"],
  ["randomKey", "repeated", "POST /charges was sent twice"],
  ["keyOfAttempt", "repeated", "POST /charges was sent twice"],
  ["markLast", "repeated", "POST /charges was sent twice"],
  ["plainInsert", "repeated", "a row of notes was written twice"],
  ["increment", "repeated", "a row of accounts ended up with balance 90, and not 95"],
  ["counter", "repeated", "the kv key count ended up with value"],
  ["randomFile", "repeated", "was written twice"],
  ["bareMail", "repeated", 'the mail "Receipt" to ada@shop.example was sent twice'],
  ["memoryGuard", "repeated", "was sent twice"],
  ["bareEnqueue", "repeated", "the job other was enqueued twice"],
  ["bareStart", "repeated", "a run of safeFlow was started"],
  ["bareBroadcast", "repeated", "a broadcast to news was sent twice"],
  ["markFirst", "missing", "POST /charges was never sent"],
  ["enqueueAfterCommit", "missing", "the job other was never enqueued"],
  ["stuckHalfway", "missing", 'a row of accounts was left with status "working", and not "done"'],
  ["uniqueInsert", "missing", "uniqueInsert ended dead"],
];
const lineOf = (text) => `h.js:${CODE.split("\n").findIndex((line) => line.includes(text)) + 1}`;

onBothDatabases((backend) => {
  const isPostgres = backend.kind !== "sqlite";
  const folder = sharedProject({
    "app.yml": `
      sandboxes: { default: { allow: { app: true, mail: true, fetch: [pay.example] } } }
      mail: { from: shop@shop.example }
      jobs: { ${[...SAFE, ...UNSAFE.map(([name]) => name), "other", "refuse"].map((name) => `${name}: h.js#${name}`).join(", ")} }
      workflows:
        safeFlow:
          steps:
            first: h.js#keyOfJob
            pause: { sleep: 1d, needs: [first] }
            items: { each: [1, 2], handler: h.js#upsert, needs: [pause] }
        parent:
          steps:
            approve: { signal: go, timeout: 1d }
            child: { workflow: undone, needs: [approve], optional: true }
        undone:
          steps:
            first: { handler: h.js#keyOfJob, compensate: h.js#increment }
            second: { handler: h.js#refuse, needs: [first] }
    `,
    "h.js": CODE,
    "migrations/1.sql": `
      create table accounts (id integer primary key, balance integer, touched bigint, status text default 'new');
      create table notes (text text);
      create table seen (id text primary key);
      create table tokens (id ${isPostgres ? "serial primary key" : "integer primary key autoincrement"}, owner text unique, token text, made timestamp default current_timestamp);
    `,
  });
  let app;
  beforeAll(async () => {
    app = await startApp({
      config: folder.dir,
      postgres: isPostgres ? (await backend.fresh()).DATABASE_URL : undefined,
    });
    await app.db.run("insert into accounts (id, balance) values (1, 100)");
    await app.enqueue("other", {});
    let charges = 0;
    app.stubFetch("https://pay.example/", () => Response.json({ id: `ch_${++charges}` }));
  });
  afterAll(() => app.stop());

  test.concurrent.each([...SAFE, "safeFlow"])("%s is safe", async (name) => {
    expect(await app.crashTest(name, { id: "o1" })).toEqual({ safe: true, findings: [] });
  });

  test.concurrent.each(UNSAFE)("%s is not: %s, %s", async (name, kind, text) => {
    const { safe, findings } = await app.crashTest(name, { id: "o1" });
    expect([safe, findings[0]?.[kind]]).toEqual([false, [expect.stringContaining(text)]]);
    expect(findings[0].after).toMatch(/^h\.js:\d+$/);
  });

  test("a finding names the line, in a child run's compensation too", async () => {
    const { findings } = await app.crashTest("parent", {}, { signals: { go: {} } });
    expect(findings.map(({ message }) => message)).toEqual([
      `cut off after ${lineOf("balance - 5, touched")}: a row of accounts ended up with balance 90, and not 95`,
    ]);
  });

  test("a job that fails undisturbed, or is not declared, is an error", async () => {
    await expect(app.crashTest("refuse")).rejects.toThrow("does not complete even when it is undisturbed: no");
    await expect(app.crashTest("upsrt")).rejects.toThrow('Did you mean "upsert"');
  });

  test("the test's own app is left as it was", async () => {
    await app.crashTest("guarded", { id: "o2" });
    expect(await app.db.all("select id, balance from accounts")).toEqual([{ id: 1, balance: 100 }]);
    expect([await app.jobs(), await app.mail()]).toMatchObject([[{ name: "other", state: "ready" }], []]);
  });
});
