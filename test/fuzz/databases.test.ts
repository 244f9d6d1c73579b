// Lookups against a plain connection. Ledgers, directives and definitions against what they were written to mean.
import { join } from "node:path";
import { setImmediate as turn } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, vi } from "vitest";
import { adoptionOf } from "../../runtime/data/database/migrations/adoption.ts";
import { asksForNoTransaction, caveatsOf, refusalOf } from "../../runtime/data/database/migrations/directives.ts";
import { forwardPartOf } from "../../runtime/data/database/migrations/forward-part.ts";
import { definitionsOf } from "../../runtime/data/database/schema/definitions.ts";
import { postgresSchemaOf } from "../../runtime/data/database/schema/postgres-schema.ts";
import { Lookups } from "../../runtime/data/database/sqlite/lookups.ts";
import { bindingsOf } from "../../runtime/data/database/sqlite/values.ts";
import { openSqlite } from "../../runtime/data/database/sqlite-connection.ts";
import { project } from "../support/fixtures.ts";
import { fuzz, soup } from "./fuzz.ts";

const one = fc.constantFrom;

function open() {
  const path = join(project().dir, "app.sqlite");
  const [plain, lookups] = [openSqlite(path), new Lookups(path)];
  plain.exec(`
    create table a (id integer primary key, name text collate nocase, team integer, loose);
    create index names on a (name);
    create index teams on a (team) where team is not null;
    insert into a values (1, 'x', 1, '1'), (2, 'X', 1, 1), (3, '1', null, 1.5), (4, null, 2, null), (5, '?', 9, 'x');
  `);
  // A slow moment would demote a lookup.
  const clock = vi.spyOn(performance, "now").mockReturnValue(0);
  onTestFinished(() => {
    clock.mockRestore();
    lookups.close();
    plain.close();
  });
  return { plain, lookups };
}

const select = fc
  .tuple(
    one(
      "select a.*",
      "select a.id, ?",
      "select '?', a.name /* ? */",
      'select a.loose as "?"',
      "select distinct a.team",
    ),
    one("from a", "from a", "from a left join a b on b.id = a.team"),
    one("where a.id", "where a.name", "where a.team", "where a.rowid"),
    one("= ?", "=?", "is ?", "> ?", "<= ?", "between ? and ?", "in (?, ?)", "= ? collate binary", "= -?", "is null"),
    one("", "", "order by a.id desc", "order by a.id limit 2", "order by a.id limit ? offset ?"),
  )
  .map((parts) => parts.join(" "));
const bound = fc.array(one(1, 2, 0, -1, 1.5, "1", "x", "", null, true), { minLength: 5, maxLength: 5 });
const sorted = (rows) => rows.map((row) => row.map((cell) => `${typeof cell} ${cell}`).join()).sort();

let opened;
fuzz(
  "a lookup gives the rows that a plain connection gives",
  fc.array(fc.tuple(select, bound), { minLength: 100, maxLength: 100 }),
  async (queries) => {
    opened ??= open();
    let answered = 0;
    for (const [text, all] of queries) {
      const values = all.slice(0, text.replace(/'\?'|"\?"|\* \?/g, "").split("?").length - 1);
      const query = { parts: [text], values, wants: "all" };
      const found = opened.lookups.find(query);
      if (!found) continue;
      answered++;
      const statement = opened.plain.prepare(text).safeIntegers().raw();
      const rows = statement.all(bindingsOf(query));
      expect(found.columns).toEqual(statement.columns().map(({ name }) => name));
      if (text.includes("order by")) expect(found.rows, text).toEqual(rows);
      else expect(sorted(found.rows), text).toEqual(sorted(rows));
    }
    expect(answered).toBeGreaterThan(0);
    await turn();
  },
  8,
);

/** A tool's table, its file for a version, and its rows after a log of [version, isUp] that leaves `applied`. */
const TOOLS = [
  [
    "goose_db_version",
    (n) => `00${n}_a.sql`,
    (log) => [[0, true], ...log].map(([n, up], id) => ({ id, version_id: BigInt(n), is_applied: up ? 1n : 0n })),
  ],
  [
    "flyway_schema_history",
    (n) => `V${n}_0__a.sql`,
    (log) =>
      log.map(([n, up], rank) => ({
        installed_rank: rank,
        version: `${n}.0`,
        type: up ? "SQL" : "UNDO_SQL",
        script: "",
        success: true,
      })),
  ],
  ["schema_migrations", (n) => `0${n}_a.sql`, (_, applied) => applied.map((n) => ({ version: `0${n}` }))],
  ["_sqlx_migrations", (n) => `${n}_a.up.sql`, (_, applied) => applied.map((n) => ({ version: n, success: 1n }))],
  ["DATABASECHANGELOG", (n) => `${n}.sql`, (_, applied) => applied.map((n) => ({ FILENAME: `db\\log/${n}.sql` }))],
  ["knex_migrations", (n) => `${n}_a.sql`, (_, applied) => applied.map((n) => ({ name: `${n}_a.js` }))],
  [
    "_prisma_migrations",
    (n) => `${n}_a/migration.sql`,
    (log, applied) =>
      log.map(([n]) => ({ migration_name: `${n}_a`, finished_at: 1, rolled_back_at: applied.includes(n) ? null : 2 })),
  ],
];
const VERSIONS = [1, 2, 10, 11, 20, 100];

function adopt(table, rows, migrations) {
  const driver = {
    dialect: "sqlite",
    hasTable: async (name) => name === table,
    execute: async () => ({ columns: Object.keys(rows[0] ?? {}), rows: rows.map(Object.values) }),
  };
  return adoptionOf(driver, migrations, new Set());
}

fuzz(
  "what another tool has applied is adopted, and nothing else",
  [one(...TOOLS), fc.array(fc.tuple(one(...VERSIONS), fc.boolean()), { maxLength: 15, size: "max" })],
  async ([table, fileOf, rowsOf], log) => {
    const applied = VERSIONS.filter((version) => log.findLast(([n]) => n === version)?.[1]);
    const { tables } = await adopt(
      table,
      rowsOf(log, applied).reverse(),
      VERSIONS.map((n) => ({ name: fileOf(n) })),
    );
    expect([...tables.keys()]).toEqual(applied.map(fileOf));
  },
);

const flywayRow = (installed_rank, n, type, success = true) => ({
  installed_rank,
  version: `${n}`,
  type,
  script: `V${n}__a.sql`,
  success,
});
/** A tool's table, and its rows once it has run `done`. Unless `isWhole`, the last of them failed. */
const STATES = [
  ["schema_migrations", (done, isWhole) => [{ version: BigInt(done.at(-1)), dirty: isWhole ? 0n : 1n }]],
  [
    "flyway_schema_history",
    (done, isWhole) => done.map((n, rank) => flywayRow(rank, n, "SQL", isWhole || n !== done.at(-1))),
  ],
  // From a baseline, and with a later migration that was repaired away.
  [
    "flyway_schema_history",
    (done, isWhole) => [
      flywayRow(1, done.at(-1), "BASELINE"),
      flywayRow(2, 100, "SQL", isWhole),
      flywayRow(3, 100, "DELETE"),
    ],
  ],
  ["_sqlx_migrations", (done, isWhole) => done.map((n) => ({ version: n, success: isWhole || n !== done.at(-1) }))],
  [
    "atlas_schema_revisions",
    (done, isWhole) =>
      done.map((n) => ({ version: `${n}`, applied: isWhole || n !== done.at(-1) ? "10" : "9", total: "10" })),
  ],
  [
    "play_evolutions",
    (done, isWhole) => done.map((id) => ({ id, state: isWhole || id !== done.at(-1) ? "applied" : "applying_up" })),
  ],
  [
    "_prisma_migrations",
    (done, isWhole) =>
      done.map((n) => ({
        migration_name: `${n}_a`,
        finished_at: isWhole || n !== done.at(-1) ? 1 : null,
        rolled_back_at: null,
      })),
  ],
];
const FILES = VERSIONS.map((n) => ({ name: `${n}_a.sql`, exactChecksum: `sum of ${n}` }));
const someFiles = fc.integer({ min: 1, max: VERSIONS.length - 1 });
const namesOf = (count) => FILES.slice(0, count).map(({ name }) => name);

fuzz(
  "a ledger is adopted up to where its tool stopped, and refused if that was in the middle of a migration",
  [one(...STATES), someFiles, fc.boolean()],
  async ([table, rowsOf], count, isWhole) => {
    const adopting = adopt(table, rowsOf(VERSIONS.slice(0, count), isWhole).reverse(), FILES);
    if (isWhole) expect([...(await adopting).tables.keys()]).toEqual(namesOf(count));
    else await expect(adopting).rejects.toThrow("begun and not finished");
  },
  300,
);

fuzz(
  "tern's one version and Drizzle's last checksum stand for all before them",
  [someFiles, fc.nat(4)],
  async (count, edited) => {
    const hashes = FILES.slice(0, count).map(({ exactChecksum }, index) => ({
      hash: index === edited && index < count - 1 ? "edited since" : exactChecksum,
    }));
    const ledgers = { schema_version: [{ version: VERSIONS[count - 1] }], __drizzle_migrations: hashes };
    for (const [table, rows] of Object.entries(ledgers))
      expect([...(await adopt(table, rows, FILES)).tables.keys()]).toEqual(namesOf(count));
  },
  50,
);

const DATABASES = {
  "": true,
  postgresql: true,
  all: true,
  "h2, postgresql": true,
  "!h2": true,
  h2: false,
  none: false,
  "!postgresql": false,
  "!h2, !postgresql": false,
};
fuzz(
  "a changeset's attributes count in any order and spelling",
  [
    one(...Object.keys(DATABASES)),
    fc.shuffledSubarray(["dbms", "ignore", "runAlways", "runInTransaction"]),
    fc.boolean(),
    one(":", ": "),
    one("", '"'),
    one("--changeset", "-- ChangeSet"),
  ],
  (dbms, names, flag, colon, quote, start) => {
    const given = names.filter((name) => name !== "dbms" || dbms);
    const attributes = given.map((name) => ` ${name}${colon}${quote}${name === "dbms" ? dbms : flag}${quote}`);
    const file = `--liquibase formatted sql\n${start} ada:1${attributes.join("")}\ncreate table a (id integer);\n`;
    const part = forwardPartOf(file, "postgres");
    const has = (name) => given.includes(name);
    expect(Boolean(refusalOf(part, { dialect: "postgres" }))).toBe(
      (has("ignore") && flag) || (has("dbms") && !DATABASES[dbms]),
    );
    expect(caveatsOf(part, {}).length > 0).toBe(has("runAlways") && flag);
    expect(asksForNoTransaction(part, "postgres")).toBe(has("runInTransaction") && !flag);
  },
);

const schemaOf = (text) => postgresSchemaOf(definitionsOf([{ text }], "postgres"));
const decoy = soup(["not null", "default", "primary key", "array", ..."'\",;()[. ", "--"], 3).filter(
  (text) => text && !text.includes("\0"),
);
const quoted = (text, quote = '"') => quote + text.replaceAll(quote, quote + quote) + quote;
const TYPES = {
  text: "text",
  "VARCHAR (9)": "varchar",
  "numeric(9, 2)": "numeric",
  "int[]": "int[]",
  "int array": "int[]",
};
const CLAUSES = {
  required: () => "NOT /* , */ NULL",
  filled: (text) => `default ${quoted(text, "'")}`,
  checked: (text) => `constraint ${quoted(text)} check (1 is not null)`,
  linked: (text) => `references ${quoted(text)} on delete set default`,
  collated: () => 'collate pg_catalog."default"',
};
const column = fc.tuple(decoy, one(...Object.keys(TYPES)), fc.shuffledSubarray(Object.keys(CLAUSES)), decoy);
fuzz(
  "PostgreSQL's columns are read as they were defined, at once or one by one",
  fc.uniqueArray(column, { selector: ([name]) => name, minLength: 1, maxLength: 3 }),
  (columns) => {
    const written = columns.map(([name, type, clauses, text]) =>
      [quoted(name), type, ...clauses.map((clause) => CLAUSES[clause](text))].join(" "),
    );
    const meant = columns.map(([name, type, clauses]) => [
      name,
      { type: TYPES[type], isNullable: !clauses.includes("required"), hasDefault: clauses.includes("filled") },
    ]);
    for (const script of [
      `create table public.a (${written});`,
      `create table b (gone int); alter table b ${written.map((each) => `add ${each}`)}, drop gone; alter table b rename to a;`,
    ])
      expect([...schemaOf(script).tables.get("a")]).toEqual(meant);
  },
  300,
  [[[["a", "text", ["collated"], "a"]]], [[["a", "text", ["linked"], "not null"]]]],
);

fuzz(
  "an enum has each of its labels once",
  fc.array(decoy, { minLength: 1, maxLength: 4 }),
  (labels) => {
    const [first, ...later] = labels.map((label) => quoted(label, "'"));
    const added = later.map((label) => `alter type e add value if not exists ${label};`);
    expect(schemaOf(`create type e as enum (${first});${added.join("")}`).enums.get("e")).toEqual([...new Set(labels)]);
  },
  200,
  [[["a", "a"]]],
);
