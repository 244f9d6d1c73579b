import { DatabaseError } from "../../base/errors/errors.ts";
import type { Cancellation } from "../../sandbox/cancellation.ts";
import { MAX_VALUE_LENGTH, tooLarge } from "../../sandbox/protocol.ts";
import type { Isolation } from "./api.ts";

export type Dialect = "sqlite" | "postgres";

export const dialectOf = (url = ""): Dialect => (/^postgres(?:ql)?:/.test(url) ? "postgres" : "sqlite");

export interface Limits {
  readonly poolSize: number;
  /** In milliseconds. */
  readonly statementTimeout: number;
}

/** `json` is a decoded column on the way out, and an array on the way in. A list is a PostgreSQL array. */
export type Value = string | number | bigint | boolean | null | Uint8Array | { readonly json: string } | Value[];

export const isJson = (value: Value | undefined): value is { readonly json: string } =>
  typeof value === "object" && value !== null && "json" in value;

export interface Query {
  /** The text around the values, as each database writes its placeholders differently. One part has its own. */
  readonly parts: readonly string[];
  readonly values: readonly Value[];
  readonly wants: "all" | "first" | "nothing";
  /** `decoded` is `database.decode`. `raw` is that too on PostgreSQL, but with times as its own text. */
  readonly form?: "decoded" | "raw" | undefined;
  /** In place of the limit on a result that goes to a handler whole. */
  readonly maxMegabytes?: number;
}

export interface Result {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Value[])[];
  readonly changes: number;
  readonly lastInsertRowid: number | bigint;
}

export interface Access {
  readonly readOnly: boolean;
  /** Gives up waiting for a connection. */
  readonly cancellation?: Cancellation;
  /** A stream lasts as long as its reader likes, so it takes none of the connections that statements wait for. */
  readonly isStream?: boolean;
  readonly isolation?: Isolation | undefined;
  /** Stands for the code that asks. Its transactions are expected to resemble each other. */
  readonly origin?: object;
}

/** A query that is read a batch at a time. It ends with its session, which does one thing at a time. */
export interface Cursor {
  /** Gives no rows at the end. */
  read(): Promise<Result>;
  close(): Promise<void>;
}

/** An open transaction. It has a connection to itself until it commits or rolls back. */
export interface Session {
  execute(query: Query): Promise<Result>;
  /** In a transaction that may write, for a caller that may not. Throws a `ReadOnlyViolation`, and the rest goes on. */
  executeReadOnly(query: Query): Promise<Result>;
  /** The query may only read, also where the transaction `mayWrite`. */
  openCursor(query: Query, mayWrite: boolean): Promise<Cursor>;
  /** Runs the runtime's own SQL, which may be several statements. */
  script(text: string): Promise<void>;
  /** Runs a `create table if not exists` so that the table is there for this transaction's next statement. */
  ensureTable(definition: string): Promise<void>;
  /** If it fails, the transaction has been rolled back. */
  commit(): Promise<void>;
  /** Does nothing once the transaction has ended. */
  rollback(): Promise<void>;
}

export interface MigrationSession extends Session {
  /** Runs a statement of the migration's. */
  run(text: string): Promise<void>;
}

export interface MigrationTerms {
  /** Only SQLite heeds it. */
  readonly foreignKeys: boolean;
  /** If not, each statement that is `run` commits by itself. */
  readonly inTransaction: boolean;
}

export interface Driver {
  readonly dialect: Dialect;
  /** The result of a read that is sure to be quick. Anything else gives nothing, and is for `execute`. */
  readAtOnce?(query: Query): Result | undefined;
  execute(query: Query, access: Access): Promise<Result>;
  begin(access: Access): Promise<Session>;
  /** A transaction with no statement timeout, which no other migration runs beside. */
  beginMigration(terms: MigrationTerms): Promise<MigrationSession>;
  /** Creates nothing, and does not wait for a writer. */
  hasTable(name: string): Promise<boolean>;
  /** Rejects unless the database can be used. */
  ping(): Promise<void>;
  close(): Promise<void>;
}

/** A statement tried to write through read-only access. */
export class ReadOnlyViolation extends Error {}

export const transactionEnded = (): DatabaseError => new DatabaseError("The transaction has ended");

export const notAQuery = (): DatabaseError =>
  new DatabaseError("db.stream takes a query that only reads. For a statement that writes, use db.all or db.run.");

export const timedOut = (limit: number): DatabaseError =>
  new DatabaseError(`The statement did not finish within database.statementTimeout (${limit}ms)`);

export const waitedTooLong = (limit: number): DatabaseError =>
  new DatabaseError(`Another writer held the database for longer than database.statementTimeout (${limit}ms)`);

/** The database cannot be reached or opened, for a reason that has a known cure. */
export class CannotConnect extends Error {
  constructor(
    message: string,
    readonly fix: string,
  ) {
    super(message);
  }
}

/** A statement of the runtime's own. */
export const statement =
  (wants: Query["wants"]) =>
  (parts: readonly string[], ...values: Value[]): Query => ({ parts: [...parts], values, wants });

const MAX_ROWS = 100_000;

export function sizeOfRow(row: readonly Value[]): number {
  let size = 0;
  for (const cell of row) {
    if (typeof cell === "string" || cell instanceof Uint8Array) size += cell.length;
    else if (isJson(cell)) size += cell.json.length;
    else size += Array.isArray(cell) ? sizeOfRow(cell) : 1;
  }
  return size;
}

/** Gathers a result's rows as they come, and throws at the first that is one too many. */
export class Rows {
  readonly list: Value[][] = [];
  #size = 0;

  constructor(private readonly maxMegabytes?: number) {}

  add(row: Value[]): void {
    this.#size += sizeOfRow(row);
    if (this.maxMegabytes === undefined) {
      if (this.#size > MAX_VALUE_LENGTH) throw tooLarge("The query's result");
    } else if (this.#size > this.maxMegabytes * 2 ** 20)
      throw new RangeError(`A batch of the query's rows is larger than the limit of ${this.maxMegabytes}MB`);
    if (this.list.push(row) > MAX_ROWS)
      throw new RangeError(`A query may return at most ${MAX_ROWS} rows. Add a limit, or use db.stream.`);
  }
}
