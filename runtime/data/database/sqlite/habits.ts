import type { Query, Result, Session } from "../driver.ts";
import { Allowance } from "./allowance.ts";
import { isConstraintError, isSavepointScript } from "./host-session.ts";
import type { HostWriter } from "./host-writer.ts";

/**
 * Which handlers' transactions begin on the host's thread. A move from there should be rare, so a handler must first
 * commit one on the writer thread that could have run here. After one that could not, it stays on that thread.
 */
export class Habits {
  readonly #isQuick = new WeakMap<object, boolean>();

  constructor(private readonly host: HostWriter) {}

  isQuick(origin: object): boolean {
    return this.#isQuick.get(origin) === true;
  }

  noteSlow(origin: object): void {
    this.#isQuick.set(origin, false);
  }

  /** Learns from a transaction on the writer thread. */
  watch(session: Session, origin: object | undefined): Session {
    if (!origin || this.#isQuick.get(origin) === false) return session;
    const allowance = new Allowance();
    let isLearning = true;
    const expect = (fits: () => boolean): void => {
      if (!isLearning || fits()) return;
      isLearning = false;
      this.noteSlow(origin);
    };
    const watched = async (query: Query, running: Promise<Result>): Promise<Result> => {
      const result = await running.catch((error) => {
        expect(() => isConstraintError(error) && this.host.couldRun(query));
        throw error;
      });
      expect(
        () => allowance.admitsStatement(query.values) && allowance.admitsResult(result) && this.host.couldRun(query),
      );
      return result;
    };
    return {
      execute: (query) => watched(query, session.execute(query)),
      executeReadOnly: (query) => watched(query, session.executeReadOnly(query)),
      openCursor: (query, mayWrite) => {
        expect(() => false);
        return session.openCursor(query, mayWrite);
      },
      script: (text) => {
        expect(() => isSavepointScript(text) && allowance.admitsStatement([]));
        return session.script(text);
      },
      ensureTable: (definition) => {
        // It says nothing of later transactions, which will find the table there.
        isLearning = false;
        return session.ensureTable(definition);
      },
      commit: async () => {
        await session.commit();
        if (isLearning && !this.#isQuick.has(origin)) this.#isQuick.set(origin, true);
      },
      rollback: session.rollback,
    };
  }
}
