import { milliseconds } from "../../base/config/units.ts";
import { fingerprintOf } from "../../base/errors/identity.ts";
import { batched } from "./batcher.ts";
import type { Logs } from "./store.ts";

/** In the admin API's own spelling. */
export interface Failure {
  readonly error_type: string;
  readonly error_message: string;
  readonly backtrace: string[];
  readonly fingerprint: string;
  readonly occurred_at: string;
}

export const KEPT_FAILURES = 1000;
const KEEP = { size: KEPT_FAILURES, ttl: milliseconds("7d") };
const LONGEST_MESSAGE = 2000;

export function failureOf(error: Error, where: string): Omit<Failure, "occurred_at"> {
  return {
    error_type: error.name,
    error_message: error.message.slice(0, LONGEST_MESSAGE),
    backtrace: [...(error.stack ?? "").matchAll(/^ +at (.{1,300})/gm)].map(([, frame = ""]) => frame),
    fingerprint: fingerprintOf(error, where),
  };
}

/** The latest failures of one kind, from every process. */
export class Journal<Entry extends Failure> {
  readonly #append: (text: string) => Promise<unknown>;

  constructor(
    private readonly logs: Logs,
    private readonly name: string,
  ) {
    this.#append = batched(
      async (texts) => {
        await logs.append(name, texts, KEEP);
        return [];
      },
      { weigh: (text) => text.length },
    );
  }

  /** The latest first. */
  async recent(): Promise<Entry[]> {
    const { entries } = await this.logs.read(this.name, 0);
    return entries.reverse().map(({ at, text }) => ({ ...JSON.parse(text), occurred_at: new Date(at).toISOString() }));
  }

  protected append(entry: Omit<Entry, "occurred_at">): void {
    // The process's log has it too, so nothing is lost if this is.
    this.#append(JSON.stringify(entry)).catch(() => undefined);
  }
}
