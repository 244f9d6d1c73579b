import { join } from "node:path";
import { setImmediate as turn } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { statement } from "../../../runtime/data/database/driver.ts";
import { Lookups } from "../../../runtime/data/database/sqlite/lookups.ts";
import { openSqlite } from "../../../runtime/data/database/sqlite-connection.ts";
import { project } from "../../support/fixtures.ts";

const [get, all] = [statement("first"), statement("all")];

function open() {
  const path = join(project().dir, "app.sqlite");
  const [writer, lookups] = [openSqlite(path), new Lookups(path)];
  writer.exec(`
    create table users (id integer primary key, email text, team integer);
    create unique index emails on users (email);
    create table teams (id integer primary key, name text);
    insert into users values (1, 'ada@example.com', 7);
    insert into teams values (7, 'Engines');
  `);
  const clock = vi.spyOn(performance, "now").mockReturnValue(0);
  onTestFinished(() => {
    clock.mockRestore();
    lookups.close();
    writer.close();
  });
  return { writer, lookups, clock };
}

test.each([
  [get`select email from users where id = ${1}`, [["ada@example.com"]]],
  [get`select id from users where email = ${"ada@example.com"} limit 1`, [[1n]]],
  [get`select name from users left join teams on teams.id = team where users.id = ${1}`, [["Engines"]]],
  [get`select * from users where id = ${2}`, []],
])("a read by a key is answered at once: $parts", (query, rows) => {
  expect(open().lookups.find(query).rows).toEqual(rows);
});

test.each([
  get`select * from users where team = ${7}`,
  get`select count(*) from users`,
  get`select randomblob(1000000000) from users where id = 1`,
  get`select * from users where id in (1, 2, 3)`,
  get`select 1 union values (2)`,
  get`delete from users where id = 1 returning id`,
  get`select * from nowhere where id = 1`,
])("anything else is left to the threads: $parts", (query) => {
  expect(open().lookups.find(query)).toBeUndefined();
});

test("a query that gives rows in two places gives them all", () => {
  expect(open().lookups.find(all`select 1 union all values (2)`).rows).toEqual([[1n], [2n]]);
});

test("a key that is unique for only some values is no key", () => {
  const { writer, lookups } = open();
  writer.exec(`
    create table seats (email text, status text);
    create unique index active_seats on seats (email) where status = 'active';
    insert into seats values ('ada', 'active'), ('ada', 'old'), ('ada', 'old');
  `);
  for (const status of ["active", "old"])
    expect(lookups.find(get`select * from seats where email = ${"ada"} and status = ${status}`)).toBeUndefined();
  expect(lookups.find(get`select * from seats where email = ${"ada"} and status = 'active'`).rows).toHaveLength(1);
});

test("it sees writes, new columns and dropped indexes", async () => {
  const { writer, lookups } = open();
  const query = get`select * from users where email = ${"ada@example.com"}`;
  const after = async (change) => {
    await turn();
    writer.exec(change);
    return lookups.find(query);
  };
  expect((await after("update users set team = 8")).rows).toEqual([[1n, "ada@example.com", 8n]]);
  expect((await after("update users set team = 9")).rows).toEqual([[1n, "ada@example.com", 9n]]);
  expect((await after("alter table users drop column team")).columns).toEqual(["id", "email"]);
  expect(await after("drop index emails")).toBeUndefined();
});

test("one that turns out slow goes to the threads afterwards", () => {
  const { lookups, clock } = open();
  const query = get`select * from users where id = 1`;
  lookups.find(query);
  clock.mockReturnValueOnce(1).mockReturnValue(100);
  expect(lookups.find(query).rows).toHaveLength(1);
  expect(lookups.find(query)).toBeUndefined();
});

function withPosts() {
  const opened = open();
  opened.writer.exec(`
    create table posts (id integer primary key, author integer, title text);
    create index by_author on posts (author, id);
    with recursive n (i) as (select 1 union all select i + 1 from n where i < 201)
    insert into posts select i, i <= 100, 'Title' from n;
  `);
  return opened.lookups;
}

test("up to 100 rows by an index are answered at once, and more are left to the threads", () => {
  const lookups = withPosts();
  expect(lookups.find(all`select * from posts where author = ${1} order by id`).rows).toHaveLength(100);
  expect(lookups.find(all`select * from posts where author = ${0} order by id`)).toBeUndefined();
});

test.each([
  all`select * from posts where author = ${1} and title = ${"none"} limit 1`,
  all`select * from posts where author = ${1} order by title limit 1`,
  all`select * from posts order by id limit 1 offset ${200}`,
  all`select distinct title from posts limit 2`,
  all`select posts.id from posts join users on users.id = author limit 1`,
  all`select max(title) from posts where author = ${1}`,
  all`select * from posts where author = ${1} and title like ${"%x%"} limit 1`,
])("one that may pass over any number of rows is left to the threads: $parts", (query) => {
  expect(withPosts().find(query)).toBeUndefined();
});

test("statistics cannot turn a read by an index into a scan, for a value that is common", () => {
  const { writer, lookups } = open();
  writer.exec(`
    create table scores (id integer primary key, points integer, note text);
    create index by_points on scores (points);
    with recursive n (i) as (select 1 union all select i + 1 from n where i < 3000)
    insert into scores select i, 3000 - i, 'Note' from n;
    analyze;
  `);
  // A scan would begin at the other end.
  expect(lookups.find(get`select id, note from scores where points > ${-1}`).rows).toEqual([[3000n, "Note"]]);
});

test("a parameter is what it would be on a thread", () => {
  const { lookups } = open();
  const { columns, rows } = lookups.find(get`select ${"007"}, '?' from users where id = ${"1"} limit ${1}`);
  expect([columns, rows]).toEqual([["?", "'?'"], [["007", "?"]]]);
  expect(lookups.find(get`select id ${1} from users where id = 1`)).toBeUndefined();
});
