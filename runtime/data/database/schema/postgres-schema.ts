// Follows the migrations' definitions of tables by reading them, so that types need no server.
import type { Definition } from "./definitions.ts";
import type { Column, Schema, Table } from "./tables.ts";
import { Words } from "./words.ts";

const CONSTRAINTS = ["constraint", "primary", "unique", "check", "foreign"];
const AFTER_TYPE =
  /(?:^| )(?:not|null|default|primary|unique|check|references|generated|constraint|collate|using)\b.*/s;

function typeAndRest(words: Words, domains: ReadonlyMap<string, string>): [string, string] {
  const name = words.name();
  const rest = words.outline();
  const isArray = /\[|\barray\b/.test(rest.replace(AFTER_TYPE, ""));
  return [(domains.get(name) ?? name) + (isArray ? "[]" : ""), rest];
}

function renameKey<T>(map: Map<string, T>, from: string, to: string): void {
  const entries = [...map];
  map.clear();
  for (const [key, value] of entries) map.set(key === from ? to : key, value);
}

class Reader implements Schema {
  readonly tables = new Map<string, Table>();
  readonly enums = new Map<string, string[]>();
  readonly #domains = new Map<string, string>();

  read(words: Words): void {
    if (words.skip("create table", "create unlogged table")) this.#createTable(words);
    else if (words.skip("alter table")) this.#alterTable(words);
    else if (words.skip("drop table if exists", "drop table"))
      for (const each of words.list()) this.tables.delete(each.name());
    else if (words.skip("create type")) this.#createType(words);
    else if (words.skip("alter type")) this.#alterType(words);
    else if (words.skip("create domain")) {
      const name = words.name();
      words.skip("as");
      this.#domains.set(name, typeAndRest(words, this.#domains)[0]);
    }
  }

  #createTable(words: Words): void {
    const mayExist = words.skip("if not exists");
    const name = words.name();
    if (mayExist && this.tables.has(name)) return;
    const table: Table = new Map();
    if (words.skip("partition of")) this.#copy(words.name(), table);
    else {
      const items = words.bracketed().list();
      if (words.skip("inherits")) for (const parent of words.bracketed().list()) this.#copy(parent.name(), table);
      if (words.next === "as") return;
      for (const item of items) {
        if (item.skip("like")) this.#copy(item.name(), table);
        else this.#add(item, table);
      }
    }
    this.tables.set(name, table);
  }

  #copy(name: string, table: Table): void {
    for (const [key, column] of this.tables.get(name) ?? []) table.set(key, { ...column });
  }

  #add(words: Words, table: Table): void {
    if (words.skip("exclude using", "exclude (")) return;
    if (CONSTRAINTS.includes(words.next ?? "")) {
      if (words.skip("constraint")) words.name();
      const keys = words.skip("primary key") ? words.bracketed().list() : [];
      for (const key of keys) Object.assign(table.get(key.name()) ?? {}, { isNullable: false });
      return;
    }
    const mayExist = words.skip("if not exists");
    const name = words.name();
    if (mayExist && table.has(name)) return;
    const [type, rest] = typeAndRest(words, this.#domains);
    const isSerial = /^(?:small|big)?serial\d?$/.test(type);
    const isNullable = !isSerial && !/\b(?:not null|primary key|as identity)\b/.test(rest);
    table.set(name, { type, isNullable, hasDefault: isSerial || /(?<!set )\b(?:default|generated)\b/.test(rest) });
  }

  #alterTable(words: Words): void {
    words.skip("if exists");
    words.skip("only");
    const name = words.name();
    const table = this.tables.get(name);
    for (const action of table ? words.list() : []) {
      if (!table || action.skip("drop constraint", "rename constraint", "alter constraint")) continue;
      if (action.skip("rename to"))
        renameKey(
          this.tables,
          name,
          name.replace(/[^.]*$/, () => action.name()),
        );
      else if (action.skip("set schema"))
        renameKey(this.tables, name, `${action.name()}.${name.replace(/.*\./, "")}`.replace(/^public\./, ""));
      else if (action.skip("add column", "add")) this.#add(action, table);
      else if (action.skip("drop column if exists", "drop if exists", "drop column", "drop"))
        table.delete(action.name());
      else if (action.skip("alter column", "alter")) this.#alterColumn(table.get(action.name()), action);
      else if (action.skip("rename column", "rename")) {
        const from = action.name();
        if (action.skip("to")) renameKey(table, from, action.name());
      }
    }
  }

  #alterColumn(column: Column | undefined, words: Words): void {
    if (!column) return;
    if (words.skip("set data type", "type")) [column.type] = typeAndRest(words, this.#domains);
    else if (words.skip("set not null")) column.isNullable = false;
    else if (words.skip("drop not null")) column.isNullable = true;
    else if (words.skip("set default", "add generated")) column.hasDefault = true;
    else if (words.skip("drop default", "drop identity")) column.hasDefault = false;
  }

  #createType(words: Words): void {
    const name = words.name();
    if (words.skip("as enum"))
      this.enums.set(
        name,
        words
          .bracketed()
          .list()
          .map((label) => label.name()),
      );
  }

  #alterType(words: Words): void {
    const name = words.name();
    const labels = this.enums.get(name) ?? [];
    if (words.skip("add value if not exists", "add value")) {
      const label = words.name();
      if (!labels.includes(label)) labels.push(label);
    } else if (words.skip("rename value")) {
      const index = labels.indexOf(words.name());
      if (index >= 0 && words.skip("to")) labels[index] = words.name();
    } else if (words.skip("rename to")) {
      const to = words.name();
      renameKey(this.enums, name, to);
      for (const table of this.tables.values())
        for (const column of table.values())
          column.type = column.type.replace(/^[^[]*/, (base) => (base === name ? to : base));
    }
  }
}

export function postgresSchemaOf(definitions: readonly Definition[]): Schema {
  const reader = new Reader();
  for (const { text } of definitions) reader.read(Words.of(text));
  return reader;
}
