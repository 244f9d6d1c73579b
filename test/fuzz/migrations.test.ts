// Migration files as other tools write them.
import fc from "fast-check";
import { expect } from "vitest";
import { oddSpaceIn } from "../../runtime/base/config/odd-spaces.ts";
import { asksForNoTransaction, refusalOf } from "../../runtime/data/database/migrations/directives.ts";
import { withoutDumpPreamble } from "../../runtime/data/database/migrations/dump.ts";
import { inOrder } from "../../runtime/data/database/migrations/flyway.ts";
import { forwardPartOf } from "../../runtime/data/database/migrations/forward-part.ts";
import { oddSpaceInSql } from "../../runtime/data/database/migrations/odd-space.ts";
import { withoutOwnTransactions } from "../../runtime/data/database/migrations/prisma.ts";
import { fuzz, soup } from "./fuzz.ts";

const MARKERS = [
  ["-- +goose Up", "-- +goose Down"],
  ["-- +migrate Up", "-- +migrate Down"],
  ["-- migrate:up", "-- migrate:down"],
  ["# --- !Ups", "# --- !Downs"],
  ["-- Up", "-- Down"],
  ["", "-- //@UNDO"],
  ["", "---- create above / drop below ----"],
];
const DIRECTIVES = ["-- +goose NO TRANSACTION", "--! include other.sql", "begin;", "commit;", "create schema public;"];
const dialect = fc.constantFrom("sqlite", "postgres");

/** Text that would be an instruction, were it not in a string, a name or a comment. */
const decoy = soup([...[...MARKERS.flat(), ...DIRECTIVES].map((line) => `\n${line}\n`), ..."';\"\u00a0", "--"], 4);
const statement = fc.oneof(
  decoy.map((text) => `insert into a values ('${text.replaceAll("'", "''")}');`),
  decoy.map((text) => `create table "${text.replaceAll('"', '""')}" (id integer);`),
  decoy.map((text) => `create /* ${text.replaceAll("*", "")} */ table a (id integer);`),
);
const script = fc.array(statement, { minLength: 1, maxLength: 3 }).map((all) => all.join("\n"));
const lineCount = (text) => text.split("\n").length;

fuzz(
  "the forward part is all that is kept, and it stays in its place",
  [fc.constantFrom(...MARKERS), script, script, dialect],
  ([up, down], forward, undo, dialect) => {
    const file = `${up}\n${forward}\n${down}\ndrop table a;\n${undo}\n`;
    const part = forwardPartOf(file, dialect);
    const [start, end] = [up.length + 1, up.length + 1 + forward.length];
    expect([part.refusal, part.hasUndo, part.text.slice(start, end)]).toEqual([undefined, true, forward]);
    expect(part.text.slice(0, start) + part.text.slice(end)).toMatch(/^[;\s]*$/);
    expect(lineCount(part.text)).toBe(lineCount(file));
    expect([refusalOf(part, { dialect }), asksForNoTransaction(part, dialect)]).toEqual([undefined, false]);
  },
);

fuzz("a file with no marker is left whole", [script, dialect], (file, dialect) =>
  expect(forwardPartOf(file, dialect)).toEqual({ text: file, comments: [], hasUndo: false, markers: [] }),
);

fuzz("only Prisma's own transaction is taken out", [script, dialect], (sql, dialect) =>
  expect(withoutOwnTransactions(`BEGIN;\n${sql}\nCOMMIT;`, dialect).trim()).toBe(sql),
);

fuzz("only pg_dump's preamble is taken out", script, (sql) => {
  const header = "-- PostgreSQL database dump\n";
  const dump = `${header}\\restrict a1\nSET transaction_timeout = 0;\n${sql}\n\\unrestrict a1\n`;
  expect(withoutDumpPreamble(dump).slice(header.length).trim()).toBe(sql);
});

fuzz(
  "an odd space is found where the database would trip on it, and nowhere else",
  [script, fc.constantFrom(..."\u00a0\u2003\u200b\u202f\u3000\ufeff"), fc.constantFrom("drop", "İ", ""), dialect],
  (sql, space, word, dialect) => {
    expect(oddSpaceInSql(sql, dialect)).toBeUndefined();
    const found = oddSpaceInSql(`${sql}${word}${space}table a;`, dialect);
    expect(found).toEqual({ index: sql.length + word.length, name: oddSpaceIn(space).name });
    expect(String.fromCharCode(Number.parseInt(/U\+(\w+)/.exec(found.name)[1], 16))).toBe(space);
  },
  500,
  [["", "\u00a0", "İ", "sqlite"]],
);

fuzz(
  "Flyway's files go by their versions, however those are spelt",
  fc.array(fc.tuple(fc.tuple(fc.nat(11), fc.nat(11)), fc.constantFrom(".", "_", ".0"), fc.constantFrom("", ".0"))),
  (files) => {
    const ranks = new Map(files.map(([[a, b], dot, end]) => [`V${a}${dot}${b}${end}__a.sql`, a * 100 + b]));
    const order = inOrder(["R__views.sql", ...ranks.keys()]).map((name) => ranks.get(name) ?? Infinity);
    expect(order).toEqual([...[...ranks.values()].sort((a, b) => a - b), Infinity]);
  },
);
