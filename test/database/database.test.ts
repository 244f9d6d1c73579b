import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { project, sharedProject } from "../support/fixtures.ts";

const app = sharedProject({
  "app.yml": `
    sandboxes:
      default: { cpu: 1s }
      reader: { allow: { db: read } }
      bare: { allow: {} }
    routes:
      GET /run/:name: h.ts
      GET /other/:name: { handler: h.ts, sandbox: reader }
      GET /bare/:name: { handler: h.ts, sandbox: bare }
      GET /hurried/:name: { handler: h.ts, timeout: 300ms }
  `,
  "migrations/1.sql":
    "create table notes (text text unique); create table counter (n integer); insert into counter values (0);",
  "h.ts": `
    import { DatabaseError, sql } from "runtime:app";
    const add = (db, text) => db.run(sql\`insert into notes values (\${text})\`);
    const caught = (promise) => promise.then(() => "no error", (error) => error.message);
    const gates = {};
    let stashed;
    const cases = {
      clear: (db) => db.run(sql\`delete from notes\`),
      list: async (db) => (await db.all(sql\`select text from notes order by text\`)).map(({ text }) => text),
      add: (db, { text }) => add(db, text),
      async values(db) {
        const row = await db.get(sql\`select \${1} as int, \${1.5} as real, \${true} as yes, \${undefined} as absent, \${2n ** 62n} as big,
          \${new Date(0)} as date, \${{ a: [1] }} as json, \${new Uint8Array([0, 255])} as bytes, typeof(\${7}) as type\`);
        return { ...row, big: typeof row.big + row.big, bytes: [...row.bytes] };
      },
      nested: (db) => db.all(sql\`select column1 as \${sql.identifier('a"b')} from (values (1), (2), (3)) \${sql\`where column1 in (\${sql.join([1, 3])})\`}\`),
      unique: (db) => add(db, "a").then(() => add(db, "a")).catch((e) => [e instanceof DatabaseError, e.code, e.columns]),
      typo: (db) => db.all(sql\`select * from nope\`),
      refused: (db) => Promise.all(["select 1", sql\`begin\`, sql\`/* */ attach 'x.db' as x\`, sql\`vacuum into 'x.db'\`,
        sql\`pragma foreign_keys = off\`, sql\`select 1; drop table notes\`].map((query) => caught(db.run(query)))),
      endless: (db) => db.all(sql\`with recursive n(i) as (select 1 union all select i + 1 from n) select i from n\`),
      throws: (db) => db.transaction(async (tx) => { await add(tx, "lost"); await add(db, "lost too"); throw new Error("no"); }),
      spins: (db) => db.transaction(async (tx) => { await add(tx, "lost"); for (;;); }),
      hangs: (db) => db.transaction(async (tx) => { await add(tx, "lost"); await new Promise(() => {}); }),
      abandons: (db) => new Promise((done) => { db.transaction(async (tx) => { done(await add(tx, "lost")); await new Promise(() => {}); }); }),
      savepoint: (db) => db.transaction(async (tx) => {
        await add(tx, "outer");
        await caught(tx.transaction(async (inner) => { await add(inner, "lost"); throw new Error("no"); }));
        await tx.transaction((inner) => add(inner, "inner"));
      }),
      holds: (db) => db.transaction(async (tx) => {
        stashed = tx;
        await add(tx, "uncommitted");
        await new Promise((_, reject) => { gates.open = reject; console.log("holding"); });
      }),
      stashed: () => caught(add(stashed, "intruder")),
      release: () => gates.open(new Error("released")),
      increment: (db) => db.transaction(async (tx) => {
        const { n } = await tx.get(sql\`select n from counter\`);
        await tx.run(sql\`update counter set n = \${n + 1}\`);
        return n + 1;
      }),
      sneaky: (db) => db.all(sql\`with x as (select 1) insert into notes values ('a') returning *\`),
    };
    export default ({ params, query }, { db }) => cases[params.name](db, query);
  `,
});
let server;
beforeAll(async () => {
  server = await app.start();
});
beforeEach(() => server.get("/run/clear"));
const run = (name) => server.get(`/run/${name}`);

test("values keep their meaning, and text never becomes SQL", async () => {
  expect(await run("values")).toEqual({
    int: 1,
    real: 1.5,
    yes: 1,
    absent: null,
    big: "bigint4611686018427387904",
    date: "1970-01-01T00:00:00.000Z",
    json: '{"a":[1]}',
    bytes: [0, 255],
    type: "integer",
  });
  expect(await run("nested")).toEqual([{ 'a"b': 1 }, { 'a"b': 3 }]);
  expect(await run("add?text='); drop table notes; --")).toMatchObject({ changes: 1 });
  expect(await run("list")).toEqual(["'); drop table notes; --"]);
});

test("errors can be told apart, and point at the query", async () => {
  expect(await run("unique")).toEqual([true, "unique_violation", ["text"]]);
  expect((await server.request("/run/typo")).body.stack).toMatch(/no such table: nope\n.*h\.ts:\d+/);
  expect((await server.request("/run/endless")).body.detail).toContain("at most 100000 rows");
});

test("a statement cannot reach files or the shared connection", async () => {
  const reasons = [/template/, /"begin"/, /"attach"/, /"vacuum"/, /"pragma"/, /more than one statement/];
  expect(await run("refused")).toEqual(reasons.map((reason) => expect.stringMatching(reason)));
});

test("grants", async () => {
  expect(await server.get("/other/list")).toEqual([]);
  for (const name of ["add?text=a", "sneaky", "increment"]) {
    expect((await server.request(`/other/${name}`)).body.detail).toMatch(
      /sandboxes.reader.allow in app.yml: db: write/,
    );
  }
  expect((await server.request("/bare/list")).body.detail).toContain("may not use ctx.db");
});

describe("transactions", () => {
  test.each(["/run/throws", "/run/spins", "/hurried/hangs", "/run/abandons"])("%s rolls back", async (path) => {
    await server.request(path);
    await run("add?text=next");
    expect(await run("list")).toEqual(["next"]);
  });

  test("a nested one rolls back alone", async () => {
    await run("savepoint");
    expect(await run("list")).toEqual(["inner", "outer"]);
  });

  test("other calls neither see nor join one", async () => {
    const holding = server.request("/run/holds");
    await server.logged("holding");
    const writing = run("add?text=outside");
    expect(await run("list")).toEqual([]);
    expect(await run("stashed")).toMatch(/belongs to another call/);
    expect((await server.request("/hurried/add?text=gave-up")).status).toBe(504);
    await run("release");
    await Promise.all([holding, writing]);
    expect(await run("list")).toEqual(["outside"]);
  });

  test("concurrent ones lose no update", async () => {
    const results = await Promise.all(Array.from({ length: 50 }, () => run("increment")));
    expect(new Set(results).size).toBe(50);
  });
});

describe("migrations", () => {
  const files = {
    "app.yml": "",
    "migrations/10_c.sql": "alter table b add column c;",
    "migrations/9_b.sql": "\uFEFFcreate table b (id);\r\n",
  };

  test("are applied in order, once", async () => {
    const app = project(files);
    expect(await app.json(["migrate"])).toEqual(["9_b.sql", "10_c.sql"]);
    app.write({ "migrations/9_b.sql": "create table b (id);\n" });
    expect(await app.json(["migrate"])).toEqual([]);
  });

  test("one that fails leaves nothing behind, and stops a start without a stack trace", async () => {
    const app = project({ ...files, "migrations/11.sql": "create table d (id); nonsense;" });
    const { code, stderr } = await app.run(["start", "--port", "0"]);
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/^error: the migration 11.sql failed: .*syntax error\n.*\n$/),
    ]);
    app.write({ "migrations/11.sql": "create table d (id);" });
    expect(await app.json(["migrate"])).toEqual(["11.sql"]);
  });

  test("an edited one is reported", async () => {
    const app = project(files);
    await app.run(["migrate"]);
    app.write({ "migrations/9_b.sql": "create table b (id, more);" });
    expect(await app.run(["migrate"])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("9_b.sql was edited"),
    });
  });
});
