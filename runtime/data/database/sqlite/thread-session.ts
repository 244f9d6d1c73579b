import { type Result, type Session, transactionEnded } from "../driver.ts";
import type { Request } from "./protocol.ts";
import type { SqliteThread } from "./thread.ts";

/** A transaction on a thread's connection. `release` is called once, when it ends or fails to begin. */
export async function sessionOn(thread: SqliteThread, begin: Request, release: () => void): Promise<Session> {
  let open = true;
  let lastCursor = 0;
  const send = (request: Request): Promise<Result> =>
    open ? thread.send(request) : Promise.reject(transactionEnded());
  const script = async (text: string): Promise<void> => void (await send({ type: "script", text }));
  const rollback = async (): Promise<void> => {
    if (!open) return;
    open = false;
    // A lost thread cannot answer, and will never commit.
    await thread.send({ type: "rollback" }).catch(() => undefined);
    release();
  };
  const undo = async (error: unknown): Promise<never> => {
    await rollback();
    throw error;
  };
  await send(begin).catch(undo);
  return {
    execute: (query) => send({ type: "query", query }),
    executeReadOnly: (query) => send({ type: "query", query, mustOnlyRead: true }),
    async openCursor(query) {
      const cursor = ++lastCursor;
      await send({ type: "open", cursor, query });
      return {
        read: () => send({ type: "read", cursor }),
        close: async () => void (await send({ type: "close", cursor })),
      };
    },
    script,
    ensureTable: script,
    async commit() {
      await send({ type: "commit" }).catch(undo);
      open = false;
      release();
    },
    rollback,
  };
}
