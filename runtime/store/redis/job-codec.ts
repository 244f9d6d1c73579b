// Jobs as the scripts in lua/ take and give them.
import { LRUCache } from "lru-cache";
import type { ClaimedJob, JobSpec, JobState, NewJob, Settlement, StoredJob } from "../job-store.ts";

export type Args = (string | number)[];
export type WholeJob = [
  id: string,
  record: string,
  lease: string | null,
  result: string | null,
  progress: string | null,
];

interface State {
  state: JobState;
  createdAt: number;
  runAt?: number;
  attempts?: number;
  stalls?: number;
  startedAt?: number;
  finishedAt?: number;
  expired?: boolean;
}

const specs = new LRUCache<string, JobSpec>({ max: 100, memoMethod: (text) => JSON.parse(text) });

/** For `takeList`. */
export const counted = (items: readonly (string | number)[]): Args => [items.length, ...items];

export function encodeNewJobs(jobs: readonly NewJob[]): Args {
  const args: Args = [jobs.length * 3];
  let previous: JobSpec | undefined;
  for (const { id, spec, payload } of jobs) {
    args.push(spec === previous ? "" : JSON.stringify(spec), id, payload);
    previous = spec;
  }
  return args;
}

export function encodeSettlements(settlements: readonly Settlement[]): Args {
  const args: Args = [settlements.length * 7];
  for (const { job, verdict, waited, ran } of settlements) {
    const span = "keep" in verdict ? verdict.keep : verdict.delay;
    args.push(job.id, job.token, verdict.outcome, span, "result" in verdict ? verdict.result : "", waited, ran);
  }
  return args;
}

export function decodeClaimed(text: string, token: string): ClaimedJob[] {
  const parts = text.split("\0");
  const jobs: ClaimedJob[] = [];
  for (let at = 0; at + 3 < parts.length; at += 4) {
    const { attempts = 0, stalls = 0, createdAt, runAt = createdAt }: State = JSON.parse(parts[at + 1] ?? "");
    const spec = specs.memo(parts[at + 2] ?? "");
    jobs.push({
      id: parts[at] ?? "",
      spec,
      payload: parts[at + 3] ?? "",
      token,
      attempts: attempts + 1,
      stalls,
      runAt,
    });
  }
  return jobs;
}

export function decodeWhole([id, record, lease, result, progress]: WholeJob): StoredJob {
  const [stateText = "", spec = "", payload = ""] = record.split("\0");
  const {
    state,
    createdAt,
    runAt = createdAt,
    attempts = 0,
    stalls = 0,
    startedAt,
    finishedAt,
    expired = false,
  }: State = JSON.parse(stateText);
  return {
    ...{ id, payload, stalls, createdAt, runAt, finishedAt, expired },
    spec: specs.memo(spec),
    state: lease ? "running" : state,
    attempts: lease ? attempts + 1 : attempts,
    startedAt: lease ? Number(lease.split(" ").at(-1)) : startedAt,
    result: result ?? undefined,
    progress: progress ?? undefined,
  };
}
