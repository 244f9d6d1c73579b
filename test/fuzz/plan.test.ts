// What `plan` says of a migration, against what SQLite then does with the running code's statement.
import fc from "fast-check";
import { expect } from "vitest";
import { definitionsOf } from "../../runtime/data/database/schema/definitions.ts";
import { schemaOf } from "../../runtime/data/database/schema/schema.ts";
import { sqlUsesIn } from "../../runtime/data/database/sql-uses.ts";
import { openSqlite } from "../../runtime/data/database/sqlite-connection.ts";
import { effectsOf } from "../../runtime/tooling/plan/migrations.ts";
import { fuzz } from "./fuzz.ts";

const FIRST = "create table posts (id integer, title text, body text); create table tags (id integer, title text);";
const remade = (columns) => `create table next (${columns}); drop table posts; alter table next rename to posts;`;
const change = fc.constantFrom(
  "drop table posts;",
  'DROP TABLE IF EXISTS "Tags";',
  "alter table posts rename to articles;",
  "alter table posts drop column title;",
  "alter table tags drop title;",
  "ALTER TABLE [Posts] RENAME COLUMN `Body` TO content;",
  remade("id integer, title text, body text"),
  remade("id integer, title text"),
  remade("id integer, title text not null, body text"),
  remade("id integer, title text not null default '', body text"),
  "-- drop table posts;\ncreate index titles on posts (title);",
);

const spelt = (...names) =>
  fc.tuple(fc.constantFrom(...names), fc.nat(2)).map(([name, way]) => [name, name.toUpperCase(), `"${name}"`][way]);
const statement = fc
  .tuple(
    spelt("posts"),
    spelt("id", "title", "body"),
    fc.constantFrom("", " -- title of tags", " /* body */"),
    fc.nat(6),
  )
  .map(
    ([posts, column, comment, form]) =>
      [
        `select ${column} from ${posts} where id <> 'title, body'`,
        `select count(*) from ${posts}`,
        `update ${posts} set ${column} = \${post.title}`,
        `delete from ${posts} where ${column} = \${find({ body })}`,
        `insert into ${posts} (${column}) values (\${tags})`,
        `insert into ${posts} values (1, 'a', 'b')`,
        `select p.${column} from ${posts} p join tags t on t.id = p.id`,
      ][form] + comment,
  );

function failsAfter(migration, template) {
  const database = openSqlite(":memory:");
  database.exec(FIRST + migration);
  try {
    // A name in double quotes that is no column's would be taken for a string.
    database.exec(template.replace(/\$\{.*\}/, "1").replaceAll('"', ""));
    return false;
  } catch {
    return true;
  } finally {
    database.close();
  }
}

const tablesAfter = (...texts) =>
  schemaOf(
    definitionsOf(
      texts.map((text) => ({ text })),
      "sqlite",
    ),
    "sqlite",
  ).tables;

fuzz(
  "a statement that a migration breaks is never passed, and one that still runs is never said to break",
  [change, statement],
  (migration, template) => {
    const uses = sqlUsesIn([{ file: "h.ts", code: `db.run(sql\`${template}\`)` }]);
    const after = tablesAfter(FIRST, migration);
    const levels = effectsOf(tablesAfter(FIRST), after, after, uses).map(({ level }) => level);
    if (failsAfter(migration, template)) expect(levels.filter((level) => level !== "info")).not.toEqual([]);
    else expect(levels).not.toContain("breaks");
  },
  200,
  [
    ["alter table posts drop column title;", "insert into posts values (1, 'a', 'b')"],
    [remade("id integer, title text not null, body text"), "insert into posts values (1, 'a', 'b')"],
  ],
);
