import { BATCH_BYTES } from "../batcher.ts";
import { groupCompletions } from "../completions.ts";
import {
  type Added,
  BUCKETS,
  type ExchangeRequest,
  isFinished,
  type JobState,
  type JobStore,
  type QueueStats,
  TOTALS,
} from "../job-store.ts";
import { type Args, type Connection, counted, script } from "./connection.ts";
import {
  decodeClaimed,
  decodeStored,
  type JobReply,
  pushAction,
  pushBatch,
  pushCompletions,
  pushRenewals,
  pushSettlements,
} from "./job-codec.ts";

/** What every script that changes jobs starts with. */
export const JOB_BASE = ["job-layout", "job-limits", "job-moves"];
export const JOB_COMMANDS = script(...JOB_BASE, "job-add", "job-actions", "job-commands");
const EXCHANGE = script(...JOB_BASE, "job-settle", "job-claim", "job-exchange");

type ExchangeReply = [now: number, wait: number, lost: string[], ids: string, records: string];
type StatsRow = [queue: string, paused: number, counts: number[], totals: (string | null)[], heldUntil: number | null];

function encodeExchange(channels: string, request: ExchangeRequest): Args {
  const { queue, token, lease, claim, throttle, settle, renew, skipReclaim = false } = request;
  const args: Args = [channels, queue, token, lease, claim, request.claimBytes ?? BATCH_BYTES];
  args.push(throttle?.limit ?? "", throttle?.period ?? "", String(skipReclaim));
  const { groups, others } = groupCompletions(settle);
  pushCompletions(args, groups);
  pushSettlements(args, others);
  pushRenewals(args, renew);
  return args;
}

function zip<K extends string>(keys: readonly K[], values: readonly unknown[]): Record<K, number> {
  return Object.fromEntries(keys.map((key, index) => [key, Number(values[index])])) as Record<K, number>;
}

/** `channels` is what the bus's channels start with. */
export function redisJobs(connection: Connection, channels: string): JobStore {
  const command = <T>(args: Args): Promise<T> => connection.run<T>(JOB_COMMANDS, [channels, ...args]);
  return {
    async add(jobs) {
      const added = jobs.map(({ id }): Added => ({ id, duplicate: false }));
      const args: Args = [channels, "add"];
      pushBatch(args, jobs);
      const duplicates = await connection.run<[index: number, id: string, clash: string][]>(JOB_COMMANDS, args);
      for (const [index, id, clash] of duplicates) added[index] = { id, duplicate: true, ...(clash && { clash }) };
      return added;
    },
    async exchange(request) {
      const args = encodeExchange(channels, request);
      const [now, wait, lost, ids, records] = await connection.run<ExchangeReply>(EXCHANGE, args);
      return { now, lost, claimed: decodeClaimed(ids, records, request.token), wait: wait < 0 ? undefined : wait };
    },
    async act(action, id) {
      const args: Args = ["act"];
      pushAction(args, action, id);
      return (await command<JobState | null>(args)) ?? undefined;
    },
    async revise(revisions) {
      await command(["revise", revisions.length, ...revisions.flatMap(({ id, spec }) => [id, JSON.stringify(spec)])]);
    },
    reschedule: async (id, { at = "", delay = "" }) =>
      (await command<JobState | null>(["reschedule", id, at, delay])) ?? undefined,
    async updateProgress({ id, token }, progress) {
      await command(["updateProgress", id, token, progress]);
    },
    async pause(queue, paused) {
      await command(["pause", queue, String(paused)]);
    },
    async get(id) {
      const reply = await command<JobReply | null>(["get", id]);
      return reply ? decodeStored(reply) : undefined;
    },
    async list(queue, bucket, { limit, cursor }) {
      const [, score = "", id = ""] = /^([\d.e+]+):(.+)$/s.exec(cursor ?? "") ?? [];
      const [last, jobs] = await command<[string, JobReply[]]>([
        "list",
        queue,
        bucket,
        String(isFinished(bucket)),
        limit,
        Number(score) || 0,
        id,
      ]);
      const items = jobs.map(decodeStored);
      return { items, cursor: last ? `${last}:${items.at(-1)?.id}` : undefined };
    },
    async stats(except = []) {
      const rows = await command<StatsRow[]>(["stats", ...counted(BUCKETS), ...counted(TOTALS)]);
      const statsOf = ([, paused, counts, totals, heldUntil]: StatsRow): QueueStats => ({
        paused: paused === 1,
        heldUntil: heldUntil ?? undefined,
        counts: zip(BUCKETS, counts),
        totals: zip(TOTALS, totals),
      });
      return Object.fromEntries(rows.filter(([name]) => !except.includes(name)).map((row) => [row[0], statsOf(row)]));
    },
  };
}
