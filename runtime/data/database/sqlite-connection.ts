import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import type Sqlite from "better-sqlite3";
import { LRUCache } from "lru-cache";
import { DatabaseError, type DatabaseErrorCode, ServiceUnavailable } from "../../base/errors/errors.ts";
import { type Query, ReadOnlyViolation, type Result, Rows, type Value, waitedTooLong } from "./driver.ts";
import { sqlite } from "./sqlite/addon.ts";
import type { LiveRows } from "./sqlite/cursor.ts";
import { LogKeeper } from "./sqlite/log-keeper.ts";
import { bindingsOf, decode } from "./sqlite/values.ts";
import { isBusy, sleep, WriteLock } from "./sqlite/write-lock.ts";

type Statement = Sqlite.Statement<unknown[], Value[]>;
/** Its `add` throws at the first row that is one too many. */
export type RowList = Pick<Rows, "add" | "list">;

const CACHED_STATEMENTS = 500;
const BUSY_TIMEOUT_MS = 5000;
/** The log keeps the size of its largest transaction unless it is given one. The store's own is about 40MB. */
const LOG_BYTES = 64 * 2 ** 20;
const UPSERTS = /\bdo\s+update\b/i;
const INSERTS = /\b(?:insert|replace)\b(?!\s*\()/i;

/** Whether a statement is taken to have set the connection's last id, with no look at what that was before. */
export const trustsLastRowid = (text: string): boolean => INSERTS.test(text) && !UPSERTS.test(text);

const CODES: Record<string, DatabaseErrorCode> = {
  SQLITE_CONSTRAINT_UNIQUE: "unique_violation",
  SQLITE_CONSTRAINT_PRIMARYKEY: "unique_violation",
  SQLITE_CONSTRAINT_ROWID: "unique_violation",
  SQLITE_CONSTRAINT_NOTNULL: "not_null_violation",
  SQLITE_CONSTRAINT_CHECK: "check_violation",
};

/** What better-sqlite3 refuses before SQLite sees it, it throws as a plain RangeError or TypeError. */
const REFUSED = /^(?:The supplied SQL string|The bound string|Too (?:few|many) parameter|Missing named parameter)/;

function translate(error: unknown, readonly: boolean): unknown {
  if (!(error instanceof sqlite().SqliteError))
    return REFUSED.test((error as Error).message) ? new DatabaseError((error as Error).message) : error;
  if (error.code === "SQLITE_READONLY" && readonly) return new ReadOnlyViolation(error.message);
  // By its text, as `on delete restrict` has the code of a trigger.
  if (error.message === "FOREIGN KEY constraint failed")
    return new DatabaseError(error.message, "foreign_key_violation");
  const columns = /^(?:UNIQUE|NOT NULL) constraint failed: (?!index )(.*)/.exec(error.message)?.[1]?.split(", ") ?? [];
  const names = columns.map((column) => column.slice(column.indexOf(".") + 1));
  // A full disk, or a quota, is no fault of the statement's.
  if (/^SQLITE_(?:FULL|IOERR)/.test(error.code))
    return new ServiceUnavailable(`The database is not available just now: ${error.message}`);
  return new DatabaseError(error.message, CODES[error.code], names);
}

function readRows(statement: Statement, values: unknown, wants: Query["wants"], rows: RowList): Value[][] {
  if (wants === "first") {
    const row = statement.get(values);
    return row ? [row] : [];
  }
  for (const row of statement.iterate(values)) rows.add(row);
  return rows.list;
}

/** When two processes switch a new file to WAL at once, SQLite refuses one without waiting. */
function switchToWal(database: Sqlite.Database, patience: number): void {
  for (const deadline = Date.now() + patience; ; ) {
    try {
      database.pragma("journal_mode = wal");
      return;
    } catch (error) {
      if (!isBusy(error) || Date.now() >= deadline) throw error;
      sleep(5);
    }
  }
}

export function openSqlite(path: string, readonly = false, patience = BUSY_TIMEOUT_MS): Sqlite.Database {
  mkdirSync(dirname(path), { recursive: true });
  const database = new (sqlite())(path, { readonly, timeout: patience });
  if (!readonly) switchToWal(database, patience);
  database.pragma("synchronous = normal");
  database.pragma(`journal_size_limit = ${LOG_BYTES}`);
  return database;
}

export class SqliteConnection {
  readonly database: Sqlite.Database;
  readonly #statements = new LRUCache<string, Statement>({ max: CACHED_STATEMENTS });
  readonly #writing: { readonly lock: WriteLock; readonly log: LogKeeper } | undefined;

  constructor(
    path: string,
    readonly: boolean,
    private readonly statementTimeout: number,
    /** How long opening it may wait for another process, in milliseconds. */
    patience = BUSY_TIMEOUT_MS,
  ) {
    // A read-only connection cannot create the file.
    if (readonly) openSqlite(path).close();
    this.database = openSqlite(path, readonly, patience).defaultSafeIntegers();
    this.database.pragma("foreign_keys = on");
    if (readonly) return;
    this.#writing = { lock: new WriteLock(this.database), log: new LogKeeper(this.database, statementTimeout / 2) };
    this.database.pragma("busy_timeout = 0");
  }

  get inTransaction(): boolean {
    return this.database.inTransaction;
  }

  /** Whether the statement changes nothing, by SQLite's own account. */
  onlyReads({ parts }: Query): boolean {
    return this.#prepare(parts).readonly;
  }

  /** `known` are its columns, from a caller that watches the schema itself. */
  execute(query: Query, list: RowList = new Rows(), known?: readonly Sqlite.ColumnDefinition[]): Result {
    const { parts, wants } = query;
    const statement = this.#prepare(parts);
    const bound = bindingsOf(query);
    try {
      if (wants === "nothing" || !statement.reader) {
        if (UPSERTS.test(statement.source)) this.#forgetLastRowid();
        const { changes, lastInsertRowid } = statement.run(bound);
        // SQLite keeps the id for the connection, so after any other statement it would be another call's.
        const inserted = changes > 0 && INSERTS.test(statement.source);
        return { columns: [], rows: [], changes, lastInsertRowid: inserted ? lastInsertRowid : 0 };
      }
      const rows = readRows(statement.raw(), bound, wants, list);
      // Asked afterwards: running a statement prepares it again if a table has changed.
      const columns = known ?? statement.columns();
      // A write with `returning` gives a row for each that it changed.
      const changes = statement.readonly ? 0 : rows.length;
      return {
        columns: columns.map(({ name }) => name),
        rows: decode(rows, columns, query),
        changes,
        lastInsertRowid: 0,
      };
    } catch (error) {
      throw translate(error, this.database.readonly);
    }
  }

  /** Until its rows end, the connection can run nothing that writes. */
  iterate(query: Query): LiveRows {
    const statement = this.#prepare(query.parts);
    if (!statement.readonly || !statement.reader) throw new ReadOnlyViolation();
    const { readonly } = this.database;
    function* rows(): Generator<Value[], void> {
      try {
        yield* statement.raw().iterate(bindingsOf(query));
      } catch (error) {
        throw translate(error, readonly);
      }
    }
    return {
      rows: rows(),
      resultOf(batch) {
        const columns = statement.columns();
        return { columns: columns.map(({ name }) => name), rows: decode(batch, columns, query) };
      },
    };
  }

  /** Begins a transaction that may write, waiting until `deadline` for other processes. See `WriteLock`. */
  lock(deadline: number, how: "take" | "takeOver" = "take"): void {
    try {
      if (!this.#writing?.lock[how](deadline)) throw waitedTooLong(this.statementTimeout);
    } catch (error) {
      this.unlock();
      throw translate(error, this.database.readonly);
    }
  }

  /** Rolls back whatever has not been committed, and lets the next writer in. */
  unlock(): void {
    try {
      if (this.inTransaction) this.script("rollback");
    } finally {
      this.#writing?.lock.release();
    }
  }

  /** Runs a migration's statement outside our transaction, where it may have to wait for a lock itself. */
  scriptAlone(text: string): void {
    this.script(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
    try {
      this.script(text);
    } finally {
      this.script("pragma busy_timeout = 0");
    }
  }

  /** Only for a connection that may write. */
  get log(): LogKeeper | undefined {
    return this.#writing?.log;
  }

  script(text: string): void {
    try {
      this.database.exec(text);
    } catch (error) {
      throw translate(error, this.database.readonly);
    }
  }

  close(): void {
    this.#writing?.lock.close();
    this.database.close();
  }

  /** Made on first use, or beforehand by a connection that must not change a schema inside a transaction. */
  createRowidTable(): void {
    this.#prepare(["create temp table if not exists _no_rowid (unused)"]).run();
  }

  /** True also if that cannot be told. */
  hasTemporaryObjects(): boolean {
    try {
      return this.#prepare(["select 1 from temp.sqlite_schema where name <> '_no_rowid'"]).get() !== undefined;
    } catch {
      return true;
    }
  }

  /** An upsert that updates leaves the last id as it was, and only an insert can set it. */
  #forgetLastRowid(): void {
    this.createRowidTable();
    this.#prepare(["replace into temp._no_rowid (rowid) values (0)"]).run();
  }

  #prepare(parts: readonly string[]): Statement {
    const text = parts.join("?");
    try {
      const statement = this.#statements.get(text) ?? this.database.prepare<unknown[], Value[]>(text);
      this.#statements.set(text, statement);
      return statement;
    } catch (error) {
      throw translate(error, this.database.readonly);
    }
  }
}
