// A read that repeats is prepared once. A migration must not show that.
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { project } from "../../support/fixtures.ts";
import { PostgresServer } from "../../support/postgres.ts";

describe.skipIf(inject("missing").includes("postgresql"))("on PostgreSQL", () => {
  let postgres;
  beforeAll(async () => {
    postgres = await PostgresServer.start();
  });
  afterAll(() => postgres.remove());

  async function start() {
    const server = await project({
      "app.yml": "database: { poolSize: 1 }\nroutes: { POST /: h.ts }",
      "migrations/1.sql": "create table items (id integer, size integer); insert into items values (1, 2);",
      "migrations/2.sql":
        "create function forget() returns void language plpgsql as $$ begin execute 'deallocate all'; end $$;",
      "h.ts":
        "export default async ({ body: [text, ...values] }, { db }) => (await db.execute({ text, values })).rows;",
    }).start({ env: { DATABASE_URL: await postgres.createDatabase() } });
    return (...json) => server.get("/", { json });
  }
  const READ = "select * from items where id = $1";

  test.each([
    ["alter table items add column name text", 1, [{ id: 1, size: 2, name: null }]],
    ["alter table items alter size type text", 1, [{ id: 1, size: "2" }]],
    ["alter table items alter id type bigint", 2 ** 40, []],
    ["alter table items alter id type numeric", 1.5, []],
    ["alter table items alter id type text", "one", []],
    ["select forget()", 1, [{ id: 1, size: 2 }]],
  ])("a prepared read is right after %s", async (change, id, rows) => {
    const run = await start();
    for (let n = 0; n < 3; n++) await run(READ, 1);
    expect(await run("select statement from pg_prepared_statements")).toEqual([{ statement: READ }]);
    await run(change);
    expect([await run(READ, id), await run(READ, id)]).toEqual([rows, rows]);
  });

  test("a time that is written as a word does not stand still", async () => {
    const run = await start();
    for (let n = 0; n < 4; n++)
      expect(await run("select 'now'::timestamptz = now() as fresh")).toEqual([{ fresh: true }]);
    const called = "select 'a' as a, now() is null as b, 'c' as c";
    for (let n = 0; n < 2; n++) await run(called);
    expect(await run("select statement from pg_prepared_statements")).toEqual([{ statement: called }]);
  });
});
