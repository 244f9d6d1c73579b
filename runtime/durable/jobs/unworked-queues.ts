import type { Logger } from "pino";
import type { Deployments } from "../../data/store/deployments.ts";
import { BUCKETS, isFinished, type JobStore, type QueueStats } from "../../data/store/job-store.ts";
import { isInternal } from "./jobs.ts";
import type { Workers } from "./workers.ts";

/** A worker may be about to start, as when all of an app's processes start together. */
const PATIENCE_MS = 4000;

const unfinishedIn = ({ counts }: QueueStats): number =>
  BUCKETS.reduce((sum, bucket) => sum + (isFinished(bucket) ? 0 : counts[bucket]), 0);

/**
 * Looks after the queues that have jobs but no worker. A worker adopts one that no live process declares, and moves its
 * jobs to the queues that they are declared on. Any other is reported.
 */
export class UnworkedQueues {
  readonly #seenAt = new Map<string, number>();
  readonly #reported = new Set<string>();

  constructor(
    private readonly store: JobStore,
    private readonly deployments: Deployments,
    /** Absent in a process that is not a worker. */
    private readonly workers: Workers | undefined,
    private readonly log: Logger,
  ) {
    deployments.onChange(() => {
      this.#seenAt.clear();
      this.#reported.clear();
      workers?.disown((queue) => deployments.isDeclared(`queue:${queue}`));
    });
  }

  async check(): Promise<void> {
    const { deployments, workers } = this;
    const worked = deployments.live
      .flatMap(({ roles, declares }) => (roles.includes("worker") ? Object.keys(declares) : []))
      .flatMap((name) => /^queue:(.*)$/s.exec(name)?.[1] ?? []);
    const hasWorker = worked.length > 0 || deployments.hasUnrecorded;
    const stats = await this.store.stats([...worked, ...(workers?.byQueue.keys() ?? []), ...this.#reported]);
    for (const [queue, queueStats] of Object.entries(stats)) {
      const count = unfinishedIn(queueStats);
      if (count === 0 || isInternal(queue)) continue;
      const isDeclared = deployments.isDeclared(`queue:${queue}`);
      if (workers && !isDeclared) this.#adopt(workers, queue, count, queueStats.paused);
      else if (workers || !hasWorker) this.#report(queue, count);
    }
  }

  #adopt(workers: Workers, queue: string, count: number, isPaused: boolean): void {
    workers.adopt(queue);
    const when = isPaused ? `It is paused. After \`runtime queues resume ${queue}\` they` : "They";
    this.log.warn(
      `the queue ${queue} is no longer declared, and has ${count} jobs. ${when} move to their declared queues.`,
    );
  }

  #report(queue: string, count: number): void {
    const seenAt = this.#seenAt.get(queue) ?? performance.now();
    this.#seenAt.set(queue, seenAt);
    if (performance.now() - seenAt < PATIENCE_MS) return;
    this.#reported.add(queue);
    this.log.warn(`the queue ${queue} has ${count} jobs, and no live worker works it. Start one that declares it.`);
  }
}
