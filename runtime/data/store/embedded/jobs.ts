import { BATCH_BYTES } from "../batcher.ts";
import {
  BUCKETS,
  isFinished,
  isWaiting,
  type JobStore,
  type QueueStats,
  type StoredJob,
  WAKE_TOPIC,
} from "../job-store.ts";
import type { EmbeddedBus } from "./bus.ts";
import type { StoreFile } from "./file.ts";
import { exchange } from "./job-exchange.ts";
import { JobLimits } from "./job-limits.ts";
import { movingJobs } from "./job-moves.ts";
import { type FullJobRow, storedJob } from "./job-rows.ts";

type QueueRow = QueueStats["totals"] & { name: string; paused: number };

export function embeddedJobs(file: StoreFile, bus: EmbeddedBus): JobStore {
  const countsOf = (queue: string): QueueStats["counts"] => {
    const count = (bucket: string): unknown =>
      file.value("select count(*) from jobs where queue = ? and bucket = ?", queue, bucket);
    return Object.fromEntries(BUCKETS.map((bucket) => [bucket, count(bucket)])) as QueueStats["counts"];
  };
  const limits = new JobLimits(file);
  const withPlace = (job: StoredJob): StoredJob => {
    const { id, spec, state } = job;
    const oldest =
      spec.limit?.ordered && isWaiting(state) ? limits.oldestOf(spec.queue, spec.limit.key)?.id : undefined;
    return oldest === undefined || oldest === id ? job : { ...job, behind: oldest };
  };
  return {
    add: (jobs) => movingJobs(file, bus, (moves) => jobs.map((job) => moves.add(job))),
    exchange: (request) => movingJobs(file, bus, (moves) => exchange(file, moves, request)),
    act: (action, id) => movingJobs(file, bus, (moves) => moves.act(action, id)),
    revise: (revisions) =>
      movingJobs(file, bus, (moves) => {
        for (const revision of revisions) moves.revise(revision);
      }),
    reschedule: (id, time) => movingJobs(file, bus, (moves) => moves.reschedule(id, time)),
    updateProgress: ({ id, token }, progress) =>
      file.write(() => void file.run("update jobs set progress = ? where id = ? and token = ?", progress, id, token)),
    pause: (queue, paused) =>
      file.write(() => {
        file.run(
          "insert into queues (name, paused) values (?, ?) on conflict do update set paused = excluded.paused",
          queue,
          Number(paused),
        );
        if (!paused) limits.endHold(queue);
        bus.send(WAKE_TOPIC, queue);
      }),
    async get(id) {
      const row = file.get<FullJobRow>("select * from jobs where id = ?", id);
      return row && withPlace(storedJob(row));
    },
    async list(queue, bucket, { limit, cursor }) {
      const [beyond, order, start] = isFinished(bucket) ? ["<", "desc", Number.MAX_SAFE_INTEGER] : [">", "asc", -1];
      const [rank = start, seq = start] = cursor?.split(":").map(Number) ?? [];
      const from = "select * from jobs where queue = ? and bucket = ?";
      // Two seeks, as a million ready jobs may share one rank.
      const seeks: [sql: string, ...values: number[]][] = [
        [`${from} and rank = ? and seq ${beyond} ? order by seq ${order}`, rank, seq],
        [`${from} and rank ${beyond} ? order by rank ${order}, seq ${order}`, rank],
      ];
      const items: StoredJob[] = [];
      let bytes = 0;
      for (const [sql, ...values] of seeks) {
        for (const row of file.each<FullJobRow>(sql, queue, bucket, ...values)) {
          items.push(withPlace(storedJob(row)));
          bytes += row.payload.length + (row.result?.length ?? 0) + (row.progress?.length ?? 0);
          if (items.length === limit || bytes >= BATCH_BYTES) return { items, cursor: `${row.rank}:${row.seq}` };
        }
      }
      return { items, cursor: undefined };
    },
    async stats(except = []) {
      const queues = file.all<QueueRow>("select * from queues").filter(({ name }) => !except.includes(name));
      return Object.fromEntries(
        queues.map(({ name, paused, ...totals }) => [
          name,
          { paused: paused === 1, heldUntil: limits.heldUntil(name), totals, counts: countsOf(name) },
        ]),
      );
    },
  };
}
