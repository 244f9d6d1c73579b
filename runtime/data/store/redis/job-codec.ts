// Jobs as the scripts in lua/ take and give them. lua/job-layout.lua says what a record and a lease hold.

import type { CompletionGroup } from "../completions.ts";
import {
  APPLIES_IN,
  type ClaimedJob,
  isRemovedOnComplete,
  isWaiting,
  type JobSpec,
  type JobState,
  type Lease,
  type NewJob,
  parseSpec,
  type Settlement,
  type StoreAction,
  type StoredJob,
} from "../job-store.ts";
import type { JobItem } from "../transfer.ts";
import type { Args } from "./connection.ts";

/** From `readJob`. */
export type JobReply = [
  id: string,
  record: string,
  lease: string | null,
  result: string | null,
  progress: string | null,
  oldest: string | null,
];

/** A field is left out until it has had a value. */
interface RecordState {
  readonly state: JobState;
  readonly createdAt: number;
  readonly runAt?: number;
  readonly attempts?: number;
  readonly stalls?: number;
  readonly startedAt?: number;
  readonly finishedAt?: number;
  readonly expired?: boolean;
  readonly abandoned?: boolean;
}

interface JobRecord {
  readonly state: RecordState;
  readonly spec: JobSpec;
  readonly payload: string;
}

/** For `takeBatch`. `previous` is the spec of the job that the script has read last. Gives the same for the next batch. */
export function pushBatch(args: Args, jobs: readonly NewJob[], previous?: JobSpec): JobSpec | undefined {
  let last = previous;
  args.push(jobs.length);
  for (const { id, spec, payload } of jobs) {
    args.push(spec === last ? "" : JSON.stringify(spec), id, payload);
    last = spec;
  }
  return last;
}

/** For `takeAction`. */
export function pushAction(args: Args, action: StoreAction, id: string): void {
  args.push(action, id, APPLIES_IN[action].join());
}

/** For `takeSettlements`. */
export function pushSettlements(args: Args, settlements: readonly Settlement[]): void {
  args.push(settlements.length);
  for (const settlement of settlements) {
    const { job, outcome, waited, ran } = settlement;
    if (isRemovedOnComplete(settlement)) {
      args.push(job.id, job.token, "removed", waited, ran, job.spec.queue);
    } else {
      const duration = "keep" in outcome ? outcome.keep : outcome.delay;
      const result =
        "result" in outcome ? outcome.result : "spec" in outcome && outcome.spec ? JSON.stringify(outcome.spec) : "";
      args.push(job.id, job.token, outcome.type, waited, ran, duration, result);
    }
  }
}

/** For `completeGroup`. The lists go as JSON, as an argument for each item would take longer to send. */
export function pushCompletions(args: Args, groups: readonly CompletionGroup[]): void {
  args.push(groups.length);
  for (const { token, keep, members } of groups) {
    args.push(token, JSON.stringify(members.map(({ job }) => job.id)), keep);
    args.push(JSON.stringify(members.map(({ waited }) => waited)));
    args.push(JSON.stringify(members.map(({ ran }) => ran)));
    if (keep > 0) for (const { outcome } of members) args.push(outcome.result);
  }
}

/** For `takeRenewals`. Jobs that were claimed together share a token, which is sent once. */
export function pushRenewals(args: Args, leases: readonly Lease[]): void {
  const idsByToken = new Map<string, string[]>();
  for (const { id, token } of leases) {
    const ids = idsByToken.get(token);
    if (ids) ids.push(id);
    else idsByToken.set(token, [id]);
  }
  args.push(idsByToken.size);
  for (const [token, ids] of idsByToken) args.push(token, JSON.stringify(ids));
}

/** Reads one record, or several that are joined by NUL. */
function decodeRecords(text: string): JobRecord[] {
  const parts = text.split("\0");
  const records: JobRecord[] = [];
  for (let at = 0; at + 2 < parts.length; at += 3) {
    records.push({
      state: JSON.parse(parts[at] ?? ""),
      spec: parseSpec(parts[at + 1] ?? ""),
      payload: parts[at + 2] ?? "",
    });
  }
  return records;
}

export function decodeClaimed(joinedIds: string, joinedRecords: string, token: string): ClaimedJob[] {
  const ids = joinedIds.split("\0");
  return decodeRecords(joinedRecords).map(({ state, spec, payload }, index) => ({
    id: ids[index] ?? "",
    spec,
    payload,
    token,
    attempts: (state.attempts ?? 0) + 1,
    stalls: state.stalls ?? 0,
    runAt: state.runAt ?? state.createdAt,
    abandoned: state.abandoned ?? false,
  }));
}

/** What only a copy of the store needs to know of a record. */
export function decodePlace(record: string): { seq: number; expiresAt: number | undefined } {
  const { seq, expiresAt } = JSON.parse(record.slice(0, record.indexOf("\0")));
  return { seq, expiresAt };
}

/** For `putJobs` in lua/transfer.lua. As elsewhere, a field is left out of the state until it has had a value. */
export function pushJobItem(args: Args, job: JobItem, keptUntil = 0): void {
  const { seq, state, createdAt, runAt, expiresAt, startedAt, finishedAt } = job;
  const marks = Object.entries({
    attempts: job.attempts,
    stalls: job.stalls,
    expired: job.expired,
    abandoned: job.abandoned,
  });
  const fields = {
    seq,
    state,
    createdAt,
    runAt,
    expiresAt,
    startedAt,
    finishedAt,
    ...Object.fromEntries(marks.filter(([, mark]) => mark)),
  };
  args.push(job.id, JSON.stringify(fields), JSON.stringify(job.spec), job.payload);
  args.push(JSON.stringify(job.result ?? null), JSON.stringify(job.progress ?? null), keptUntil);
}

export function decodeStored([id, record, lease, result, progress, oldest]: JobReply): StoredJob {
  const [{ state, spec, payload }] = decodeRecords(record) as [JobRecord];
  const job: StoredJob = {
    id,
    spec,
    payload,
    state: state.state,
    attempts: state.attempts ?? 0,
    stalls: state.stalls ?? 0,
    createdAt: state.createdAt,
    runAt: state.runAt ?? state.createdAt,
    startedAt: state.startedAt,
    finishedAt: state.finishedAt,
    expired: state.expired ?? false,
    abandoned: state.abandoned ?? false,
    result: result ?? undefined,
    progress: progress ?? undefined,
  };
  if (!lease) return oldest && oldest !== id && isWaiting(job.state) ? { ...job, behind: oldest } : job;
  return { ...job, state: "running", attempts: job.attempts + 1, startedAt: Number(lease.split(" ").at(-1)) };
}
