import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import Sqlite from "better-sqlite3";
import { LRUCache } from "lru-cache";
import { DatabaseError, type DatabaseErrorCode } from "../errors/errors.ts";
import { MAX_VALUE_LENGTH, tooLarge } from "../sandbox/protocol.ts";
import { MAX_ROWS, type Query, ReadOnlyViolation, type Result, type Value } from "./driver.ts";

type Statement = Sqlite.Statement<unknown[], Value[]>;

const CACHED_STATEMENTS = 500;
const BUSY_TIMEOUT_MS = 5000;

const CODES: Record<string, DatabaseErrorCode> = {
  SQLITE_CONSTRAINT_UNIQUE: "unique_violation",
  SQLITE_CONSTRAINT_PRIMARYKEY: "unique_violation",
  SQLITE_CONSTRAINT_FOREIGNKEY: "foreign_key_violation",
  SQLITE_CONSTRAINT_NOTNULL: "not_null_violation",
  SQLITE_CONSTRAINT_CHECK: "check_violation",
};

function translate(error: unknown): unknown {
  if (!(error instanceof Sqlite.SqliteError)) return error;
  if (error.code === "SQLITE_READONLY") return new ReadOnlyViolation(error.message);
  const columns = /^(?:UNIQUE|NOT NULL) constraint failed: (?!index )(.*)/.exec(error.message)?.[1]?.split(", ") ?? [];
  const names = columns.map((column) => column.slice(column.indexOf(".") + 1));
  return new DatabaseError(error.message, CODES[error.code], names);
}

/** better-sqlite3 binds every number as a float, which a text column would store as "1.0". */
function bindable(value: Value): unknown {
  return typeof value === "boolean" || Number.isSafeInteger(value) ? BigInt(value as boolean | number) : value;
}

function readRows(statement: Statement, values: unknown[], wants: Query["wants"]): Value[][] {
  if (wants === "first") {
    const row = statement.get(values);
    return row ? [row] : [];
  }
  const rows: Value[][] = [];
  let size = 0;
  for (const row of statement.iterate(values)) {
    for (const cell of row) size += typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 1;
    if (size > MAX_VALUE_LENGTH) throw tooLarge("The query's result");
    if (rows.push(row) > MAX_ROWS) throw new RangeError(`A query may return at most ${MAX_ROWS} rows. Add a limit.`);
  }
  return rows;
}

export function openSqlite(path: string, readonly = false): Sqlite.Database {
  mkdirSync(dirname(path), { recursive: true });
  const database = new Sqlite(path, { readonly, timeout: BUSY_TIMEOUT_MS });
  if (!readonly) database.pragma("journal_mode = wal");
  database.pragma("synchronous = normal");
  return database;
}

export class SqliteConnection {
  readonly #database: Sqlite.Database;
  readonly #statements = new LRUCache<string, Statement>({ max: CACHED_STATEMENTS });

  constructor(path: string, readonly: boolean) {
    this.#database = openSqlite(path, readonly).defaultSafeIntegers();
    this.#database.pragma("foreign_keys = on");
  }

  get inTransaction(): boolean {
    return this.#database.inTransaction;
  }

  /** Whether the statement changes nothing, by SQLite's own account. */
  onlyReads({ parts }: Query): boolean {
    return this.#prepare(parts).readonly;
  }

  execute({ parts, values, wants }: Query): Result {
    const statement = this.#prepare(parts);
    const bound = values.map(bindable);
    try {
      if (wants === "nothing" || !statement.reader) {
        const { changes, lastInsertRowid } = statement.run(bound);
        return { columns: [], rows: [], changes, lastInsertRowid: Number(lastInsertRowid) };
      }
      const rows = readRows(statement.raw(), bound, wants);
      // Asked afterwards: running a statement prepares it again if a table has changed.
      const columns = rows.length > 0 ? statement.columns().map(({ name }) => name) : [];
      return { columns, rows, changes: 0, lastInsertRowid: 0 };
    } catch (error) {
      throw translate(error);
    }
  }

  script(text: string): void {
    try {
      this.#database.exec(text);
    } catch (error) {
      throw translate(error);
    }
  }

  close(): void {
    this.#database.close();
  }

  #prepare(parts: readonly string[]): Statement {
    const text = parts.join("?");
    try {
      const statement = this.#statements.get(text) ?? this.#database.prepare<unknown[], Value[]>(text);
      this.#statements.set(text, statement);
      return statement;
    } catch (error) {
      throw translate(error);
    }
  }
}
