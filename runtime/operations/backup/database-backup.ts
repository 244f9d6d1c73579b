// The store's instant comes first, and the database's second. Between the two no row may leave the outbox, or its job
// would be in neither.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Settings } from "../../base/config/inspection.ts";
import { UserError } from "../../base/config/problem.ts";
import { dialectOf } from "../../data/database/driver.ts";
import { sqlitePathOf } from "../../data/database/open.ts";
import { sharedNow } from "../../data/database/sqlite/protocol.ts";
import { openSqlite, SqliteConnection } from "../../data/database/sqlite-connection.ts";
import { SCHEMA_PREFIX } from "../../data/store/postgres/schema.ts";
import { PARTS } from "./manifest.ts";
import { runTool, withClient } from "./postgres.ts";

const LOCK_WAIT_MS = 30_000;
/** Writers queue behind a lock that is waited for, so each try is short. */
const POSTGRES_TRY_MS = 500;
const PAGES_AT_ONCE = 10_000;

const heldTooLong = (): UserError =>
  new UserError(`a transaction has held the database for ${LOCK_WAIT_MS / 1000}s`, "Try again when it has ended.");

async function fromSqlite(path: string, to: string, fixStore: () => Promise<void>): Promise<void> {
  const writer = new SqliteConnection(path, false, LOCK_WAIT_MS);
  const reader = openSqlite(path, true);
  try {
    try {
      writer.lock(sharedNow() + LOCK_WAIT_MS);
      await fixStore();
      // Outside a transaction, SQLite's backup starts again at each write of another connection.
      reader.exec("begin; select count(*) from sqlite_schema");
    } finally {
      writer.close();
    }
    await reader.backup(to, { progress: () => PAGES_AT_ONCE });
  } finally {
    reader.close();
  }
}

function whileOutboxIsStill<T>(url: string, work: () => Promise<T>): Promise<T> {
  return withClient(url, async (client) => {
    if (!(await client.query("select to_regclass('_outbox') as found")).rows[0].found) return work();
    for (let waited = 0; waited < LOCK_WAIT_MS; waited += POSTGRES_TRY_MS) {
      const lock = `begin; set local lock_timeout = ${POSTGRES_TRY_MS}; lock _outbox in share mode`;
      const failure = await client.query(lock).then(
        () => undefined,
        (error: Error & { code?: string }) => error,
      );
      if (!failure) return work();
      if (failure.code !== "55P03") throw failure;
      await client.query("rollback");
    }
    throw heldTooLong();
  });
}

function fromPostgres(url: string, to: string, fixStore: () => Promise<void>): Promise<void> {
  return withClient(url, async (client) => {
    const snapshot = await whileOutboxIsStill(url, async () => {
      await fixStore();
      await client.query("begin isolation level repeatable read; set local idle_in_transaction_session_timeout = 0");
      return (await client.query("select pg_export_snapshot() as id")).rows[0].id;
    });
    const args = ["--format=custom", `--snapshot=${snapshot}`, `--exclude-schema=${SCHEMA_PREFIX}*`, `--file=${to}`];
    await runTool("pg_dump", url, args);
  });
}

/** Calls `fixStore` once, at the right time. Gives whether there was a database. */
export async function backUpDatabase(
  settings: Settings,
  folder: string,
  fixStore: () => Promise<void>,
): Promise<boolean> {
  const { url = "" } = settings.config.database;
  if (dialectOf(url) === "postgres") await fromPostgres(url, join(folder, PARTS.postgres), fixStore);
  else if (existsSync(sqlitePathOf(settings)))
    await fromSqlite(sqlitePathOf(settings), join(folder, PARTS.sqlite), fixStore);
  else return fixStore().then(() => false);
  return true;
}
