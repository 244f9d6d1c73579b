import type { StoredJob } from "../../data/store/job-store.ts";
import type { JobError, JobStatus } from "./api.ts";
import { unpack } from "./payload.ts";

function expiry(last: JobError | null): JobError {
  const message = last
    ? `The job expired before it could be retried. It had failed with: ${last.message}`
    : "The job expired before it could run";
  return { name: "Expired", message, stack: last?.stack ?? "" };
}

export const isoTime = (time: number | undefined): string | null =>
  time === undefined ? null : new Date(time).toISOString();

export function describeError({ name, message, stack = "", ...fields }: Error): JobError {
  const code = "code" in fields ? fields.code : "reason" in fields ? fields.reason : undefined;
  return { name, message, stack, ...(typeof code === "string" && { code }) };
}

/** A job as handlers, the admin API and the command line show it. */
export function statusOf(job: StoredJob): JobStatus {
  const { id, spec, state, attempts } = job;
  const result = job.result ? JSON.parse(job.result) : null;
  return {
    id,
    name: spec.name,
    queue: spec.queue,
    state,
    attempts,
    priority: spec.priority,
    input: JSON.parse(unpack(job.payload).input),
    output: state === "completed" ? result : null,
    error: job.expired ? expiry(result) : state === "completed" ? null : result,
    progress: job.progress === undefined ? null : JSON.parse(job.progress),
    createdAt: new Date(job.createdAt).toISOString(),
    runAt: new Date(job.runAt).toISOString(),
    startedAt: isoTime(job.startedAt),
    finishedAt: isoTime(job.finishedAt),
    ...(spec.limit?.ordered && {
      orderedBy: spec.limit.key.slice(spec.limit.key.indexOf(":") + 1),
      blockedBy: job.behind,
    }),
  };
}
