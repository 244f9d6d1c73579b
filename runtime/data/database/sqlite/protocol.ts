import type { WireError } from "../../../base/errors/wire.ts";
import type { MigrationTerms, Query, Result } from "../driver.ts";

export type Request =
  /** A statement outside any transaction. `deadline` is when a write stops waiting for the lock. */
  | { readonly type: "alone"; readonly query: Query; readonly deadline?: number }
  | { readonly type: "begin"; readonly deadline?: number; readonly migration?: MigrationTerms }
  /** Begins the transaction that the host's thread has just rolled back, and whose gate it still holds. */
  | { readonly type: "takeOver"; readonly deadline: number }
  /** Copies the log into the file, as SQLite does by itself after this connection's own commits. */
  | { readonly type: "checkpoint" }
  /** A statement of a migration that has no transaction. */
  | { readonly type: "outside"; readonly text: string }
  | { readonly type: "query"; readonly query: Query; readonly mustOnlyRead?: boolean }
  | { readonly type: "open"; readonly cursor: number; readonly query: Query }
  | { readonly type: "read" | "close"; readonly cursor: number }
  | { readonly type: "script"; readonly text: string }
  | { readonly type: "commit" | "rollback" };

export type Answer = Result | { readonly error: WireError } | { readonly writes: true };

/** The next answers to the batch in hand, in order. */
export interface Report {
  readonly answers: readonly Answer[];
  readonly done: boolean;
}

export interface Setup {
  readonly path: string;
  readonly readOnly: boolean;
  readonly statementTimeout: number;
  readonly state: Int32Array;
}

/** Indexes into `state`. Requests are numbered from 1 in their batch, and 0 is none. */
export const RUNNING = 0;
export const STOP_AFTER = 1;
/** Not 0 if the last transaction left the connection with a temporary table, view or trigger. */
export const HAS_TEMPORARY = 2;
/** Put in RUNNING once nobody waits for the statement. Whichever side changes RUNNING first decides its fate. */
export const ABANDONED = -1;

/** The clock of a `deadline`, which all threads share. Under the test kit, `Date` runs ahead in only one. */
export const sharedNow = (): number => performance.timeOrigin + performance.now();
