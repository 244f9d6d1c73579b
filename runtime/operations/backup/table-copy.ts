import type Sqlite from "better-sqlite3";
import pg from "pg";
import { UserError } from "../../base/config/problem.ts";
import { plural } from "../../feature-kit/output.ts";
import type { ProgressLine } from "../../feature-kit/progress-line.ts";
import { type Column, converted, isRounded, type Stored } from "./conversion.ts";
import type { Table } from "./postgres.ts";

const MOST_PARAMETERS = 10_000;
const MOST_BYTES = 4 * 2 ** 20;
const NOTHING_COPIED = "No row was copied. Correct that in SQLite, or in a migration, and run this again.";

const quoted = pg.escapeIdentifier;

export interface Copying {
  readonly source: Sqlite.Database;
  readonly client: pg.ClientBase;
  readonly progress: ProgressLine;
  readonly warn: (message: string) => void;
}

interface TargetColumn extends Column {
  readonly isGenerated: boolean;
  readonly hasDefault: boolean;
  readonly sequence: string | null;
}

/** SQLite ignores the case of a name, and PostgreSQL lowers one that is not quoted. */
export const named = <T extends { name: string }>(all: readonly T[], name: string): T | undefined =>
  all.find((one) => one.name === name) ?? all.find((one) => one.name.toLowerCase() === name.toLowerCase());

/** Copies the rows of one SQLite table into the table that the migrations made of it. */
export class TableCopy {
  constructor(
    private readonly copying: Copying,
    private readonly name: string,
    private readonly target: Table,
  ) {}

  /** Gives how many rows it has. */
  async run(): Promise<number> {
    const { source, client } = this.copying;
    const columns = await this.#columns();
    await this.#copyRows(columns);
    for (const column of columns.values()) if (column.sequence) await this.#setSequence(column);
    const expected = Number(
      source
        .prepare(`select count(*) from ${quoted(this.name)}`)
        .pluck()
        .get(),
    );
    const found = Number((await client.query(`select count(*) from ${this.target.sql}`)).rows[0].count);
    if (found === expected) return found;
    throw new UserError(`${this.name} has ${plural(expected, "row")}, and its copy ${found}`, NOTHING_COPIED);
  }

  /** By their names in SQLite. */
  async #columns(): Promise<Map<string, TargetColumn>> {
    const { source, client, warn } = this.copying;
    const { rows } = await client.query<TargetColumn>(
      `select attname as name, coalesce(base.typname, own.typname) as type, attgenerated <> '' as "isGenerated",
         atthasdef or attidentity <> '' as "hasDefault", pg_get_serial_sequence($1, attname) as sequence,
         case when own.typname = 'numeric' and atttypmod > 0 then (atttypmod - 4) & 2047 end as scale
       from pg_attribute join pg_type own on own.oid = atttypid left join pg_type base on base.oid = own.typbasetype
       where attrelid = $1::regclass and attnum > 0 and not attisdropped`,
      [this.target.sql],
    );
    const own = source
      .prepare<[string], { name: string; type: string; pk: bigint }>("select * from pragma_table_xinfo(?)")
      .all(this.name);
    const columns = new Map<string, TargetColumn>();
    for (const { name, type, pk } of own) {
      const column = named(rows, name);
      if (!column) throw new UserError(`no migration makes ${this.name}.${name} on PostgreSQL`, NOTHING_COPIED);
      if (!column.isGenerated) columns.set(name, column);
      if (pk && /^integer$/i.test(type) && own.filter(({ pk }) => pk).length === 1 && !column.hasDefault)
        warn(
          `SQLite numbers ${this.name}.${name} by itself, and PostgreSQL will not. If the app leaves it out of an insert, make it an identity column.`,
        );
    }
    return columns;
  }

  async #copyRows(byName: ReadonlyMap<string, Column>): Promise<void> {
    const { source, warn } = this.copying;
    const columns = [...byName.values()];
    const select = source.prepare<[], Stored[]>(`select ${[...byName.keys()].map(quoted)} from ${quoted(this.name)}`);
    const rounded = new Map<string, number>();
    let batch: Stored[][] = [];
    let bytes = 0;
    for (const row of select.raw().iterate()) {
      for (const [at, column] of columns.entries()) {
        const value = row[at] ?? null;
        if (typeof value === "string" || Buffer.isBuffer(value)) bytes += value.length;
        if (isRounded(value, column)) rounded.set(column.name, (rounded.get(column.name) ?? 0) + 1);
      }
      if (batch.push(row) * columns.length < MOST_PARAMETERS && bytes < MOST_BYTES) continue;
      await this.#insert(columns, batch);
      [batch, bytes] = [[], 0];
    }
    if (batch.length > 0) await this.#insert(columns, batch);
    for (const [name, count] of rounded)
      warn(`${this.name}.${name} keeps fewer decimals on PostgreSQL, which rounded ${plural(count, "value")}.`);
  }

  async #insert(columns: readonly Column[], rows: readonly Stored[][]): Promise<void> {
    const values: unknown[] = [];
    try {
      const tuples = rows.map(
        (row) => `(${columns.map((column, at) => `$${values.push(converted(row[at] ?? null, column))}`)})`,
      );
      const names = columns.map(({ name }) => quoted(name));
      await this.copying.client.query(
        `insert into ${this.target.sql} (${names}) overriding system value values ${tuples}`,
        values,
      );
    } catch (error) {
      const { message, detail, where = "" } = error as pg.DatabaseError;
      const isServers = error instanceof pg.DatabaseError;
      const at = isServers ? Number(/parameter \$(\d+)/.exec(where)?.[1]) - 1 : values.length;
      const [row, column] = [rows[Math.floor(at / columns.length)], columns[at % columns.length]];
      const place = row && `.${column?.name}, in the row whose ${columns[0]?.name} is ${String(row[0]).slice(0, 80)},`;
      throw new UserError(
        `${this.name}${place ?? ""} cannot be copied: ${message}${detail ? `. ${detail}` : ""}`,
        NOTHING_COPIED,
      );
    }
    this.copying.progress.add(rows.length);
  }

  /** With `autoincrement`, SQLite never gives the id of a deleted row again, so neither may the sequence. */
  async #setSequence({ name, sequence }: TargetColumn): Promise<void> {
    const { source, client } = this.copying;
    const used =
      source.prepare("select 1 from sqlite_schema where name = 'sqlite_sequence'").get() &&
      source.prepare("select seq from sqlite_sequence where name = ?").pluck().get(this.name);
    await client.query(
      `select setval($1, last) from (select greatest(max(${quoted(name)}), $2::bigint) as last from ${this.target.sql}) used where last > 0`,
      [sequence, used ?? 0],
    );
  }
}
