import { DatabaseError } from "../../../base/errors/errors.ts";
import { type Cursor, type Query, ReadOnlyViolation, type Result, type Session, transactionEnded } from "../driver.ts";
import { Allowance } from "./allowance.ts";
import type { HostWriter } from "./host-writer.ts";
import { replay, type Step } from "./replay.ts";

export interface Exits {
  /** Begins a transaction on the writer thread, which calls `release` when it ends or fails to begin. */
  takeOver(release: () => void): Promise<Session>;
  /** Lets the next writer in. */
  release(): void;
}

const SAVEPOINTS = /^(?:(?:release |rollback to )?savepoint \w+(?:; |$))+$/;

export const isSavepointScript = (text: string): boolean => SAVEPOINTS.test(text);

/** Such a failure depends only on the data, so it would happen on either thread. */
export const isConstraintError = (error: unknown): error is DatabaseError =>
  error instanceof DatabaseError && error.code !== "query_failed";

/**
 * A transaction that runs on the host's thread for as long as each statement is sure to be quick, which spares it two
 * wake-ups of a thread for each, all while it holds the write lock.
 *
 * A connection cannot change threads. So at the first statement that is in doubt, the transaction is rolled back, and its
 * steps are replayed on the writer thread, where it then goes on. The gate (see `WriteLock`) keeps other processes out
 * meanwhile, and no step calls a function, so each gives what it gave before.
 *
 *   here → ended
 *   here → moved, after which the thread's session decides everything
 *
 * Its holder does one thing at a time.
 */
export class HostSession implements Session {
  readonly #steps: Step[] = [];
  readonly #allowance = new Allowance();
  #moved: Promise<Session> | undefined;
  #hasEnded = false;

  constructor(
    private readonly host: HostWriter,
    private readonly exits: Exits,
  ) {}

  async execute(query: Query): Promise<Result> {
    return this.#runHere(query, false) ?? (await this.#move()).execute(query);
  }

  async executeReadOnly(query: Query): Promise<Result> {
    return this.#runHere(query, true) ?? (await this.#move()).executeReadOnly(query);
  }

  async openCursor(query: Query, mayWrite: boolean): Promise<Cursor> {
    return (await this.#move()).openCursor(query, mayWrite);
  }

  async script(text: string): Promise<void> {
    if (this.#moved || !isSavepointScript(text) || !this.#allowance.admitsStatement([]))
      return (await this.#move()).script(text);
    this.#requireOpen();
    this.host.connection.script(text);
    this.#steps.push({ script: text });
  }

  async ensureTable(definition: string): Promise<void> {
    return (await this.#move()).ensureTable(definition);
  }

  async commit(): Promise<void> {
    if (this.#moved) return (await this.#moved).commit();
    try {
      this.#requireOpen();
      this.host.timed(() => this.host.connection.script("commit"));
    } finally {
      this.#end();
    }
  }

  readonly rollback = async (): Promise<void> => {
    // A move that has failed has rolled back already.
    if (this.#moved) await (await this.#moved.catch(() => undefined))?.rollback();
    else this.#end();
  };

  /** Undefined if the transaction must move. That undoes whatever was tried of this statement. */
  #runHere(query: Query, mustOnlyRead: boolean): Result | undefined {
    if (this.#moved) return undefined;
    this.#requireOpen();
    const plan = !this.host.isResting && this.#allowance.admitsStatement(query.values) && this.host.planFor(query);
    if (!plan) return undefined;
    const { connection } = this.host;
    const planned = { ...query, parts: plan.parts };
    if (mustOnlyRead && !connection.onlyReads(planned)) throw new ReadOnlyViolation();
    try {
      const result = this.host.timed(() => connection.execute(planned, this.#allowance.rowList(), plan.columns));
      if (!this.#allowance.admitsResult(result)) return undefined;
      this.#steps.push({ query: planned, outcome: result });
      return result;
    } catch (error) {
      if (!isConstraintError(error)) return undefined;
      this.#steps.push({ query: planned, outcome: error });
      throw error;
    }
  }

  /** SQLite ends a transaction by itself on some errors. What came next would then commit alone. */
  #requireOpen(): void {
    if (this.#hasEnded || !this.host.isInTransaction) throw transactionEnded();
  }

  #move(): Promise<Session> {
    if (this.#hasEnded) throw transactionEnded();
    this.#moved ??= this.#replayOnThread();
    return this.#moved;
  }

  async #replayOnThread(): Promise<Session> {
    this.host.rollBackKeepingGate();
    const session = await this.exits.takeOver(() => this.#release());
    await replay(this.#steps.splice(0), session);
    return session;
  }

  #end(): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#release();
  }

  #release(): void {
    this.host.release();
    this.exits.release();
  }
}
