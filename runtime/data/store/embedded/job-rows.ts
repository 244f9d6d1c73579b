import { type Bucket, type JobSpec, type JobState, parseSpec, type StoredJob } from "../job-store.ts";

/** What a change of state needs to know of a job. */
export interface JobRow {
  readonly seq: number;
  readonly id: string;
  readonly bucket: Bucket;
  readonly spec: string;
  readonly token: string | null;
  readonly expiresAt: number | null;
  readonly abandoned: number;
  readonly attempts: number;
  readonly stalls: number;
  readonly createdAt: number;
  readonly runAt: number;
  readonly startedAt: number | null;
}

export const JOB_ROW =
  "seq, id, bucket, spec, token, expiresAt, abandoned, attempts, stalls, createdAt, runAt, startedAt";

export interface FullJobRow extends JobRow {
  readonly rank: number;
  readonly payload: string;
  readonly finishedAt: number | null;
  readonly expired: number;
  readonly result: string | null;
  readonly progress: string | null;
}

export const specOf = (row: Pick<JobRow, "spec">): JobSpec => parseSpec(row.spec);

export const stateOf = ({ bucket }: JobRow): JobState => (bucket === "parked" ? "ready" : bucket);

export function storedJob(row: FullJobRow): StoredJob {
  const { id, payload, attempts, stalls, createdAt, runAt } = row;
  return {
    id,
    payload,
    attempts,
    stalls,
    createdAt,
    runAt,
    spec: specOf(row),
    state: stateOf(row),
    startedAt: row.startedAt ?? undefined,
    finishedAt: row.finishedAt ?? undefined,
    expired: row.expired === 1,
    abandoned: row.abandoned === 1,
    result: row.result ?? undefined,
    progress: row.progress ?? undefined,
  };
}
