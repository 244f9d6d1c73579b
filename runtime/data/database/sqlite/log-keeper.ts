import { statSync } from "node:fs";
import type Sqlite from "better-sqlite3";

const LOG_BYTES = 16 * 2 ** 20;
const LOOK_EVERY_MS = 20;
const FIRST_PATIENCE_MS = 1000;

/**
 * SQLite starts its write-ahead log afresh only at a moment when nobody reads it. While reads overlap there is no such
 * moment, so once the log is large, writers stand still until the reads that use it have ended.
 */
export class LogKeeper {
  #lookedAt = 0;
  #size = 0;
  #failures = 0;
  #limit = LOG_BYTES;

  constructor(
    private readonly database: Sqlite.Database,
    /** In milliseconds. */
    private readonly longestWait: number,
  ) {}

  /** Whether the log is large enough to `trim`. It looks only now and then. */
  isDue(): boolean {
    if (this.database.inTransaction || performance.now() - this.#lookedAt < LOOK_EVERY_MS) return false;
    this.#lookedAt = performance.now();
    this.#size = statSync(`${this.database.name}-wal`, { throwIfNoEntry: false })?.size ?? 0;
    if (this.#size < LOG_BYTES) this.#forgetFailures();
    return this.#size >= this.#limit;
  }

  trim(): void {
    if (this.#checkpoint()) this.#forgetFailures();
    else {
      // A stream may be read for an hour. Writers must not keep waiting for it.
      this.#failures++;
      this.#limit = this.#size * 1.5;
    }
  }

  #forgetFailures(): void {
    this.#failures = 0;
    this.#limit = LOG_BYTES;
  }

  #checkpoint(): boolean {
    const patience = Math.min(this.longestWait, FIRST_PATIENCE_MS * 2 ** this.#failures);
    try {
      this.database.pragma(`busy_timeout = ${Math.ceil(patience)}`);
      return Number(this.database.pragma("wal_checkpoint(truncate)", { simple: true })) === 0;
    } catch {
      // A full disk, which the next write reports.
      return false;
    } finally {
      this.database.pragma("busy_timeout = 0");
    }
  }
}
