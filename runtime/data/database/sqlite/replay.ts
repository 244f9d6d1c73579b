// Runs a transaction's steps again on another connection, and sees that each gives what the handler was told.
import { isDeepStrictEqual } from "node:util";
import { DatabaseError } from "../../../base/errors/errors.ts";
import type { Query, Result, Session } from "../driver.ts";

export type Step = { readonly script: string } | { readonly query: Query; readonly outcome: Result | Error };

const SERIALIZATION_FAILURE = "40001";

/** Bytes come from another thread as a plain Uint8Array, and from this one as a Buffer. */
function comparable(outcome: Result | Error): unknown {
  if (outcome instanceof Error) return outcome.message;
  const rows = outcome.rows.map((row) => row.map((cell) => (cell instanceof Uint8Array ? Buffer.from(cell) : cell)));
  return [rows, outcome.changes, outcome.lastInsertRowid];
}

async function repeat(step: Step, session: Session): Promise<void> {
  if ("script" in step) return session.script(step.script);
  const outcome = await session.execute(step.query).catch((error: Error) => error);
  if (isDeepStrictEqual(comparable(outcome), comparable(step.outcome))) return;
  if (outcome instanceof Error && !(outcome instanceof DatabaseError)) throw outcome;
  const message =
    "The transaction was rolled back, as another program changed the rows that it had used. Run it again.";
  throw new DatabaseError(message, "query_failed", [], SERIALIZATION_FAILURE);
}

/** If it fails, the session has been rolled back. */
export async function replay(steps: readonly Step[], session: Session): Promise<void> {
  try {
    await Promise.all(steps.map((step) => repeat(step, session)));
  } catch (error) {
    await session.rollback();
    throw error;
  }
}
