import { Conflict, NotFound } from "../../base/errors/errors.ts";
import { noteProgress } from "../../base/logging/progress.ts";
import { type Batched, batched, batchLength } from "../../data/store/batcher.ts";
import {
  type Added,
  APPLIES_IN,
  isWaiting,
  type JobAction,
  type JobStore,
  type NewJob,
} from "../../data/store/job-store.ts";
import type { JobStatus } from "./api.ts";
import type { Catalog, JobOptions } from "./catalog.ts";
import { Meters } from "./meter.ts";
import { statusOf } from "./view.ts";
import type { Workers } from "./workers.ts";

/** Each goes to the store as one atomic change, small enough not to hold it up. */
const CHUNK = { count: 5000, weigh: ({ payload }: NewJob): number => payload.length };

export const clashOf = ({ id, clash }: Added): string =>
  `The id ${id} belongs to a job named ${clash}. Use another id.`;

/** The runtime's own jobs and queues, such as those of workflows, have names that no declared one can. */
export const isInternal = (name: string): boolean => name.includes(":");

/** Enqueues jobs and acts on them, for handlers, the admin API and the command line alike. */
export class Jobs {
  readonly meters = new Meters();
  readonly #addOne: Batched<NewJob, Added>;

  constructor(
    readonly catalog: Catalog,
    readonly store: JobStore,
    private readonly workers: Workers,
  ) {
    this.#addOne = batched((jobs) => store.add(jobs), { weigh: CHUNK.weigh });
  }

  async enqueue(name: string, input: unknown, options: JobOptions = {}): Promise<Added> {
    const kind = this.catalog.get(name);
    const checking = kind.check(input);
    if (checking) await checking;
    const [job] = kind.prepare([input], options) as [NewJob];
    const adding = this.#addOne(job);
    this.workers.byQueue.get(job.spec.queue)?.wakeSoon();
    const added = await adding;
    if (added.clash) throw new Conflict(clashOf(added));
    if (!added.duplicate) this.meters.of(job.spec.queue).enqueued.add();
    return added;
  }

  async enqueueMany(name: string, inputs: readonly unknown[], options: JobOptions = {}): Promise<Added[]> {
    const kind = this.catalog.get(name);
    for (const [index, input] of inputs.entries()) {
      const checking = kind.check(input, String(index));
      if (checking) await checking;
    }
    return this.addMany(kind.prepare(inputs, options));
  }

  /** The jobs are of one queue, and have been checked. */
  async addMany(jobs: readonly NewJob[]): Promise<Added[]> {
    // Single jobs that were enqueued earlier in this tick keep their place.
    this.#addOne.flush();
    const chunks: Added[][] = [];
    for (let from = 0; from < jobs.length; ) {
      noteProgress();
      const end = from + batchLength(jobs, CHUNK, from);
      chunks.push(await this.store.add(jobs.slice(from, end)));
      from = end;
    }
    const added = chunks.flat();
    if (jobs[0]) this.meters.of(jobs[0].spec.queue).enqueued.add(added.filter(({ duplicate }) => !duplicate).length);
    return added;
  }

  async get(id: string): Promise<JobStatus | undefined> {
    const job = await this.store.get(id);
    return job && statusOf(job);
  }

  async require(id: string): Promise<JobStatus> {
    const job = await this.get(id);
    if (!job) throw new NotFound(`There is no job ${id}. A finished job is kept only as long as its \`keep\` says.`);
    return job;
  }

  /** Throws unless the job is waiting. Gives it as it is afterwards. */
  async reschedule(id: string, time: Pick<JobOptions, "delay" | "at">): Promise<JobStatus> {
    const job = await this.require(id);
    if (isInternal(job.name)) throw new Conflict(`The job ${id} belongs to a workflow run`);
    const state = await this.store.reschedule(id, time);
    if (!state || !isWaiting(state))
      throw new Conflict(`The job is ${state ?? "gone"}; only one that waits can be rescheduled`);
    return (await this.get(id)) ?? job;
  }

  /** Throws if there is no such job, or the action does not apply to it. Gives the job as it is afterwards. */
  async act(action: JobAction, id: string): Promise<JobStatus> {
    const job = await this.require(id);
    const leavesRunWhole =
      action === "approve" || job.state === "dead" || (action === "retry" && job.state === "scheduled");
    if (isInternal(job.name) && !leavesRunWhole) {
      throw new Conflict(`The job ${id} belongs to a workflow run. Cancel or retry the run instead.`);
    }
    const state = await this.store.act(action, id);
    if (state && APPLIES_IN[action].includes(state)) return (await this.get(id)) ?? job;
    if (!state && (await this.get(id))) throw new Conflict("Another job has its unique key by now");
    throw new Conflict(
      `The job is ${state ?? "gone"}; ${action} applies to one that is ${APPLIES_IN[action].join(" or ")}`,
    );
  }
}
