import { appendFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { openSqlite } from "../../../runtime/data/database/sqlite-connection.ts";
import { project } from "../../support/fixtures.ts";
import { PostgresServer } from "../../support/postgres.ts";
import { lacksPostgres } from "../../support/stores.ts";

const env = { ADMIN_TOKEN: "token" };
const APP = {
  "app.yml": `
    app: { name: shop }
    sandboxes: { default: { allow: { app: true } } }
    routes: { POST /start: h.ts#start, POST /finish: h.ts#finish }
    workflows:
      order:
        steps:
          paid: { signal: paid }
          ship: { handler: h.ts#ship, needs: [paid] }
  `,
  "h.ts": `
    export const start = async (_, { workflows, kv }) => {
      await kv.set("note", "a\\u2028b");
      return workflows.start("order", {}, { id: "one" });
    };
    export const finish = async (_, { workflows, kv }) => {
      await workflows.signal("one", "paid", {});
      return { note: await kv.get("note") };
    };
    export const ship = () => "shipped";
  `,
};
const refusal = (pattern) => ({ code: 1, output: expect.stringMatching(pattern) });

async function finishesItsRun(app, variables) {
  const server = await app.start({ env: { ...env, ...variables } });
  expect(await server.get("/finish", { method: "POST" })).toEqual({ note: "a\u2028b" });
  await server.reaches("one", "completed", "runs");
  await server.stop();
}

test("a backup is restored only if it is whole, the app is stopped, and nothing is overwritten unasked", async () => {
  const file = "data/development/files/a/b.txt";
  const app = project({ ...APP, "migrations/1.sql": "create table notes (text text)", [file]: "kept" });
  const server = await app.start({ env });
  await server.get("/start", { method: "POST" });
  expect(await app.run(["backup", "taken"])).toMatchObject({ code: 0, output: expect.stringContaining("1 file") });
  expect(await app.run(["backup", "taken"])).toMatchObject(refusal("is not empty"));
  expect(await app.run(["restore", "taken", "--force"])).toMatchObject(refusal("the app is running"));
  await server.stop();
  expect(await app.run(["restore", "taken"])).toMatchObject(refusal("overwrite the database, the store and 1 file"));
  expect(await app.run(["restore", "migrations"])).toMatchObject(refusal("not a finished backup"));

  const fresh = project({ ...APP, "migrations/1.sql": "create table notes (text text)" });
  expect(await fresh.run(["restore", join(app.dir, "taken")])).toMatchObject({ code: 0 });
  expect(fresh.read(file)).toBe(app.read(file));
  await finishesItsRun(fresh);
  appendFileSync(join(app.dir, "taken/store.ndjson"), "{");
  expect(await app.run(["restore", "taken", "--force"])).toMatchObject(refusal("store.ndjson has changed"));
  expect(await app.run(["backup", "none", "--env", "staging"], { APP_SECRET: "x".repeat(32) })).toMatchObject(
    refusal("no data here"),
  );
  expect(existsSync(join(app.dir, "none"))).toBe(false);
});

describe.skipIf(lacksPostgres)("moving to PostgreSQL", () => {
  let postgres;
  beforeAll(async () => {
    postgres = await PostgresServer.start();
  });
  afterAll(() => postgres.remove());

  async function query(url, sql) {
    const client = new pg.Client({ connectionString: url, options: "-c timezone=UTC" });
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  }

  test("a run that is midway ends on the copy of the store", async () => {
    const [app, url] = [project(APP), await postgres.createDatabase()];
    const copy = () => app.run(["store", "copy", "--to", url]);
    const server = await app.start({ env });
    await server.get("/start", { method: "POST" });
    expect(await copy()).toMatchObject(refusal("the app is running"));
    await server.stop();
    expect(await copy()).toMatchObject({ code: 0 });
    expect(await copy()).toMatchObject(refusal("already has data"));

    // What a kill leaves.
    const [{ name }] = await query(url, "select nspname as name from pg_namespace where nspname like 'appyml%'");
    await query(url, `insert into ${name}.kv values ('unfinished-copy', 'x', null); delete from ${name}.records`);
    expect(await app.run(["start"], { REDIS_URL: url })).toMatchObject(refusal("only part of a copy"));
    expect(await copy()).toMatchObject({ code: 0 });
    await finishesItsRun(app, { REDIS_URL: url });
  });

  const TABLES = (key, bytes) => `
    create table people (id ${key}, boss integer references people, pet integer, Active boolean, born timestamptz,
      seen timestamp, tags text[], extra jsonb, photo ${bytes}, owes numeric(6, 2), big bigint,
      twice integer generated always as (boss * 2) stored);
    create table pets (id ${key}, owner integer not null references people);
    create table kinds (name text primary key);
    insert into kinds values ('cat'), ('dog');`;

  test("rows are copied with their types, keys and sequences, after a bad value has been mended", async () => {
    const app = project({
      "app.yml": "app: { name: shop }",
      "migrations/1.sql": TABLES("integer primary key autoincrement", "blob"),
      "migrations/1.postgres.sql": `${TABLES("integer generated always as identity primary key", "bytea")}
        alter table people add foreign key (pet) references pets;
        create function refuse() returns trigger language plpgsql as $$ begin raise 'the trigger ran'; end $$;
        create trigger refuse before insert on pets for each row execute function refuse();`,
    });
    const url = await postgres.createDatabase();
    const copy = () => app.run(["database", "copy", "--to", url]);
    expect(await app.run(["migrate"])).toMatchObject({ code: 0 });
    const sqlite = openSqlite(join(app.dir, "data/development/app.sqlite"));
    sqlite.exec(`
      insert into people values
        (1, 2, 1, 1, '2020-01-02 03:04:05', '2020-01-02T03:04:05.123456+02:00', '["a,b","c"]', '{"a":1}', x'00ff', 1.005, 9007199254740993),
        (2, null, null, 'maybe', 1577934245, 1577934245123, '[]', '5', null, 0.1 + 0.2, null),
        (9, null, null, 0, null, null, null, null, null, null, null);
      delete from people where id = 9; delete from kinds where name = 'dog'; insert into pets values (1, 1);
      create table _outbox (id text primary key, kind text, effect text); insert into _outbox values ('1', 'job', '{}')`);
    expect(await copy()).toMatchObject(refusal(/people\.active, in the row whose id is 2, cannot be copied.*"maybe"/));
    expect(await app.run(["start"], { DATABASE_URL: url })).toMatchObject(refusal("did not finish"));
    sqlite.exec("update people set active = 0 where id = 2").close();

    expect(await copy()).toMatchObject({ code: 0, output: expect.stringContaining("rounded 1 value") });
    const born = "2020-01-02T03:04:05+00:00";
    expect(
      (await query(url, "select to_jsonb(people) as row from people order by id")).map(({ row }) => row),
    ).toMatchObject([
      {
        boss: 2,
        twice: 4,
        active: true,
        born,
        seen: "2020-01-02T01:04:05.123456",
        tags: ["a,b", "c"],
        extra: { a: 1 },
        photo: "\\x00ff",
      },
      { boss: null, active: false, born, seen: "2020-01-02T03:04:05.123", tags: [], extra: 5, owes: 0.3 },
    ]);
    expect(
      await query(
        url,
        "select max(big) as big, min(name) || max(name) as kinds, min(kind) as effect from people, kinds, _outbox",
      ),
    ).toEqual([{ big: "9007199254740993", kinds: "catcat", effect: "job" }]);
    expect(await query(url, "insert into people default values returning id")).toEqual([{ id: 10 }]);
    await expect(query(url, "update people set pet = 7")).rejects.toThrow("foreign key");
    await expect(query(url, "insert into pets (owner) values (1)")).rejects.toThrow("the trigger ran");
    expect(await copy()).toMatchObject(refusal("already has data"));
    expect(await app.run(["migrate"], { DATABASE_URL: url })).toMatchObject({
      code: 0,
      output: expect.stringContaining("up to date"),
    });
  });
});
