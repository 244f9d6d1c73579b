import type Sqlite from "better-sqlite3";
import { LRUCache } from "lru-cache";
import { type Query, type Result, sizeOfRow, type Value } from "../driver.ts";
import { tokensOf } from "../statements.ts";
import { sqlite } from "./addon.ts";
import { givesOneRow, type Instruction, isBoundedByRows } from "./bounded.ts";
import { bindingsOf, decode } from "./values.ts";

interface Lookup {
  readonly statement: Sqlite.Statement<unknown[], Value[]>;
  readonly columns: readonly string[];
  readonly definitions: readonly Sqlite.ColumnDefinition[];
  readonly hasOneRow: boolean;
}

type Controls = Record<"begin" | "commit" | "version" | "readSchema", Sqlite.Statement>;

/** Keeps from this thread what would be slow even to prepare: only one short select is looked at. */
const CANDIDATE = /^\s*select\b(?!.*\bselect\b).{0,2000}$/is;
const MOST_ROWS = 100;
const MOST_SIZE = 256 * 1024;
const SLOW_MS = 10;
const DEMOTED_MS = 10_000;

/**
 * SQLite plans again with the values that are bound: it may use a partial index, or after `analyze` scan for a common
 * value. It does not look behind a plus, so the program that was judged is the one that runs.
 */
function withHiddenValues(text: string): string {
  const marks = [...tokensOf(text, "sqlite")].filter((token) => token.text === "?");
  return marks.reduceRight((hidden, { offset }) => `${hidden.slice(0, offset)}+${hidden.slice(offset)}`, text);
}

/** Undefined if there are too many to read here. */
function rowsOf({ statement, hasOneRow }: Lookup, query: Query): Value[][] | undefined {
  if (hasOneRow || query.wants === "first") {
    const row = statement.get(bindingsOf(query));
    return row ? [row] : [];
  }
  const rows: Value[][] = [];
  let size = 0;
  for (const row of statement.iterate(bindingsOf(query))) {
    size += sizeOfRow(row);
    if (rows.push(row) > MOST_ROWS || size > MOST_SIZE) return undefined;
  }
  return rows;
}

/**
 * Reads of a few rows by a key or an index, which take less time than asking another thread would. So they run on this one.
 * Whatever is in doubt, an error included, is left to the readers.
 */
export class Lookups {
  readonly #known = new LRUCache<string, Lookup | false>({ max: 500 });
  #connection: Controls | undefined;
  #schemaVersion: unknown;
  #isClosed = false;

  constructor(private readonly path: string) {}

  find(query: Query): Result | undefined {
    const { parts, values, wants } = query;
    const text = parts.join("?");
    if (wants === "nothing" || this.#isClosed || !(this.#known.get(text) ?? CANDIDATE.test(text))) return undefined;
    try {
      const began = performance.now();
      const database = this.#snapshot();
      const lookup = this.#known.get(text) ?? this.#judge(database, text, values.length);
      if (!lookup) return undefined;
      const rows = rowsOf(lookup, query);
      // Many rows, a huge one, or a slow disk.
      if (!rows || performance.now() - began > SLOW_MS) this.#known.set(text, false, { ttl: DEMOTED_MS });
      if (!rows) return undefined;
      return {
        columns: lookup.columns,
        rows: decode(rows, lookup.definitions, query),
        changes: 0,
        lastInsertRowid: 0,
      };
    } catch {
      return undefined;
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#connection?.begin.database.close();
  }

  /** The reads of one tick share a transaction, which begins after all of them were asked for and so misses no write. */
  #snapshot(): Sqlite.Database {
    this.#connection ??= this.#connect();
    const { begin, commit, version, readSchema } = this.#connection;
    const { database } = begin;
    if (database.inTransaction) return database;
    begin.run();
    try {
      const current = version.get();
      // With an index gone, a lookup may have become a scan.
      if (current !== this.#schemaVersion) {
        this.#known.clear();
        readSchema.get();
      }
      this.#schemaVersion = current;
    } catch (error) {
      commit.run();
      throw error;
    }
    process.nextTick(() => database.inTransaction && commit.run());
    return database;
  }

  #connect(): Controls {
    const database = new (sqlite())(this.path, { readonly: true, timeout: 0 }).defaultSafeIntegers();
    try {
      return {
        begin: database.prepare("begin"),
        commit: database.prepare("commit"),
        version: database.prepare("pragma schema_version").pluck(),
        // Unlike the pragma and `explain`, a query makes SQLite read a changed schema again.
        readSchema: database.prepare("select 1 from sqlite_schema limit 1"),
      };
    } catch (error) {
      database.close();
      throw error;
    }
  }

  #judge(database: Sqlite.Database, text: string, parameters: number): Lookup | false {
    const hidden = withHiddenValues(text);
    const program = database.prepare<unknown[], Instruction>(`explain ${hidden}`).all(Array(parameters).fill(null));
    const statement = isBoundedByRows(program) && database.prepare<unknown[], Value[]>(hidden).raw();
    // As it was written, since a column may be named after its text, and a plus may mend a mistake.
    const definitions = statement ? database.prepare(text).columns() : [];
    const columns = definitions.map(({ name }) => name);
    const lookup = statement && { statement, definitions, columns, hasOneRow: givesOneRow(program) };
    this.#known.set(text, lookup);
    return lookup;
  }
}
