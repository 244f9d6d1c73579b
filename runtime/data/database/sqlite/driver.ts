import { existsSync } from "node:fs";
import { ServiceUnavailable } from "../../../base/errors/errors.ts";
import type { Cancellation } from "../../../sandbox/cancellation.ts";
import {
  type Access,
  type Driver,
  type Limits,
  type MigrationSession,
  type MigrationTerms,
  type Query,
  ReadOnlyViolation,
  type Result,
  type Session,
  statement,
  waitedTooLong,
} from "../driver.ts";
import { Semaphore } from "../semaphore.ts";
import { Habits } from "./habits.ts";
import { HostSession } from "./host-session.ts";
import { HostWriter } from "./host-writer.ts";
import { Lookups } from "./lookups.ts";
import { type Request, sharedNow } from "./protocol.ts";
import { Readers } from "./readers.ts";
import { SqliteThread, type ThreadOptions } from "./thread.ts";
import { sessionOn } from "./thread-session.ts";

/** Saves the commonest writes a trip to a reader. Of any other statement, SQLite is the judge. */
const PLAINLY_WRITES = /^\s*(?:insert|update|delete|replace)\b/i;

/**
 * Writers queue, and write one at a time. Reads use other connections, so they neither wait for a transaction nor see
 * inside it. Each connection is a thread, except for the two that run what is sure to be quick (`Lookups` and
 * `HostWriter`). All are opened on first use, so an app with no SQL gets neither a thread nor a file.
 */
export class SqliteDriver implements Driver {
  readonly dialect = "sqlite";
  readonly #options: ThreadOptions;
  readonly #readers: Readers;
  readonly #lookups: Lookups;
  readonly #hostWriter: HostWriter;
  readonly #habits: Habits;
  readonly #writing = new Semaphore();
  readonly #reading: Semaphore;
  readonly #streaming: Semaphore;
  #writerThread: SqliteThread | undefined;
  /** When a transaction of this process last got the lock. */
  #lockedAt = 0;

  constructor(path: string, { poolSize, statementTimeout }: Limits, onDamaged: () => void) {
    this.#options = { path, statementTimeout, onDamaged, readOnly: false };
    this.#readers = new Readers({ ...this.#options, readOnly: true }, poolSize);
    this.#reading = new Semaphore(poolSize);
    this.#streaming = new Semaphore(poolSize);
    this.#lookups = new Lookups(path);
    this.#hostWriter = new HostWriter(path, statementTimeout);
    this.#habits = new Habits(this.#hostWriter);
  }

  readAtOnce(query: Query): Result | undefined {
    return this.#lookups.find(query);
  }

  async execute(query: Query, { readOnly, cancellation }: Access): Promise<Result> {
    if (readOnly || !PLAINLY_WRITES.test(query.parts[0] ?? "")) {
      try {
        return await this.#readers.read(query, cancellation);
      } catch (error) {
        if (readOnly || !(error instanceof ReadOnlyViolation)) throw error;
      }
    }
    const deadline = await this.#queueToWrite(cancellation);
    try {
      // Not awaited: the thread keeps the order, so the next writer may join the same batch.
      return this.#writer.send({ type: "alone", query, deadline }, cancellation);
    } finally {
      this.#writing.release();
    }
  }

  async begin({ readOnly, cancellation, isStream, origin }: Access): Promise<Session> {
    if (!readOnly) {
      const deadline = await this.#queueToWrite(cancellation);
      const session =
        this.#beginHere(origin) ?? this.#habits.watch(await this.#beginOnThread({ type: "begin", deadline }), origin);
      this.#lockedAt = performance.now();
      return session;
    }
    const reading = isStream ? this.#streaming : this.#reading;
    await reading.acquire(cancellation);
    const thread = this.#readers.take();
    return sessionOn(thread, { type: "begin" }, () => {
      this.#readers.giveBack(thread);
      reading.release();
    });
  }

  async beginMigration({ foreignKeys, inTransaction }: MigrationTerms): Promise<MigrationSession> {
    await this.#writing.acquire();
    const begin: Request = { type: "begin", migration: { foreignKeys, inTransaction } };
    const session = await this.#beginOnThread(begin);
    const runOutside = async (text: string): Promise<void> => void (await this.#writer.send({ type: "outside", text }));
    return { ...session, run: inTransaction ? session.script : runOutside };
  }

  async hasTable(name: string): Promise<boolean> {
    if (!existsSync(this.#options.path)) return false;
    const query = statement("first")`select 1 from sqlite_schema where type = 'table' and name = ${name}`;
    return (await this.#readers.read(query, undefined)).rows.length > 0;
  }

  async ping(): Promise<void> {
    if (this.#writerThread?.isLost) throw new ServiceUnavailable("A write to the database could not be stopped");
    await this.hasTable("");
  }

  /** The writer goes last, as only it can fold the log back into the file. */
  async close(): Promise<void> {
    this.#lookups.close();
    this.#hostWriter.close();
    await this.#readers.close();
    await this.#writerThread?.close();
  }

  #beginHere(origin: Access["origin"]): Session | undefined {
    if (!origin || !this.#habits.isQuick(origin)) return undefined;
    // The other connection's temporary tables and triggers do not exist for this one.
    if (!this.#writer.isIdle || this.#writer.hasTemporaryObjects || !this.#hostWriter.begin()) return undefined;
    return new HostSession(this.#hostWriter, {
      takeOver: (release) => {
        this.#habits.noteSlow(origin);
        const deadline = sharedNow() + this.#options.statementTimeout;
        return sessionOn(this.#writer, { type: "takeOver", deadline }, release);
      },
      release: () => void this.#releaseFromHere(),
    });
  }

  async #releaseFromHere(): Promise<void> {
    // One that fails, as on a full disk, loses nothing. The next write reports it.
    if (this.#hostWriter.needsCheckpoint()) await this.#writer.send({ type: "checkpoint" }).catch(() => undefined);
    this.#writing.release();
  }

  #beginOnThread(begin: Request): Promise<Session> {
    return sessionOn(this.#writer, begin, () => this.#writing.release());
  }

  /** Gives the time at which to stop waiting for other processes. A queue that moves is a burst, and nobody gives up. */
  async #queueToWrite(cancellation: Cancellation | undefined): Promise<number> {
    const { statementTimeout } = this.#options;
    const askedAt = performance.now();
    const deadline = (): number => Math.max(askedAt, this.#lockedAt) + statementTimeout;
    await this.#writing.acquire(cancellation, { deadline, error: () => waitedTooLong(statementTimeout) });
    return sharedNow() + deadline() - performance.now();
  }

  get #writer(): SqliteThread {
    this.#writerThread ??= new SqliteThread(this.#options);
    return this.#writerThread;
  }
}
