import { setTimeout as sleep } from "node:timers/promises";
import type Sqlite from "better-sqlite3";
import { UserError } from "../../../base/config/problem.ts";
import { ServiceUnavailable } from "../../../base/errors/errors.ts";
import { noteProgress } from "../../../base/logging/progress.ts";
import { isBusy } from "../../database/sqlite/write-lock.ts";
import { openSqlite } from "../../database/sqlite-connection.ts";
import { FORMAT_VERSION, requireKnownFormat } from "../format.ts";

const TABLES = `
create table kv (key text primary key, value text not null, expires integer) without rowid;
create index kv_expiry on kv (expires) where expires is not null;

-- "rank" orders a bucket: by priority, due time, end of lease or end of retention.
create table jobs (
  seq integer primary key autoincrement, id text not null unique, queue text not null, bucket text not null,
  rank integer not null, spec text not null, attempts integer not null default 0, stalls integer not null default 0,
  token text, limitKey text, createdAt integer not null, runAt integer not null, expiresAt integer,
  startedAt integer, finishedAt integer, expired integer not null default 0, abandoned integer not null default 0, result text, progress text,
  payload text not null
);
create index jobs_order on jobs (queue, bucket, rank);
create index jobs_by_key on jobs (queue, limitKey, bucket, rank) where limitKey is not null;
create index jobs_expiry on jobs (queue, expiresAt) where expiresAt is not null and bucket in ('scheduled', 'ready', 'parked');
create table queues (
  name text primary key, paused integer not null default 0, enqueued integer not null default 0,
  completed integer not null default 0, retried integer not null default 0, dead integer not null default 0,
  waited integer not null default 0, ran integer not null default 0, attempts integer not null default 0
) without rowid;
-- Recent starts under a throttle, and the keys that wait for one to pass. The key of a whole queue is ''.
create table starts (queue text not null, key text not null, ends integer not null, count integer not null);
create index starts_by_key on starts (queue, key, ends);
create table throttled (queue text not null, key text not null, until integer not null, primary key (queue, key)) without rowid;

create table records (
  seq integer primary key autoincrement, collection text not null, id text not null, version integer not null,
  label text, expires integer, unique (collection, id)
);
create index records_order on records (collection);
create index records_by_label on records (collection, label);
create index records_expiry on records (expires) where expires is not null;
create table fields (
  record integer not null references records on delete cascade, name text not null, value text not null,
  primary key (record, name)
) without rowid;

create table logs (name text primary key, epoch text not null, last integer not null, expires integer not null) without rowid;
create table entries (
  log text not null references logs on delete cascade, position integer not null, at integer not null, text text not null,
  primary key (log, position)
) without rowid;

create table messages (seq integer primary key autoincrement, sender text not null, topic text not null, text text not null, at integer not null);
`;

/** Release 0.1.0 lacks these, and opens a file that has them. */
const ADDED_TABLES = `
-- The jobs of each ordered key that are waiting, running or dead.
create table if not exists ordered (queue text not null, key text not null, seq integer not null, primary key (queue, key, seq)) without rowid;
`;

const LOCK_WAIT_MS = 5000;
const LONGEST_PAUSE_MS = 8;
/** Pages have 4KB. */
const NEW_FILE_PAGES = 256;
const KEPT_PAGES = 1024;
const MOST_PAGES_REWRITTEN = 16_384;

function translated(error: unknown): unknown {
  if (!/^SQLITE_(FULL|IOERR|BUSY|READONLY|CANTOPEN)/.test(String((error as { code?: string }).code))) return error;
  return new ServiceUnavailable(`The store cannot be written: ${(error as Error).message}`, {
    code: "store_unavailable",
  });
}

type RowShape = "object" | "tuple" | "value";

/** The embedded store's SQLite file. Statements are prepared once, by their text. */
export class StoreFile {
  readonly #database: Sqlite.Database;
  /** A statement remembers the shape of its rows, so each shape has statements of its own. */
  readonly #statements: Record<RowShape, Map<string, Sqlite.Statement>> = {
    object: new Map(),
    tuple: new Map(),
    value: new Map(),
  };
  readonly #transaction: (work: () => unknown) => unknown;

  #instant: number | undefined;
  /** The last of the writes that wait for another program's lock. */
  #lastInLine: Promise<void> | undefined;
  #isShrinking = false;

  constructor(
    path: string,
    private readonly clock: () => number,
  ) {
    try {
      this.#database = openSqlite(path);
      // A checkpoint waits for the disk. At the default of 1,000 pages, a busy queue would do little else.
      this.#database.pragma("wal_autocheckpoint = 10000");
      this.#transaction = this.#database.transaction((work: () => unknown) => {
        this.#instant = clock();
        try {
          return work();
        } finally {
          this.#instant = undefined;
        }
      }).immediate;
      this.#transaction(() => {
        const version = Number(this.#database.pragma("user_version", { simple: true }));
        requireKnownFormat(version, path);
        if (version === 0) this.#database.exec(`${TABLES} pragma user_version = ${FORMAT_VERSION};`);
        this.#database.exec(ADDED_TABLES);
      });
      // From here on, a wait for another program's lock must not hold up this thread.
      this.#database.pragma("busy_timeout = 0");
      if (this.#pages("page_count") < NEW_FILE_PAGES) this.#makeShrinkable();
    } catch (error) {
      if (error instanceof UserError) throw error;
      const fix = "Check that this user may write there, or set store.url to use Redis.";
      throw new UserError(`the store ${path} cannot be opened: ${(error as Error).message}`, fix);
    }
  }

  /** Time stands still within a transaction, as it does in a Redis script. */
  now(): number {
    return this.#instant ?? this.clock();
  }

  /** Gives how many rows it changed. */
  run(sql: string, ...values: unknown[]): number {
    return this.#prepare(sql).run(...values).changes;
  }

  get<Row>(sql: string, ...values: unknown[]): Row | undefined {
    return this.#prepare(sql).get(values) as Row | undefined;
  }

  all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.#prepare(sql).all(values) as Row[];
  }

  /** Reads only as far as the caller goes. Nothing may be written meanwhile. */
  each<Row>(sql: string, ...values: unknown[]): Iterable<Row> {
    return this.#prepare(sql).iterate(values) as Iterable<Row>;
  }

  /** Rows as arrays, which are quicker to make. */
  tuples<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.#prepare(sql, "tuple").all(values) as Row[];
  }

  /** The first column of the first row. */
  value<T>(sql: string, ...values: unknown[]): T | undefined {
    return (this.#prepare(sql, "value").get(values) ?? undefined) as T | undefined;
  }

  /** Takes the write lock first, so that it cannot fail half-way. Writes that have to wait for it keep their order. */
  write<T>(work: () => T): Promise<T> {
    noteProgress();
    if (this.#lastInLine) return this.#writeInTurn(work);
    try {
      return Promise.resolve(this.#transaction(work) as T);
    } catch (error) {
      return isBusy(error) ? this.#writeInTurn(work) : Promise.reject(translated(error));
    }
  }

  /** Gives some free pages back to the disk, if there are many. Gives whether there is more to give. */
  shrink(): boolean {
    const free = this.#pages("freelist_count");
    const all = this.#pages("page_count");
    this.#isShrinking = free > (this.#isShrinking ? KEPT_PAGES : Math.max(4 * KEPT_PAGES, all / 2));
    if (!this.#isShrinking) return false;
    if (this.#pages("auto_vacuum") === 0) {
      // Release 0.1.0 made the file. It has to be written anew once, which waits until that is quick.
      if (all - free <= MOST_PAGES_REWRITTEN) this.#makeShrinkable();
      return false;
    }
    return this.#unlessBusy(`pragma incremental_vacuum(${KEPT_PAGES}); pragma wal_checkpoint(passive)`);
  }

  #pages(pragma: string): number {
    return Number(this.#database.pragma(pragma, { simple: true }));
  }

  #makeShrinkable(): void {
    if (this.#pages("auto_vacuum") === 0)
      this.#unlessBusy("pragma auto_vacuum = incremental; vacuum; pragma wal_checkpoint(truncate)");
  }

  /** Gives whether it ran. */
  #unlessBusy(sql: string): boolean {
    try {
      this.#database.exec(sql);
      return true;
    } catch (error) {
      if (!isBusy(error)) throw error;
      return false;
    }
  }

  #writeInTurn<T>(work: () => T): Promise<T> {
    const deadline = performance.now() + LOCK_WAIT_MS;
    const turn = (this.#lastInLine ?? Promise.resolve()).then(async () => {
      for (let pause = 1; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
        try {
          return this.#transaction(work) as T;
        } catch (error) {
          if (!isBusy(error) || performance.now() > deadline) throw translated(error);
        }
        await sleep(pause);
      }
    });
    const leave = (): void => {
      if (this.#lastInLine === place) this.#lastInLine = undefined;
    };
    const place = turn.then(leave, leave);
    this.#lastInLine = place;
    return turn;
  }

  close(): void {
    this.#database.close();
  }

  #prepare(sql: string, shape: RowShape = "object"): Sqlite.Statement {
    let statement = this.#statements[shape].get(sql);
    if (!statement) {
      statement = this.#database.prepare(sql);
      if (shape === "tuple") statement.raw();
      if (shape === "value") statement.pluck();
      this.#statements[shape].set(sql, statement);
    }
    return statement;
  }
}
