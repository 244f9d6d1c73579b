import { setTimeout as pause } from "node:timers/promises";
import { DatabaseError } from "../../../base/errors/errors.ts";
import type { Cancellation } from "../../../sandbox/cancellation.ts";
import type { Isolation } from "../api.ts";
import {
  type Access,
  type Driver,
  type Limits,
  type MigrationSession,
  type MigrationTerms,
  type Query,
  type Result,
  type Session,
  statement,
} from "../driver.ts";
import { Semaphore } from "../semaphore.ts";
import { ArrayTypes } from "./arrays.ts";
import { Connection, type Terms } from "./connection.ts";
import { openCursor } from "./cursor.ts";
import { Dialer } from "./dialer.ts";
import { explain, unreachable } from "./errors.ts";
import { configure } from "./pooler.ts";
import { typesFor } from "./values.ts";

/** Advisory locks, held until the transaction ends. The first key spells "appy". */
const TRY_MIGRATION_LOCK = statement("first")`select pg_try_advisory_xact_lock(1634758777, 1)`;
const LOCK_OWN_TABLES = "select pg_advisory_xact_lock(1634758777, 2)";
const BEGIN_MIGRATION =
  "begin isolation level read committed; set local statement_timeout = 0; set local idle_in_transaction_session_timeout = 0";
const LOCK_POLL_MS = 50;
const UNLIMITED: Terms = { readOnly: false, statementTimeout: 0 };
const LEVELS: Record<Isolation, string> = {
  readCommitted: "read committed",
  repeatableRead: "repeatable read",
  serializable: "serializable",
};

const ignore = (): void => {};

interface Lender {
  readonly pool: Dialer;
  /** Callers wait here rather than in the pool, whose queue cannot be left. */
  readonly places: Semaphore;
}

export class PostgresDriver implements Driver {
  readonly dialect = "postgres";
  readonly #arrays = new ArrayTypes();
  readonly #main: Lender;
  readonly #forStreams: Lender;
  /** One more connection, for what must not wait for those that transactions hold. */
  readonly #aside: Dialer;
  readonly #lent = new Set<Connection>();
  readonly #tables = new Map<string, Promise<unknown>>();
  readonly #statementTimeout: number;

  constructor(url: string, { poolSize, statementTimeout }: Limits, warn: (message: string) => void) {
    const said = new Set<string>();
    const poolOf = (max: number): Dialer =>
      new Dialer(url, {
        max,
        types: typesFor(undefined),
        onConnect: (client) => configure(client, statementTimeout),
        warn(message) {
          if (!said.has(message)) warn(message);
          said.add(message);
        },
      });
    const lender = (): Lender => ({ pool: poolOf(poolSize), places: new Semaphore(poolSize) });
    this.#main = lender();
    this.#forStreams = lender();
    this.#aside = poolOf(1);
    this.#statementTimeout = statementTimeout;
  }

  async execute(query: Query, access: Access): Promise<Result> {
    if (access.readOnly) {
      const session = await this.begin(access);
      return session.execute(query).finally(session.rollback);
    }
    const connection = await this.#borrow(this.#terms(false, true), access.cancellation);
    return connection.execute(query).finally(() => connection.release());
  }

  async begin({ readOnly, cancellation, isStream, isolation }: Access): Promise<Session> {
    const lender = isStream ? this.#forStreams : this.#main;
    const connection = await this.#borrow(this.#terms(readOnly), cancellation, lender);
    const steps = [`begin${isolation ? ` isolation level ${LEVELS[isolation]}` : ""}${readOnly ? " read only" : ""}`];
    if (connection.isPooled) steps.push(`set local statement_timeout = ${Math.ceil(this.#statementTimeout)}`);
    // Once a transaction has run a query, it can no longer be made read-write.
    if (readOnly) steps.push("select");
    const session = await this.#sessionOn(connection, steps.join("; "));
    // Rolling back also undoes any setting that it changed on a connection that others will use.
    return readOnly ? { ...session, commit: session.rollback } : session;
  }

  async beginMigration({ inTransaction }: MigrationTerms): Promise<MigrationSession> {
    const connection = await this.#borrow(UNLIMITED).catch(explain);
    // The connection is not used again, as a script may change its settings.
    const session = await this.#sessionOn(connection, BEGIN_MIGRATION, true);
    let outside: Connection | undefined;
    const rollback = (): Promise<void> => {
      outside?.release(true);
      return session.rollback();
    };
    try {
      // Not in one transaction that waits: `create index concurrently` would wait for that in turn.
      while (!(await session.execute(TRY_MIGRATION_LOCK)).rows[0]?.[0]) {
        await session.script("rollback");
        await pause(LOCK_POLL_MS);
        await session.script(BEGIN_MIGRATION);
      }
      if (!inTransaction) outside = await this.#borrow(UNLIMITED, undefined, this.#forStreams).catch(explain);
      if (outside && !outside.isPooled) await outside.script("set statement_timeout = 0");
    } catch (error) {
      await rollback();
      throw error;
    }
    return {
      ...session,
      async run(text) {
        // A query with parameters keeps its snapshot until the next statement, and an index would wait for that too.
        if (outside) await session.script("select");
        await (outside ?? connection).script(text);
      },
      async commit() {
        if (outside?.isInTransaction) throw new DatabaseError("it begins a transaction and does not commit it");
        outside?.release(true);
        // Closing our connection to a pooler leaves the server's as the script has set it.
        if (connection.isPooled) await connection.script("set constraints all immediate; reset all");
        await session.commit();
      },
      rollback,
    };
  }

  async hasTable(name: string): Promise<boolean> {
    const query = statement("first")`select to_regclass(${name}) is not null`;
    const { rows } = await this.#useAside((connection) => connection.execute(query)).catch(explain);
    return rows[0]?.[0] === true;
  }

  async ping(): Promise<void> {
    await this.#useAside((connection) => connection.script("select"));
  }

  async close(): Promise<void> {
    const ended = Promise.all([this.#main.pool.end(), this.#forStreams.pool.end(), this.#aside.end()]);
    for (const connection of this.#lent) connection.release(true);
    await ended;
  }

  #terms(readOnly: boolean, isAlone = false): Terms {
    return { readOnly, statementTimeout: this.#statementTimeout, isAlone };
  }

  async #connect(pool: Dialer, terms: Terms, onRelease: () => void): Promise<Connection> {
    try {
      const connection: Connection = new Connection(await pool.connect(), terms, this.#arrays, () => {
        this.#lent.delete(connection);
        onRelease();
      });
      this.#lent.add(connection);
      return connection;
    } catch (error) {
      onRelease();
      throw unreachable(error);
    }
  }

  async #borrow(terms: Terms, cancellation?: Cancellation, { pool, places }: Lender = this.#main): Promise<Connection> {
    await places.acquire(cancellation);
    const connection = await this.#connect(pool, terms, () => places.release());
    if (!cancellation?.reason) return connection;
    connection.release();
    throw cancellation.reason;
  }

  async #useAside<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.#connect(this.#aside, this.#terms(false), ignore);
    return work(connection).finally(() => connection.release());
  }

  /** Outside the caller's transaction, which would keep everyone else who needs the table waiting until it ended. */
  async #ensureTable(definition: string): Promise<void> {
    const made =
      this.#tables.get(definition) ??
      this.#useAside((connection) => connection.script(`${LOCK_OWN_TABLES}; ${definition}`));
    this.#tables.set(definition, made);
    await made.catch((error) => {
      this.#tables.delete(definition);
      throw error;
    });
  }

  async #sessionOn(connection: Connection, begin: string, discard = false): Promise<Session> {
    const giveUp = (error: unknown): never => {
      connection.release(true);
      throw error;
    };
    const end = async (how: string): Promise<string | undefined> => {
      const outcome = await connection.script(how).catch(giveUp);
      connection.release(discard);
      return outcome;
    };
    await connection.script(begin).catch(giveUp);
    return {
      execute: (query) => connection.execute(query),
      executeReadOnly: (query) => connection.executeReadOnly(query),
      openCursor: (query, mayWrite) => openCursor(connection, query, mayWrite),
      script: async (text) => void (await connection.script(text)),
      ensureTable: (definition) => this.#ensureTable(definition),
      async commit() {
        // After a failed statement PostgreSQL answers a commit with a rollback, and no error.
        if ((await end("commit")) === "COMMIT") return;
        throw new DatabaseError(
          "The transaction was rolled back, as a statement in it failed. To go on after a failure, put the statement in tx.transaction(…).",
        );
      },
      rollback: () => end("rollback").then(ignore, ignore),
    };
  }
}
