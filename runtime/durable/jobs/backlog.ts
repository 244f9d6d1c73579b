// After a deploy has changed a job's queue, priority, expiry, approval or limit, this rewrites the jobs that wait.
//
// A worker also checks each job that it claims, so a stricter policy holds from the first moment. That is not enough for
// a looser one, as the old limit or priority decides when the job is claimed at all.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Logger } from "pino";
import { digest } from "../../base/json/digest.ts";
import { noteProgress } from "../../base/logging/progress.ts";
import type { Deployments, LiveApp } from "../../data/store/deployments.ts";
import type { Bucket, JobSpec, NewJob } from "../../data/store/job-store.ts";
import { tryLock } from "../../data/store/lock.ts";
import type { Store } from "../../data/store/store.ts";
import { isInternal } from "./jobs.ts";
import { pagesOf } from "./listing.ts";

/** Jobs move along this list as time passes, so few are missed. */
const WAITING: readonly Bucket[] = ["held", "scheduled", "parked", "ready"];
/** Which policies were live when the backlog was last revised, and which of them it was revised for. */
const DONE_KEY = "backlog-revised";

const policyNamesOf = ({ declares }: LiveApp): string[] =>
  Object.keys(declares).filter((name) => /^(job|queue):/.test(name));
const policiesOf = (app: LiveApp): string =>
  digest(
    policyNamesOf(app)
      .sort()
      .map((name) => [name, app.declares[name]]),
  );

export class Backlog {
  #isDue = true;
  #isStopped = false;

  constructor(
    private readonly store: Store,
    private readonly deployments: Deployments,
    private readonly revise: (job: NewJob) => JobSpec | undefined,
    private readonly log: Logger,
  ) {
    deployments.onChange(() => {
      this.#isDue = true;
    });
  }

  stop(): void {
    this.#isStopped = true;
  }

  /** One worker does it for each mix of live policies, so a deploy that changes none costs nothing. */
  async reviseIfDue(): Promise<void> {
    const { deployments } = this;
    const { own } = deployments;
    if (!this.#isDue || !own || !policyNamesOf(own).every((name) => deployments.isCurrent(name))) return;
    const unlock = await tryLock(this.store.values, DONE_KEY);
    if (!unlock) return;
    try {
      this.#isDue = false;
      const mix = digest([deployments.hasUnrecorded, ...new Set(deployments.live.map(policiesOf).sort())]);
      const [doneMix, ...doneFor] = ((await this.store.values.get(DONE_KEY)) ?? "").split(" ");
      const done = doneMix === mix ? doneFor : [];
      if (done.includes(policiesOf(own))) return;
      await this.store.values.delete(DONE_KEY);
      await this.#reviseAll();
      if (!this.#isStopped) await this.store.values.set(DONE_KEY, [mix, ...done, policiesOf(own)].join(" "));
    } catch (error) {
      this.#isDue = true;
      throw error;
    } finally {
      await unlock();
    }
  }

  async #reviseAll(): Promise<void> {
    let count = 0;
    for (const [queue, { paused }] of Object.entries(await this.store.jobs.stats())) {
      for (const bucket of isInternal(queue) ? [] : WAITING) count += await this.#reviseBucket(queue, bucket, paused);
    }
    if (count > 0) this.log.info(`applied this app's policy to ${count} waiting jobs`);
  }

  async #reviseBucket(queue: string, bucket: Bucket, isPaused: boolean): Promise<number> {
    let count = 0;
    for await (const jobs of pagesOf(this.store.jobs, queue, bucket)) {
      if (this.#isStopped) break;
      noteProgress();
      const revisions = jobs.flatMap((job) => {
        const spec = this.revise(job);
        // To move a job out of a paused queue would start it.
        return spec && (!isPaused || spec.queue === queue) ? [{ id: job.id, spec }] : [];
      });
      if (revisions.length > 0) await this.store.jobs.revise(revisions);
      count += revisions.length;
      await nextTurn();
    }
    return count;
  }
}
