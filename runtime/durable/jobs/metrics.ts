import type { Config } from "../../base/config/types.generated.ts";
import { BUCKETS, type JobStore, type QueueStats, TOTALS } from "../../data/store/job-store.ts";
import type { Processes, ProcessReport } from "../../data/store/processes.ts";
import { isInternal } from "./jobs.ts";
import type { Meters } from "./meter.ts";
import { queueNames } from "./policy.ts";
import type { Workers } from "./workers.ts";

type Report = Record<"slots" | "enqueued" | "completed" | "failed", number>;

export interface QueueMetrics {
  readonly total_workers: number;
  readonly status: "Running" | "Awaiting" | "Done" | "Paused";
  /** Only while a job's `holdQueue` is all that has paused it. */
  readonly paused_until?: string;
  readonly metrics: Readonly<Record<string, number>>;
}

const zeroes = <K extends string>(keys: readonly K[]): Record<K, number> =>
  Object.fromEntries(keys.map((key) => [key, 0])) as Record<K, number>;
const UNUSED: QueueStats = { paused: false, counts: zeroes(BUCKETS), totals: zeroes(TOTALS) };
const rounded = (value: number): number => Math.round(value * 100) / 100 || 0;

function metricsOf(stats: QueueStats, reports: Report[], startedAt: number): QueueMetrics {
  const { paused, heldUntil, counts, totals } = stats;
  const sum = (key: keyof Report): number => reports.reduce((total, report) => total + report[key], 0);
  const slots = sum("slots");
  const waiting = counts.ready + counts.parked;
  const isExpecting = slots + counts.scheduled + counts.held > 0;
  return {
    total_workers: slots,
    status:
      paused || heldUntil ? "Paused" : waiting + counts.running > 0 ? "Running" : isExpecting ? "Awaiting" : "Done",
    ...(heldUntil && !paused && { paused_until: new Date(heldUntil).toISOString() }),
    metrics: {
      enqueued: totals.enqueued,
      completed: totals.completed,
      retried: totals.retried,
      dead: totals.dead,
      processing: counts.running,
      waiting,
      scheduled: counts.scheduled,
      held: counts.held,
      dead_letters: counts.dead,
      running_workers: counts.running,
      worker_utilization: slots === 0 ? 0 : rounded(Math.min(100, (100 * counts.running) / slots)),
      jobs_per_second: rounded(sum("completed")),
      errors_per_second: rounded(sum("failed")),
      enqueued_per_second: rounded(sum("enqueued")),
      job_wait_time: rounded(totals.waited / totals.attempts),
      job_execution_time: rounded(totals.ran / totals.attempts),
      jobs_latency: rounded((totals.waited + totals.ran) / totals.attempts),
      elapsed_time: Math.round((Date.now() - startedAt) / 1000),
    },
  };
}

/** Each queue's figures: totals from the store, and rates and worker counts from the processes that are alive. */
export class Metrics {
  readonly #reportOf: (process: ProcessReport) => Record<string, Report> | undefined;

  constructor(
    private readonly config: Config,
    private readonly store: JobStore,
    private readonly processes: Processes,
    meters: Meters,
    workers: Workers,
  ) {
    const report = (queue: string): Report => {
      const { enqueued, completed, failed } = meters.of(queue);
      const slots = workers.byQueue.get(queue)?.queue.concurrency ?? 0;
      return { slots, enqueued: enqueued.perSecond, completed: completed.perSecond, failed: failed.perSecond };
    };
    const queues = (): string[] => [...workers.byQueue.keys(), ...meters.byQueue.keys()];
    this.#reportOf = processes.report("queues", () =>
      Object.fromEntries(queues().map((queue) => [queue, report(queue)])),
    );
  }

  async byQueue(): Promise<Record<string, QueueMetrics>> {
    const [stats, processes] = await Promise.all([this.store.stats(), this.processes.all()]);
    const startedAt = Math.min(Date.now(), ...processes.map((process) => process.startedAt));
    const hasJobs = ([name, { counts }]: [string, QueueStats]): boolean =>
      !isInternal(name) && Object.values(counts).some(Boolean);
    const names = new Set([
      ...queueNames(this.config),
      ...Object.entries(stats)
        .filter(hasJobs)
        .map(([name]) => name),
    ]);
    const reportsOn = (name: string): Report[] => processes.flatMap((process) => this.#reportOf(process)?.[name] ?? []);
    return Object.fromEntries(
      [...names].map((name) => [name, metricsOf(stats[name] ?? UNUSED, reportsOn(name), startedAt)]),
    );
  }
}
