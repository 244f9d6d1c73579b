// Jobs as the scripts in lua/ take and give them. lua/job-layout.lua says what a record and a lease hold.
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

/** Jobs that were claimed together share a token, which is then sent once. */
function groupByToken<Item>(items: readonly Item[], tokenOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const group = groups.get(tokenOf(item));
    if (group) group.push(item);
    else groups.set(tokenOf(item), [item]);
  }
  return groups;
}

/** For `takeRemoval`. The times go as JSON, as an argument for each would take longer to send. */
export function pushRemoval(args: Args, settlements: readonly Settlement[]): void {
  const claims = groupByToken(settlements, ({ job }) => job.token);
  args.push(claims.size);
  for (const [token, group] of claims) {
    args.push(token, group.length);
    for (const { job } of group) args.push(job.id);
    args.push(JSON.stringify(group.map(({ waited }) => waited)));
    args.push(JSON.stringify(group.map(({ ran }) => ran)));
  }
}

/** For `takeRenewals`. */
export function pushRenewals(args: Args, leases: readonly Lease[]): void {
  const claims = groupByToken(leases, ({ token }) => token);
  args.push(claims.size);
  for (const [token, group] of claims) {
    args.push(token, group.length);
    for (const { id } of group) args.push(id);
  }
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
