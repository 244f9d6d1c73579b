// SQLite gives its write lock to whoever asks at the right moment, so a busy process can keep it for ever.
import type Sqlite from "better-sqlite3";
import { sqlite } from "./addon.ts";
import { sharedNow } from "./protocol.ts";

/** The deadline of a writer that does not wait, and does not go before one that does. */
export const AT_ONCE = 0;

const PAUSE_MS = 0.1;
const LONGEST_PAUSE_MS = 5;
const sleeper = new Int32Array(new SharedArrayBuffer(4));

export const sleep = (milliseconds: number): void => void Atomics.wait(sleeper, 0, 0, milliseconds);

export const isBusy = (error: unknown): boolean =>
  error instanceof sqlite().SqliteError && error.code.startsWith("SQLITE_BUSY");

/** Gives false if it was still busy at the deadline. It is tried at least once. */
function persist(attempt: () => unknown, deadline: number): boolean {
  for (const began = sharedNow(); ; ) {
    try {
      attempt();
      return true;
    } catch (error) {
      if (!isBusy(error)) throw error;
    }
    const now = sharedNow();
    if (now >= deadline) return false;
    sleep(Math.min(LONGEST_PAUSE_MS, PAUSE_MS + (now - began) / 50));
  }
}

/** The lock of an empty file, which the system frees if a process dies. */
class FileLock {
  readonly #file: Sqlite.Database;
  readonly #release: Sqlite.Statement;
  #take: Sqlite.Statement | undefined;

  constructor(path: string) {
    this.#file = new (sqlite())(path, { timeout: 0 });
    this.#release = this.#file.prepare("rollback");
  }

  take(deadline: number): boolean {
    return persist(() => {
      if (!this.#take) this.#file.pragma("journal_mode = memory");
      this.#take ??= this.#file.prepare("begin immediate");
      this.#take.run();
    }, deadline);
  }

  get isHeld(): boolean {
    return this.#file.inTransaction;
  }

  release(): void {
    if (this.isHeld) this.#release.run();
  }

  close(): void {
    this.#file.close();
  }
}

/**
 * A writer passes three locks, in this order:
 *
 *   turnstile   Held while it waits for the gate. One that has just committed therefore cannot go again before the one
 *               that is waiting.
 *   gate        Held until it has finished. That may outlast SQLite's own lock: while a transaction moves to another
 *               connection, and between the statements of a migration that has no transaction.
 *   SQLite's    With the gate, only a program that is not appyml can be in the way.
 */
export class WriteLock {
  readonly #turnstile: FileLock;
  readonly #gate: FileLock;
  readonly #begin: Sqlite.Statement;

  /** Its `busy_timeout` must be 0, as SQLite's own waiting backs off to a tenth of a second. */
  constructor(database: Sqlite.Database) {
    this.#turnstile = new FileLock(`${database.name}-turn`);
    this.#gate = new FileLock(`${database.name}-gate`);
    this.#begin = database.prepare("begin immediate");
  }

  /** Begins a transaction, or gives false at the deadline. In either case, `release` must follow. */
  take(deadline: number): boolean {
    return (this.#gate.isHeld || this.#passGate(deadline)) && this.takeOver(deadline);
  }

  /** The same, where another connection of this process holds the gate. */
  takeOver(deadline: number): boolean {
    return persist(() => this.#begin.run(), deadline);
  }

  release(): void {
    this.#gate.release();
  }

  close(): void {
    this.#turnstile.close();
    this.#gate.close();
  }

  #passGate(deadline: number): boolean {
    const hasTurn = this.#turnstile.take(deadline);
    try {
      // Whoever keeps the turnstile until a real deadline may be a stopped process, and must not keep all others out.
      return (hasTurn || deadline !== AT_ONCE) && this.#gate.take(deadline);
    } finally {
      this.#turnstile.release();
    }
  }
}
