import pg from "pg";
import { isJson, type Query, type Result, Rows, transactionEnded, type Value } from "../driver.ts";
import type { ArrayTypes } from "./arrays.ts";
import { isFatal, translate } from "./errors.ts";
import { cancel, isPooled } from "./pooler.ts";
import { forgetIfStale, nameFor } from "./prepared.ts";
import { textOf, typesFor } from "./values.ts";

/** How long after the statement timeout a server that has said nothing is taken to be gone. */
const SILENCE_MS = 5000;

export interface Terms {
  readonly readOnly: boolean;
  /** 0 for none. */
  readonly statementTimeout: number;
  /** No transaction is begun, so behind a pooler there is nowhere to set the timeout. */
  readonly isAlone?: boolean;
}

interface Typed extends Result {
  readonly rows: Value[][];
  readonly types: readonly number[];
}

interface Statement {
  readonly text: string;
  readonly values: unknown[];
  readonly name?: string | undefined;
}

/** Rows are counted as they arrive, so that an endless result is never held. */
function stream(client: pg.ClientBase, { wants, form, maxMegabytes }: Query, statement: Statement): Promise<Typed> {
  return new Promise((resolve, reject) => {
    // The extended protocol takes one statement only. Without values, pg would use the simple one.
    const config = {
      text: statement.text,
      values: statement.values,
      name: statement.name,
      types: typesFor(form),
      rowMode: "array",
      queryMode: "extended",
    };
    const query = new pg.Query<Value[]>(config);
    const rows = new Rows(maxMegabytes);
    query.on("row", (row) => {
      try {
        if (wants === "all") rows.add(row);
        else if (wants === "first" && rows.list.length === 0) rows.list.push(row);
      } catch (error) {
        reject(error);
      }
    });
    query.on("error", reject);
    query.on("end", ({ fields, command, rowCount }) => {
      const changes = command === "SELECT" ? 0 : (rowCount ?? 0);
      const types = fields.map(({ dataTypeID }) => dataTypeID);
      resolve({ columns: fields.map(({ name }) => name), types, rows: rows.list, changes, lastInsertRowid: 0 });
    });
    client.query(query);
  });
}

/** A connection on loan from the pool. Its holder sends one thing at a time. */
export class Connection {
  #client: pg.PoolClient | undefined;

  constructor(
    client: pg.PoolClient,
    private readonly terms: Terms,
    private readonly arrays: ArrayTypes,
    private readonly onRelease: () => void,
  ) {
    this.#client = client;
  }

  get isInTransaction(): boolean {
    return this.#client?.getTransactionStatus() !== "I";
  }

  get isPooled(): boolean {
    return this.#client !== undefined && isPooled(this.#client);
  }

  execute(query: Query): Promise<Result> {
    return this.#use((client) => this.#run(client, query));
  }

  /** Inside a transaction. Going back to the savepoint lifts the ban, and undoes any setting that the query changed. */
  async executeReadOnly(query: Query): Promise<Result> {
    await this.script("savepoint read_only; set local transaction_read_only = on");
    try {
      return await this.#use((client) => this.#run(client, query), true);
    } finally {
      if (this.#client) await this.script("rollback to savepoint read_only; release savepoint read_only");
    }
  }

  /** Gives the server's word for what a single statement did, such as COMMIT. */
  async script(text: string): Promise<string | undefined> {
    return (await this.#use((client) => client.query(text))).command;
  }

  /** One that is `spent` is closed, which also rolls back. */
  release(spent = false): void {
    if (!this.#client) return;
    this.#client.release(spent);
    this.#client = undefined;
    this.onRelease();
  }

  async #run(client: pg.ClientBase, query: Query): Promise<Result> {
    const values = query.values.some(isJson) ? await this.arrays.parametersOf(client, query) : [...query.values];
    const text = textOf(query.parts);
    const name = this.terms.isAlone && !isPooled(client) ? nameFor(client, text, query.values) : undefined;
    let result: Typed;
    try {
      result = await stream(client, query, { text, values, name });
    } catch (error) {
      if (!name || !forgetIfStale(client, text, error)) throw error;
      result = await stream(client, query, { text, values });
    }
    if (query.form && result.rows.length > 0) await this.arrays.decode(client, result.rows, result.types, query);
    return result;
  }

  async #use<T>(work: (client: pg.ClientBase) => Promise<T>, readOnly = this.terms.readOnly): Promise<T> {
    const client = this.#client;
    if (!client) throw transactionEnded();
    const { statementTimeout, isAlone } = this.terms;
    const silence = statementTimeout ? setTimeout(() => this.release(true), statementTimeout + SILENCE_MS) : undefined;
    const began = performance.now();
    let isCancelled = false;
    const stop = (): void => {
      isCancelled = true;
      cancel(client);
    };
    const limit = isAlone && statementTimeout && isPooled(client) ? setTimeout(stop, statementTimeout) : undefined;
    try {
      return await work(client);
    } catch (error) {
      if (isFatal(error, readOnly)) this.release(true);
      const hasPassed = isCancelled || performance.now() - began >= statementTimeout;
      throw translate(error, readOnly, hasPassed ? statementTimeout : undefined);
    } finally {
      clearTimeout(silence);
      clearTimeout(limit);
      // The request to cancel may still be on its way, and would hit the next statement.
      if (isCancelled) this.release(true);
    }
  }
}
