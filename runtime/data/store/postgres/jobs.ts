import { BATCH_BYTES } from "../batcher.ts";
import { groupCompletions } from "../completions.ts";
import {
  type Added,
  APPLIES_IN,
  BUCKETS,
  isFinished,
  type JobSpec,
  type JobState,
  type JobStore,
  type NewJob,
  parseSpec,
  type QueueStats,
  type Settlement,
  type StoreAction,
  type StoredJob,
} from "../job-store.ts";
import { decode } from "./codec.ts";
import type { Connection } from "./connection.ts";
import { lane } from "./lane.ts";
import type { Vacuum } from "./vacuum.ts";

/** From `job_json` in sql/job-commands.sql, where a field that is absent is null. */
export interface JobRow extends StoredJob {
  readonly seq: number;
  readonly rank: number;
  readonly expiresAt: number | undefined;
}

type Claimed = [
  id: string,
  spec: string,
  payload: string,
  attempts: number,
  stalls: number,
  runAt: number,
  abandoned: boolean,
];
type StatsRow = [
  queue: string,
  paused: boolean,
  counts: Partial<QueueStats["counts"]> | null,
  totals: QueueStats["totals"],
  heldUntil: number | null,
];

export const withoutNulls = <T extends object>(row: T): T =>
  Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)) as T;

function storedJob(row: JobRow): StoredJob {
  const { seq: _seq, rank: _rank, expiresAt: _expiresAt, ...job } = withoutNulls(row);
  const { startedAt, finishedAt, result, progress } = job;
  return { ...job, startedAt, finishedAt, result, progress };
}

/** For sql/job-add.sql. */
export function batchOf(jobs: readonly NewJob[]): object {
  const specs = new Map<JobSpec, number>();
  for (const { spec } of jobs) if (!specs.has(spec)) specs.set(spec, specs.size);
  return { specs: [...specs.keys()], jobs: jobs.map(({ id, spec, payload }) => [id, specs.get(spec), payload]) };
}

/** For `complete_plain` and `settle` in sql/job-exchange.sql. */
export function settlementsOf(settlements: readonly Settlement[]): { complete: object[]; settle: object[] } {
  const { groups, others } = groupCompletions(settlements);
  const complete = groups.map(({ token, keep, members }) => ({
    queue: members[0]?.job.spec.queue,
    token,
    keep,
    ids: members.map(({ job }) => job.id),
    results: keep > 0 ? members.map(({ outcome }) => outcome.result) : [],
    waited: members.map(({ waited }) => waited),
    ran: members.map(({ ran }) => ran),
  }));
  const settle = others.map(({ job: { id, token }, waited, ran, outcome }) => ({ id, token, waited, ran, ...outcome }));
  return { complete, settle };
}

export const actionOf = (action: StoreAction, id: string): object => ({ action, id, states: APPLIES_IN[action] });

/** It comes as text, so that jobs which share a spec share the work of parsing it. */
const specOf = (text: string): JobSpec => (text.includes("\\u0001") ? decode(text) : parseSpec(text));

export function postgresJobs(connection: Connection, vacuum: Vacuum): JobStore {
  const add = lane<readonly NewJob[], Added[]>(
    async (lists) => {
      const jobs = lists.flat();
      const added = jobs.map(({ id }): Added => ({ id, duplicate: false }));
      const duplicates = await connection.call<[position: number, id: string, clash: string | null][]>(
        "add",
        batchOf(jobs),
      );
      for (const [position, id, clash] of duplicates)
        added[position] = { id, duplicate: true, ...(clash && { clash }) };
      return lists.map(({ length }, position) => [position, added.splice(0, length)]);
    },
    // A job counts for more than its payload, so that lists of many small ones are not joined without end.
    (jobs) => jobs.reduce((sum, { payload }) => sum + payload.length + 1000, 0),
  );
  const stateFrom = async (name: string, request: object): Promise<JobState | undefined> =>
    (await connection.call<JobState | null>(name, request)) ?? undefined;
  return {
    add,
    async exchange({ settle, renew, claimBytes = BATCH_BYTES, skipReclaim = false, ...request }) {
      const leases = renew.map(({ id, token }) => [id, token]);
      const reply = await connection.call<{ now: number; lost: string[]; claimed: Claimed[]; wait: number | null }>(
        "exchange",
        {
          ...request,
          ...settlementsOf(settle),
          renew: leases,
          claimBytes,
          skipReclaim,
        },
      );
      vacuum.count(reply.claimed.length);
      const { token } = request;
      const claimed = reply.claimed.map(([id, spec, payload, attempts, stalls, runAt, abandoned]) => ({
        id,
        spec: specOf(spec),
        payload,
        token,
        attempts,
        stalls,
        runAt,
        abandoned,
      }));
      return { now: reply.now, lost: reply.lost, claimed, wait: reply.wait ?? undefined };
    },
    act: (action, id) => stateFrom("act", actionOf(action, id)),
    reschedule: (id, { at, delay }) => stateFrom("reschedule", { id, at, delay }),
    revise: (revisions) => connection.call("revise", revisions),
    updateProgress: ({ id, token }, progress) => connection.call("progress", { id, token, progress }),
    pause: (queue, paused) => connection.call("pause", { queue, paused }),
    async get(id) {
      const row = await connection.call<JobRow | null>("job", { id });
      return row ? storedJob(row) : undefined;
    },
    async list(queue, bucket, { limit, cursor }) {
      const isBackwards = isFinished(bucket);
      const start = isBackwards ? Number.MAX_SAFE_INTEGER : -1;
      const [rank = start, seq = start] =
        cursor?.split(":").map((part) => (Number.isSafeInteger(Number(part)) ? Number(part) : start)) ?? [];
      const { jobs, hasMore } = await connection.call<{ jobs: JobRow[]; hasMore: boolean }>("list_jobs", {
        queue,
        bucket,
        isBackwards,
        rank,
        seq,
        limit,
      });
      const last = hasMore ? jobs.at(-1) : undefined;
      return { items: jobs.map(storedJob), cursor: last && `${last.rank}:${last.seq}` };
    },
    async stats(except = []) {
      const rows = await connection.call<StatsRow[]>("stats", except);
      const statsOf = ([, paused, sizes, totals, heldUntil]: StatsRow): QueueStats => ({
        paused,
        heldUntil: heldUntil ?? undefined,
        totals,
        counts: Object.fromEntries(BUCKETS.map((bucket) => [bucket, sizes?.[bucket] ?? 0])) as QueueStats["counts"],
      });
      return Object.fromEntries(rows.map((row) => [row[0], statsOf(row)]));
    },
  };
}
