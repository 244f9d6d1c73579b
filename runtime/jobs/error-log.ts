import { milliseconds } from "../config/units.ts";
import { fingerprintOf } from "../errors/identity.ts";
import { batched } from "../store/batcher.ts";
import type { ClaimedJob } from "../store/job-store.ts";
import type { Logs } from "../store/store.ts";

/** In the admin API's own spelling. */
export interface JobFailure {
  readonly job_id: string;
  readonly queue_name: string;
  readonly job_type: string;
  readonly error_type: string;
  readonly error_message: string;
  readonly backtrace: string[];
  readonly occurred_at: string;
  readonly retry_count: number;
  readonly fingerprint: string;
}

export const KEPT_FAILURES = 1000;
const KEEP = { size: KEPT_FAILURES, ttl: milliseconds("7d") };
const LONGEST_MESSAGE = 2000;

/** The latest failed attempts, from every process. */
export class ErrorLog {
  readonly #append: (text: string) => Promise<unknown>;

  constructor(private readonly logs: Logs) {
    this.#append = batched(async (texts) => {
      await logs.append("job-errors", texts, KEEP);
      return [];
    });
  }

  add({ id, spec, attempts }: ClaimedJob, error: Error): void {
    const failure: Omit<JobFailure, "occurred_at"> = {
      job_id: id,
      queue_name: spec.queue,
      job_type: spec.name,
      error_type: error.name,
      error_message: error.message.slice(0, LONGEST_MESSAGE),
      backtrace: [...(error.stack ?? "").matchAll(/^\s+at (.{1,300})/gm)].map(([, frame = ""]) => frame),
      retry_count: attempts - 1,
      fingerprint: fingerprintOf(error, spec.name),
    };
    // The job itself keeps its error, so nothing is lost if this is.
    this.#append(JSON.stringify(failure)).catch(() => undefined);
  }

  /** The latest first. */
  async recent(): Promise<JobFailure[]> {
    const { entries } = await this.logs.read("job-errors", 0);
    return entries.reverse().map(({ at, text }) => ({ ...JSON.parse(text), occurred_at: new Date(at).toISOString() }));
  }
}
