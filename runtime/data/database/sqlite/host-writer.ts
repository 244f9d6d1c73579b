import type Sqlite from "better-sqlite3";
import { LRUCache } from "lru-cache";
import type { Query } from "../driver.ts";
import { SqliteConnection, trustsLastRowid } from "../sqlite-connection.ts";
import { isBoundedWrite, programOf, REST_FACTOR, setsLastRowid, withHiddenValues } from "./bounded.ts";
import { SchemaWatch } from "./schema-watch.ts";
import { AT_ONCE } from "./write-lock.ts";

/** A statement that is sure to be quick. */
export interface Plan {
  /** What to run in its place. */
  readonly parts: readonly [string];
  readonly columns: readonly Sqlite.ColumnDefinition[];
}

interface Opened {
  readonly connection: SqliteConnection;
  readonly schema: SchemaWatch;
  readonly logState: Sqlite.Statement<[], { log: bigint }>;
}

/** Keeps from this thread what would be slow even to prepare: only one short statement is looked at. */
const CANDIDATE = /^\s*(?:select|insert|update|delete|replace)\b(?!.*\bselect\b).{0,2000}$/is;
/** SQLite's own threshold. */
const CHECKPOINT_PAGES = 1000;
const LOOK_EVERY_MS = 2;
const SLOW_MS = 50;

/** The host thread's own connection for transactions. It never waits for a lock, and leaves checkpoints to the thread. */
export class HostWriter {
  readonly #plans = new LRUCache<string, Plan | false>({ max: 500 });
  #opened: Opened | undefined;
  #isClosed = false;
  #restsUntil = 0;
  #lookedAt = 0;
  /** How long the log was when it was last checkpointed, or 0 if it has begun afresh since. */
  #checkpointedPages = 0;

  constructor(
    private readonly path: string,
    private readonly statementTimeout: number,
  ) {}

  /** Only between `begin` and the transaction's end. */
  get connection(): SqliteConnection {
    return this.#open().connection;
  }

  /** A step was slow not long ago. */
  get isResting(): boolean {
    return performance.now() < this.#restsUntil;
  }

  get isInTransaction(): boolean {
    return this.#opened?.connection.inTransaction ?? false;
  }

  /** Gives false if the writer thread should try instead, which can wait and can say what is wrong. */
  begin(): boolean {
    if (this.isResting) return false;
    try {
      const { connection, schema } = this.#open();
      connection.lock(AT_ONCE);
      if (schema.hasChanged()) this.#plans.clear();
      return true;
    } catch {
      this.release();
      return false;
    }
  }

  rollBackKeepingGate(): void {
    if (this.isInTransaction) this.#orDisconnect(() => this.connection.script("rollback"));
  }

  /** Rolls back what has not been committed. */
  release(): void {
    this.#orDisconnect(() => this.#opened?.connection.unlock());
  }

  /** Inside a transaction. */
  planFor({ parts, values }: Query): Plan | undefined {
    const text = parts.join("?");
    const plan = this.#plans.get(text) ?? (CANDIDATE.test(text) && this.#judge(text, values.length));
    return plan || undefined;
  }

  /** The same question, while the writer thread has the transaction. */
  couldRun(query: Query): boolean {
    try {
      if (this.#open().schema.hasChanged()) this.#plans.clear();
      return this.planFor(query) !== undefined;
    } catch {
      return false;
    }
  }

  /** A bounded step can still meet a huge row or a slow disk. */
  timed<T>(step: () => T): T {
    const began = performance.now();
    try {
      return step();
    } finally {
      const ended = performance.now();
      if (ended - began > SLOW_MS) this.#restsUntil = ended + (ended - began) * REST_FACTOR;
    }
  }

  /** True once for every thousand pages that are added to the log. */
  needsCheckpoint(): boolean {
    if (performance.now() - this.#lookedAt < LOOK_EVERY_MS) return false;
    this.#lookedAt = performance.now();
    const pages = this.#logPages();
    if (pages < this.#checkpointedPages) this.#checkpointedPages = 0;
    if (pages - this.#checkpointedPages < CHECKPOINT_PAGES) return false;
    this.#checkpointedPages = pages;
    return true;
  }

  close(): void {
    this.#isClosed = true;
    this.#disconnect();
  }

  #logPages(): number {
    try {
      return Number(this.#opened?.logState.get()?.log ?? 0);
    } catch {
      // The next commit asks again.
      return this.#checkpointedPages;
    }
  }

  #judge(text: string, parameters: number): Plan | false {
    const { database } = this.connection;
    let plan: Plan | false = false;
    try {
      const hidden = withHiddenValues(text);
      const sequence = database.prepare<[], bigint>(
        "select rootpage from sqlite_schema where name = 'sqlite_sequence'",
      );
      const program = programOf(database, hidden, parameters);
      // An id that is left from an earlier statement would differ between the two connections.
      const givesOwnId = !trustsLastRowid(text) || setsLastRowid(program);
      if (givesOwnId && isBoundedWrite(program, sequence.pluck().get())) {
        // As it was written, since a column may be named after its text, and a plus may mend a mistake.
        const written = database.prepare(text);
        plan = { parts: [hidden], columns: written.reader ? written.columns() : [] };
      }
    } catch {
      // The thread says what is wrong with it.
    }
    this.#plans.set(text, plan);
    return plan;
  }

  #open(): Opened {
    if (this.#opened) return this.#opened;
    if (this.#isClosed) throw new Error("The database is closed");
    const connection = new SqliteConnection(this.path, false, this.statementTimeout, 0);
    try {
      const { database } = connection;
      database.pragma("wal_autocheckpoint = 0");
      connection.createRowidTable();
      const logState = database.prepare<[], { log: bigint }>("pragma main.wal_checkpoint(noop)");
      this.#opened = { connection, schema: new SchemaWatch(database), logState };
      return this.#opened;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  /** Closing rolls back too, and the next transaction gets a new connection. */
  #orDisconnect(rollBack: () => void): void {
    try {
      rollBack();
    } catch {
      this.#disconnect();
    }
  }

  #disconnect(): void {
    this.#opened?.connection.close();
    this.#opened = undefined;
  }
}
