import type { Cancellation } from "../sandbox/cancellation.ts";

export type Value = string | number | bigint | boolean | null | Uint8Array;

export interface Query {
  /** The text around the values, as each database writes its placeholders differently. */
  readonly parts: readonly string[];
  readonly values: readonly Value[];
  readonly wants: "all" | "first" | "nothing";
}

export interface Result {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Value[])[];
  readonly changes: number;
  readonly lastInsertRowid: number;
}

export interface Access {
  readonly readOnly: boolean;
  /** Gives up waiting for a connection. */
  readonly cancellation?: Cancellation;
}

/** An open transaction. It has a connection to itself until it commits or rolls back. */
export interface Session {
  execute(query: Query): Promise<Result>;
  /** Runs the runtime's own SQL, which may be several statements. */
  script(text: string): Promise<void>;
  commit(): Promise<void>;
  /** Does nothing once the transaction has ended. */
  rollback(): Promise<void>;
}

export interface Driver {
  execute(query: Query, access: Access): Promise<Result>;
  begin(access: Access): Promise<Session>;
  close(): Promise<void>;
}

/** A statement tried to write through read-only access. */
export class ReadOnlyViolation extends Error {}

export const MAX_ROWS = 100_000;
