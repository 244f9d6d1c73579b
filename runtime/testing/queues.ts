import { setTimeout as sleep } from "node:timers/promises";
import { suggest } from "../base/config/nearest.ts";
import type { JobStore } from "../data/store/job-store.ts";
import { isInternal } from "../durable/jobs/jobs.ts";
import type { Workers } from "../durable/jobs/workers.ts";

const MAX_DRAINED = 100_000;

/** Keeps the app's own workers from claiming anything, except while a test drains their queues. */
export class HeldQueues {
  #open = new Set<string>();
  #claimed = 0;
  /** The queues that have been asked for work in this round, and when time alone may bring each some more. */
  readonly #asked = new Map<string, number>();

  constructor(
    private readonly store: JobStore,
    private readonly workers: Workers,
  ) {
    const exchange = store.exchange.bind(store);
    store.exchange = async (request) => {
      const claim = this.#open.has(request.queue) && this.#claimed <= MAX_DRAINED ? request.claim : 0;
      const reply = await exchange({ ...request, claim });
      this.#claimed += reply.claimed.length;
      this.#asked.set(request.queue, reply.now + (reply.wait ?? Number.POSITIVE_INFINITY));
      return reply;
    };
  }

  /** As of the last drain. Infinite if nothing is waiting for a time. */
  get nextDue(): number {
    return Math.min(...this.#asked.values());
  }

  /** Runs what is due, and what that enqueues, until a whole round of the workers finds nothing. */
  async drain(only?: string): Promise<void> {
    const names = [...this.workers.byQueue.keys()];
    if (only !== undefined && !names.includes(only)) {
      const declared = names.filter((name) => !isInternal(name));
      throw new Error(`There is no queue named "${only}". ${suggest(only, declared, "Declare it under queues")}`);
    }
    this.#open = new Set(only === undefined ? names : [only]);
    this.#claimed = 0;
    try {
      for (let before = -1; before !== this.#claimed; ) {
        before = this.#claimed;
        while (Object.values(await this.store.stats()).some(({ counts }) => counts.running > 0)) {
          await (this.workers.batches.isGathering ? this.#fillBatches() : sleep(1));
        }
        await this.sweep();
      }
    } finally {
      this.#open.clear();
    }
    if (this.#claimed > MAX_DRAINED)
      throw new Error(`The queues were still not empty after the limit of ${MAX_DRAINED} jobs`);
  }

  /** A batch takes all that is due, and does not wait for more. */
  async #fillBatches(): Promise<void> {
    const before = this.#claimed;
    await this.sweep();
    if (this.#claimed === before) this.workers.batches.flush();
  }

  /** Has every worker ask once, which also makes ready the jobs whose time has come. */
  async sweep(): Promise<void> {
    this.#asked.clear();
    for (const worker of this.workers.byQueue.values()) worker.wake();
    while (this.#asked.size < this.workers.byQueue.size) await sleep(1);
  }
}
