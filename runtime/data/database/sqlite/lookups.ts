import type Sqlite from "better-sqlite3";
import { LRUCache } from "lru-cache";
import { type Query, type Result, sizeOfRow, type Value } from "../driver.ts";
import { sqlite } from "./addon.ts";
import {
  givesOneRow,
  isBoundedByRows,
  MOST_ROWS,
  MOST_SIZE,
  programOf,
  REST_FACTOR,
  withHiddenValues,
} from "./bounded.ts";
import { SchemaWatch } from "./schema-watch.ts";
import { bindingsOf, decode } from "./values.ts";

interface Lookup {
  readonly statement: Sqlite.Statement<unknown[], Value[]>;
  readonly columns: readonly string[];
  readonly definitions: readonly Sqlite.ColumnDefinition[];
  readonly hasOneRow: boolean;
}

interface Controls {
  readonly begin: Sqlite.Statement;
  readonly commit: Sqlite.Statement;
  readonly schema: SchemaWatch;
}

/** Keeps from this thread what would be slow even to prepare: only one short select is looked at. */
const CANDIDATE = /^\s*select\b(?!.*\bselect\b).{0,2000}$/is;
const SLOW_MS = 10;
const DEMOTED_MS = 10_000;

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
      // A huge row or a slow disk, but more often a wait for a core. So the threads get it only for a while.
      const took = performance.now() - began;
      if (!rows || took > SLOW_MS)
        this.#known.set(text, false, { ttl: Math.ceil(rows ? took * REST_FACTOR : DEMOTED_MS) });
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
    const { begin, commit, schema } = this.#connection;
    const { database } = begin;
    if (database.inTransaction) return database;
    begin.run();
    try {
      if (schema.hasChanged()) this.#known.clear();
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
        schema: new SchemaWatch(database),
      };
    } catch (error) {
      database.close();
      throw error;
    }
  }

  #judge(database: Sqlite.Database, text: string, parameters: number): Lookup | false {
    const hidden = withHiddenValues(text);
    const program = programOf(database, hidden, parameters);
    const statement = isBoundedByRows(program) && database.prepare<unknown[], Value[]>(hidden).raw();
    // As it was written, since a column may be named after its text, and a plus may mend a mistake.
    const definitions = statement ? database.prepare(text).columns() : [];
    const columns = definitions.map(({ name }) => name);
    const lookup = statement && { statement, definitions, columns, hasOneRow: givesOneRow(program) };
    this.#known.set(text, lookup);
    return lookup;
  }
}
