import type { ErrorIdentity } from "../../base/errors/identity.ts";
import type { ClaimedJob } from "../../data/store/job-store.ts";
import { type Failure, failureOf, Journal } from "../../data/store/journal.ts";
import type { Logs } from "../../data/store/store.ts";
import type { LogFields } from "../../sandbox/call.ts";
import { isInternal } from "./jobs.ts";

export interface JobFailure extends Failure {
  readonly job_id: string;
  /** For a step, whose job is not kept. */
  readonly run_id?: string;
  readonly queue_name: string;
  readonly job_type: string;
  readonly retry_count: number;
}

export interface Occasion {
  readonly job: ClaimedJob;
  readonly isDead: boolean;
  readonly identity: ErrorIdentity;
  readonly logFields: LogFields;
}

/** The latest failed attempts, from every process. */
export class ErrorLog extends Journal<JobFailure> {
  /** Hears of those in this process. */
  onAdd: ((error: Error, occasion: Occasion) => void) | undefined;

  constructor(logs: Logs) {
    super(logs, "job-errors");
  }

  add(error: Error, occasion: Occasion): void {
    const { id, spec, attempts } = occasion.job;
    const { runId } = occasion.logFields;
    this.append({
      job_id: id,
      ...(isInternal(spec.name) && typeof runId === "string" && { run_id: runId }),
      queue_name: spec.queue,
      job_type: spec.name,
      retry_count: attempts - 1,
      ...failureOf(error, spec.name),
    });
    this.onAdd?.(error, occasion);
  }
}
