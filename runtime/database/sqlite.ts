import { DatabaseError } from "../errors/errors.ts";
import { type Access, type Driver, type Query, ReadOnlyViolation, type Result, type Session } from "./driver.ts";
import { SqliteConnection } from "./sqlite-connection.ts";
import { Turnstile } from "./turnstile.ts";

function sessionOn(connection: SqliteConnection, release: () => void): Session {
  let open = true;
  const live = (): SqliteConnection => {
    // SQLite ends a transaction by itself on some errors. What came next would then commit alone.
    if (!open || !connection.inTransaction) throw new DatabaseError("The transaction has ended");
    return connection;
  };
  const rollback = async (): Promise<void> => {
    if (!open) return;
    open = false;
    try {
      if (connection.inTransaction) connection.script("rollback");
    } finally {
      release();
    }
  };
  return {
    execute: async (query) => live().execute(query),
    script: async (text) => live().script(text),
    async commit() {
      try {
        live().script("commit");
      } finally {
        await rollback();
      }
    },
    rollback,
  };
}

/**
 * Writers take turns on one connection, and a transaction keeps its turn until it ends. Reads use another, so they
 * neither wait for a transaction nor see inside it.
 */
export class SqliteDriver implements Driver {
  readonly #turn = new Turnstile();
  #connections: { writer: SqliteConnection; reader: SqliteConnection } | undefined;

  constructor(private readonly path: string) {}

  async execute(query: Query, { readOnly, cancellation }: Access): Promise<Result> {
    const { reader, writer } = this.#open();
    if (reader.onlyReads(query)) return reader.execute(query);
    if (readOnly) throw new ReadOnlyViolation();
    if (this.#turn.isFree) return writer.execute(query);
    await this.#turn.enter(cancellation);
    try {
      return writer.execute(query);
    } finally {
      this.#turn.leave();
    }
  }

  async begin({ readOnly, cancellation }: Access): Promise<Session> {
    const { writer } = this.#open();
    await this.#turn.enter(cancellation);
    const finish = (): void => {
      if (readOnly) writer.script("pragma query_only = off");
      this.#turn.leave();
    };
    try {
      writer.script(readOnly ? "pragma query_only = on; begin" : "begin immediate");
    } catch (error) {
      finish();
      throw error;
    }
    return sessionOn(writer, finish);
  }

  async close(): Promise<void> {
    this.#connections?.reader.close();
    this.#connections?.writer.close();
  }

  /** On first use, so that an app with no SQL gets no file. */
  #open(): { writer: SqliteConnection; reader: SqliteConnection } {
    this.#connections ??= {
      writer: new SqliteConnection(this.path, false),
      reader: new SqliteConnection(this.path, true),
    };
    return this.#connections;
  }
}
