import { type Driver, statement, type Value } from "../../data/database/driver.ts";
import { type Entries, textOf } from "./facts.ts";

/** Each table's name, that name as SQL, and the columns of its primary key. */
const TABLES = {
  sqlite: `select name, printf('"%w"', name), (select group_concat(c.name, char(10)) from pragma_table_info(t.name) c where pk > 0)
    from pragma_table_list t where schema = 'main' and type in ('table', 'virtual') and name not like 'sqlite\\_%' escape '\\'`,
  postgres: `select relname::text, c.oid::regclass::text, (select string_agg(attname, chr(10)) from pg_index
      join pg_attribute on attrelid = indrelid and attnum = any(indkey) where indrelid = c.oid and indisprimary)
    from pg_class c join pg_namespace n on n.oid = relnamespace
    where relkind = 'r' and nspname !~ '^pg_' and nspname <> 'information_schema'`,
};
const OWN_TABLES = ["_migrations", "_outbox"];

const run = (driver: Driver, text: string, readOnly = true): ReturnType<Driver["execute"]> =>
  driver.execute(statement("all")([text]), { readOnly });

/** A key that the database has counted out to a new row is left out, as a row that is replaced gets another. */
export async function readRows(driver: Driver, entries: Entries, start: Entries | undefined): Promise<void> {
  for (const [table, quoted, keyList] of (await run(driver, TABLES[driver.dialect])).rows) {
    if (OWN_TABLES.includes(String(table))) continue;
    const key = keyList ? String(keyList).split("\n") : undefined;
    const { columns, rows } = await run(driver, `select * from ${quoted}`);
    const copies = new Map<string, number>();
    for (const row of rows) {
      const data: Record<string, Value | undefined> = Object.fromEntries(
        columns.map((column, index) => [column, row[index]]),
      );
      const identity = textOf(key ? key.map((column) => data[column]) : row);
      copies.set(identity, (copies.get(identity) ?? 0) + 1);
      const name = `row ${quoted} ${identity} ${copies.get(identity)}`;
      if (key?.length === 1 && /^\[\d+\]$/.test(identity) && start?.has(name) === false) delete data[key[0] as string];
      entries.set(name, { subject: `a row of ${quoted}`.replaceAll('"', ""), family: "row", verb: "written", data });
    }
  }
}

/** A crash leaves gaps in sequences. To skip some numbers in one undisturbed run shows which fields depend on them. */
export async function skipSequences(driver: Driver): Promise<void> {
  if (driver.dialect === "postgres") {
    const all =
      "select setval(format('%I.%I', schemaname, sequencename), coalesce(last_value, start_value) + 100) from pg_sequences";
    await run(driver, `${all} where increment_by > 0 and max_value - 100 > coalesce(last_value, start_value)`, false);
  } else if (await driver.hasTable("sqlite_sequence")) {
    const unused = `select name, 0 from sqlite_schema
      where type = 'table' and sql like '%autoincrement%' and name not in (select name from sqlite_sequence)`;
    await run(driver, `insert into sqlite_sequence ${unused}`, false);
    await run(driver, "update sqlite_sequence set seq = seq + 100", false);
  }
}

export async function hasOutbox(driver: Driver): Promise<boolean> {
  return (await driver.hasTable("_outbox")) && (await run(driver, "select 1 from _outbox limit 1")).rows.length > 0;
}
