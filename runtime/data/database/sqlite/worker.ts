// The entry of a thread that holds one SQLite connection. It is sent a batch of requests at a time, or null to end.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { DatabaseError } from "../../../base/errors/errors.ts";
import { toWire } from "../../../base/errors/wire.ts";
import { type MigrationTerms, type Query, ReadOnlyViolation, type Result, transactionEnded } from "../driver.ts";
import { SqliteConnection } from "../sqlite-connection.ts";
import { SqliteCursor } from "./cursor.ts";
import {
  ABANDONED,
  type Answer,
  HAS_TEMPORARY,
  type Report,
  type Request,
  RUNNING,
  type Setup,
  STOP_AFTER,
} from "./protocol.ts";

/** How long finished reads may wait for their batch-mates. A write is reported at once, as it cannot be run again. */
const HOLD_MS = 2;
const NOTHING: Result = { columns: [], rows: [], changes: 0, lastInsertRowid: 0 };

const { path, readOnly, statementTimeout, state } = workerData as Setup;
const port = parentPort as MessagePort;
let connection: SqliteConnection | undefined;
let migration: MigrationTerms | undefined;
/** Whether a migration has left its transaction, to run statements by themselves. */
let isOutside = false;
const cursors = new Map<number, SqliteCursor>();

function closeCursors(): void {
  for (const cursor of cursors.values()) cursor.close();
  cursors.clear();
}

function quit(): never {
  closeCursors();
  connection?.close();
  process.exit();
}

/** Runs a statement where the main thread can time it. One that it has given up on is rolled back, by closing. */
function timed<T>(number: number, work: () => T): T {
  if (Atomics.compareExchange(state, RUNNING, 0, number) === ABANDONED) quit();
  try {
    return work();
  } finally {
    if (Atomics.compareExchange(state, RUNNING, number, 0) === ABANDONED) quit();
  }
}

function watched(database: SqliteConnection, query: Query, number: number, mustOnlyRead = false): Result {
  if ((readOnly || mustOnlyRead) && !database.onlyReads(query)) throw new ReadOnlyViolation();
  return migration ? database.execute(query) : timed(number, () => database.execute(query));
}

/** Frees the connection of every query that is being read, but for the one that the request is about. */
function setCursorsAside(request: Request, number: number): void {
  if (request.type === "commit" || request.type === "rollback") closeCursors();
  if (request.type === "close") return;
  for (const [id, cursor] of cursors) {
    if (request.type === "read" && request.cursor === id) continue;
    while (cursor.isLive) timed(number, () => cursor.setBatchAside());
  }
}

function useCursor(database: SqliteConnection, request: Extract<Request, { cursor: number }>, number: number): Result {
  const cursor = cursors.get(request.cursor);
  if (request.type === "open") cursors.set(request.cursor, new SqliteCursor(database.iterate(request.query)));
  else if (!cursor) throw transactionEnded();
  else if (request.type === "read") return timed(number, () => cursor.read());
  else {
    cursors.delete(request.cursor);
    cursor.close();
  }
  return NOTHING;
}

function finish(database: SqliteConnection): void {
  database.unlock();
  if (!readOnly) Atomics.store(state, HAS_TEMPORARY, Number(database.hasTemporaryObjects()));
  if (migration) database.script("pragma foreign_keys = on");
  migration = undefined;
  isOutside = false;
}

function runOutside(database: SqliteConnection, text: string): void {
  if (!isOutside) database.script("commit");
  isOutside = true;
  database.scriptAlone(text);
}

function comeBackIn(database: SqliteConnection): void {
  if (database.inTransaction) throw new DatabaseError("it begins a transaction and does not commit it");
  isOutside = false;
  database.lock(Number.POSITIVE_INFINITY);
}

function checkForeignKeys(database: SqliteConnection): void {
  const [broken] = database.execute({ parts: ["pragma foreign_key_check"], values: [], wants: "first" }).rows;
  if (!broken) return;
  const message = `a row of ${broken[0]} would refer to a row of ${broken[2]} that does not exist`;
  throw new DatabaseError(message, "foreign_key_violation");
}

function perform(database: SqliteConnection, request: Request, number: number): Result {
  setCursorsAside(request, number);
  if (isOutside && request.type !== "outside" && request.type !== "rollback") comeBackIn(database);
  if (request.type === "alone") {
    if (readOnly) return watched(database, request.query, number);
    // In a transaction, so that a write which ends after its timeout does not commit.
    database.lock(request.deadline ?? 0);
    try {
      const result = watched(database, request.query, number);
      database.script("commit");
      return result;
    } finally {
      finish(database);
    }
  }
  if (request.type === "begin") {
    ({ migration } = request);
    if (migration?.foreignKeys === false) database.script("pragma foreign_keys = off");
    if (readOnly) database.script("begin");
    else database.lock(request.deadline ?? Number.POSITIVE_INFINITY);
  } else if (request.type === "takeOver") database.lock(request.deadline, "takeOver");
  else if (request.type === "checkpoint") database.script("pragma wal_checkpoint(passive)");
  else if (request.type === "rollback") finish(database);
  else if (request.type === "outside") runOutside(database, request.text);
  // SQLite ends a transaction by itself on some errors. What came next would then commit alone.
  else if (!database.inTransaction) throw transactionEnded();
  else if (request.type === "query") return watched(database, request.query, number, request.mustOnlyRead);
  else if ("cursor" in request) return useCursor(database, request, number);
  else if (request.type === "script") database.script(request.text);
  else {
    if (migration?.foreignKeys === false) checkForeignKeys(database);
    database.script("commit");
    finish(database);
  }
  return NOTHING;
}

function answer(request: Request, number: number): Answer {
  try {
    connection ??= new SqliteConnection(path, readOnly, statementTimeout);
    return perform(connection, request, number);
  } catch (error) {
    return error instanceof ReadOnlyViolation ? { writes: true } : { error: toWire(error) };
  }
}

port.on("message", (batch: readonly Request[] | null) => {
  if (!batch) quit();
  const answers: Answer[] = [];
  let reported = performance.now();
  for (const [index, request] of batch.entries()) {
    const last = Atomics.load(state, STOP_AFTER);
    if (last !== 0 && index >= last) break;
    if (answers.length > 0 && (!readOnly || performance.now() - reported > HOLD_MS)) {
      port.postMessage({ answers: answers.splice(0), done: false } satisfies Report);
      reported = performance.now();
    }
    answers.push(answer(request, index + 1));
  }
  // Nobody's answer waits for the log. But the host's thread, which writes only while this one is idle, must.
  if (!isOutside && connection?.log?.isDue()) {
    port.postMessage({ answers: answers.splice(0), done: false } satisfies Report);
    connection.log.trim();
  }
  port.postMessage({ answers, done: true } satisfies Report);
});
