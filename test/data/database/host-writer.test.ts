import { statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { ReadOnlyViolation, statement } from "../../../runtime/data/database/driver.ts";
import { SqliteDriver } from "../../../runtime/data/database/sqlite/driver.ts";
import { HostSession } from "../../../runtime/data/database/sqlite/host-session.ts";
import { HostWriter } from "../../../runtime/data/database/sqlite/host-writer.ts";
import { openSqlite } from "../../../runtime/data/database/sqlite-connection.ts";
import { project } from "../../support/fixtures.ts";
import { until } from "../../support/project.ts";

const [run, get, all] = [statement("nothing"), statement("first"), statement("all")];

const SCHEMA = `
  create table accounts (id integer primary key, email text unique, balance integer not null check (balance >= 0));
  create table entries (id integer primary key autoincrement, amount integer, receipt blob);
  create table counts (name text primary key, count integer) without rowid;
  create table teams (id integer primary key);
  create table members (id integer primary key, team integer references teams on delete cascade);
  create table seats (id integer primary key, team integer references teams deferrable initially deferred);
  create table audited (id integer primary key);
  create trigger audit after insert on audited begin insert into entries (amount) values (new.id); end;
  create table stamped (id integer primary key, at text default current_timestamp);
  create table docs (id integer primary key, body blob);
  insert into accounts values (1, 'ada', 10), (2, 'grace', 10);
`;

function newDatabase() {
  const path = join(project().dir, "app.sqlite");
  const outsider = openSqlite(path).exec(SCHEMA);
  onTestFinished(() => outsider.close());
  return { path, outsider };
}

function driverOn(path) {
  const driver = new SqliteDriver(path, { poolSize: 2, statementTimeout: 60_000 }, () => {});
  // A busy machine must not look like a slow disk.
  const timed = vi.spyOn(HostWriter.prototype, "timed").mockImplementation((step) => step());
  onTestFinished(async () => {
    timed.mockRestore();
    await driver.close();
  });
  return driver;
}

/** Begins a transaction for a handler whose earlier ones were quick. */
async function beginHere(driver, origin = {}) {
  const attempt = async () => {
    const session = await driver.begin({ origin });
    return session instanceof HostSession ? session : session.commit();
  };
  return (await attempt()) ?? until(attempt);
}

function couldRun(query) {
  const host = new HostWriter(newDatabase().path, 1000);
  onTestFinished(() => host.close());
  return host.couldRun(query);
}

test.each([
  run`update accounts set balance = balance - ${1} where id = ${1}`,
  run`update accounts set balance = ${1} where email = ${"ada"}`,
  get`insert into entries (amount) values (${1}) returning id`,
  run`insert into counts values (${"a"}, 1) on conflict (name) do update set count = count + 1`,
  run`insert into members (team) values (${1})`,
  run`delete from accounts where id = ${1}`,
  all`select * from entries where id > ${1}`,
])("a statement that touches one row may run on the host's thread: $parts", (query) => {
  expect(couldRun(query)).toBe(true);
});

test.each([
  run`update accounts set balance = 0`,
  all`update accounts set balance = 0 where id > ${1} returning id`,
  run`delete from entries`,
  run`delete from teams where id = ${1}`,
  run`replace into teams values (${1})`,
  run`insert into audited values (${1})`,
  run`insert into stamped (id) values (${1})`,
  run`insert into entries (amount) select balance from accounts`,
  run`insert into docs (body) values (zeroblob(${1e9}))`,
  run`update docs set body = body || body where id = ${1}`,
  run`insert into counts values (${"a"}, 1)`,
  run`update docs set body = 'insert' where id = ${1}`,
  run`create index by_amount on entries (amount)`,
  run`update nowhere set a = 1`,
])("a scan, trigger, cascade, function or leftover id may not: $parts", (query) => {
  expect(couldRun(query)).toBe(false);
});

test("a handler's transactions begin here after a quick one, and never again after a slow one", async () => {
  const driver = driverOn(newDatabase().path);
  const origin = {};
  const placeOf = async (query) => {
    const session = await driver.begin({ origin });
    await session.execute(query);
    await session.commit();
    return session instanceof HostSession ? "here" : "thread";
  };
  const [quick, slow] = [get`select * from accounts where id = 1`, get`select sum(balance) from accounts`];
  expect(await placeOf(quick)).toBe("thread");
  await until(async () => (await placeOf(quick)) === "here");
  expect([await placeOf(slow), await placeOf(quick), await placeOf(quick)]).toEqual(["here", "thread", "thread"]);
});

test("a trigger that another process adds is seen by the next transaction", async () => {
  const { path, outsider } = newDatabase();
  const [driver, origin] = [driverOn(path), {}];
  const write = async () => {
    const session = await beginHere(driver, origin);
    await session.execute(run`insert into docs (body) values (null)`);
    await session.commit();
  };
  await write();
  outsider.exec("create trigger greet after insert on docs begin insert into members (id) values (new.id); end");
  await write();
  const next = await driver.begin({ origin });
  await next.rollback();
  expect(next).not.toBeInstanceOf(HostSession);
  expect(outsider.prepare("select id from members").pluck().all()).toEqual([2]);
});

test("a temporary trigger on the writer thread still fires", async () => {
  const { path, outsider } = newDatabase();
  const [driver, origin] = [driverOn(path), {}];
  await (await beginHere(driver, origin)).commit();
  await driver.execute(
    run`create temp trigger t after insert on docs begin insert into members values (7, null); end`,
    {},
  );
  const session = await driver.begin({ origin });
  await session.execute(run`insert into docs (id) values (1)`);
  await session.commit();
  expect(outsider.prepare("select id from members").pluck().all()).toEqual([7]);
});

const id = fc.integer({ min: 1, max: 3 });
const STEP = fc.oneof(
  fc
    .tuple(id, fc.integer({ min: -9, max: 9 }))
    .map(([a, n]) => run`update accounts set balance = balance + ${n} where id = ${a}`),
  id.map((n) => run`insert into accounts values (${n + 1}, ${`user${n}`}, 1)`),
  id.map((n) => run`insert or rollback into accounts values (${n + 1}, null, 1)`),
  id.map((n) => all`insert into entries (amount, receipt) values (${n}, ${Buffer.of(n)}) returning *, ${n}`),
  id.map((n) => run`insert into counts values (${`n${n}`}, 1) on conflict (name) do update set count = count + 1`),
  id.map((n) => run`insert into seats (team) values (${n})`),
  id.map((n) => run`insert or ignore into teams values (${n})`),
  id.map((n) => run`delete from accounts where id = ${n + 1}`),
  id.map((n) => get`select *, ${n} from accounts where id = ${n}`),
  fc.constant(all`select * from entries`),
  fc.constantFrom("savepoint a", "rollback to savepoint a; release savepoint a", "release savepoint a"),
  fc.constantFrom(get`select sum(balance) from accounts`, run`insert into audited values (null)`, run`select nothing`),
);

test("a transaction gives the same results, errors and rows wherever it runs", async () => {
  const [here, there] = [driverOn(newDatabase().path), driverOn(newDatabase().path)];
  const outcomeOf = (work) =>
    work.then(
      (result) =>
        result && {
          ...result,
          rows: result.rows.map((row) => row.map((cell) => (cell instanceof Uint8Array ? [...cell] : cell))),
        },
      ({ message, code, columns }) => ({ message, code, columns }),
    );
  const play = async (driver, session, steps, commits) => {
    const outcomes = [];
    for (const step of steps)
      outcomes.push(await outcomeOf(typeof step === "string" ? session.script(step) : session.execute(step)));
    outcomes.push(await outcomeOf(commits ? session.commit() : session.rollback()));
    for (const table of ["accounts", "entries", "counts", "seats", "sqlite_sequence"])
      outcomes.push(await driver.execute({ parts: [`select * from ${table}`], values: [], wants: "all" }, {}));
    return outcomes;
  };
  await fc.assert(
    fc.asyncProperty(fc.array(STEP, { maxLength: 8 }), fc.boolean(), async (steps, commits) => {
      const expected = await play(there, await there.begin({}), steps, commits);
      expect(await play(here, await beginHere(here), steps, commits)).toEqual(expected);
    }),
    { seed: 1, numRuns: 120, endOnFailure: true },
  );
});

test.each([
  ["statements", Array.from({ length: 101 }, () => run`insert into docs (body) values (1)`)],
  ["bytes", [run`insert into docs (body) values (${"x".repeat(256 * 1024 + 1)})`]],
  ["rows", [all`select * from members`]],
])("a transaction with too many %s moves to the thread, whole", async (_, queries) => {
  const { path, outsider } = newDatabase();
  outsider.exec(
    "with n (i) as (select 1 union all select i + 1 from n limit 101) insert into members (id) select i from n",
  );
  const [driver, origin] = [driverOn(path), {}];
  const session = await beginHere(driver, origin);
  await session.execute(run`update accounts set balance = balance + 1 where id = 1`);
  const results = [];
  for (const query of queries) results.push(await session.execute(query));
  await session.commit();
  const written = outsider.prepare("select count(*) from docs").pluck().get();
  expect(written + results[0].rows.length).toBe(queries[0].wants === "all" ? 101 : queries.length);
  expect(outsider.prepare("select balance from accounts where id = 1").pluck().get()).toBe(11);
  const next = await driver.begin({ origin });
  await next.rollback();
  expect(next).not.toBeInstanceOf(HostSession);
});

test("a caller that may only read cannot write here", async () => {
  const session = await beginHere(driverOn(newDatabase().path));
  await expect(session.executeReadOnly(run`delete from accounts where id = 1`)).rejects.toThrow(ReadOnlyViolation);
  expect((await session.executeReadOnly(get`select balance from accounts where id = 1`)).rows).toEqual([[10n]]);
  await session.rollback();
});

test("no other process gets in while a transaction moves", async () => {
  const { path, outsider } = newDatabase();
  const increment = async (driver) => {
    const session = await beginHere(driver);
    const [[balance]] = (await session.execute(get`select balance from accounts where id = 1`)).rows;
    await session.execute(get`select count(*) from accounts`);
    await session.execute(run`update accounts set balance = ${balance + 1n} where id = 1`);
    await session.commit();
  };
  const [ours, other] = [driverOn(path), driverOn(path)];
  let written = 0;
  let isDone = false;
  const writing = (async () => {
    for (; !isDone; written++) {
      await other.execute(run`update accounts set balance = balance + 1 where id = 1`, {});
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
  })();
  for (let count = 0; count < 50; count++) await increment(ours);
  isDone = true;
  await writing;
  expect(outsider.prepare("select balance from accounts where id = 1").pluck().get()).toBe(60 + written);
});

test.each([
  { row: 1, isRefused: true },
  { row: 2, isRefused: false },
])("another program writes row $row during the move of one that has read row 1", async ({ row, isRefused }) => {
  const { path, outsider } = newDatabase();
  const session = await beginHere(driverOn(path));
  await session.execute(get`select balance from accounts where id = 1`);
  await session.execute(run`insert into docs (id) values (1)`);
  const moving = session.execute(get`select count(*) from docs`);
  outsider.exec(`update accounts set balance = 0 where id = ${row}`);
  const failure = await moving.then(() => session.commit()).catch((error) => error);
  expect(failure?.isRetryable).toBe(isRefused || undefined);
  expect(outsider.prepare("select count(*) from docs").pluck().get()).toBe(isRefused ? 0 : 1);
});

test("the log is checkpointed although the thread writes nothing", async () => {
  const { path } = newDatabase();
  const [driver, origin] = [driverOn(path), {}];
  for (let count = 0; count < 100; count++) {
    const session = await beginHere(driver, origin);
    await session.execute(run`replace into docs values (1, ${Buffer.alloc(200_000, count)})`);
    await session.commit();
  }
  expect(statSync(`${path}-wal`).size / 2 ** 20).toBeLessThan(6);
});

test("after a slow step, the rest of that transaction runs on the thread", async () => {
  const [driver, origin] = [driverOn(newDatabase().path), {}];
  const session = await beginHere(driver, origin);
  await session.execute(run`update accounts set balance = 11 where id = 1`);
  const resting = vi.spyOn(HostWriter.prototype, "isResting", "get").mockReturnValue(true);
  const reading = session.execute(get`select balance from accounts where id = 1`);
  resting.mockRestore();
  expect((await reading).rows).toEqual([[11n]]);
  await session.commit();
  const next = await driver.begin({ origin });
  await next.rollback();
  expect(next).not.toBeInstanceOf(HostSession);
});

test("after a slow step, transactions go to the thread for a while", () => {
  const host = new HostWriter(newDatabase().path, 1000);
  const clock = vi.spyOn(performance, "now").mockReturnValue(0);
  onTestFinished(() => {
    clock.mockRestore();
    host.close();
  });
  host.timed(() => clock.mockReturnValue(100));
  expect(host.begin()).toBe(false);
  clock.mockReturnValue(2100);
  expect(host.begin()).toBe(true);
});
