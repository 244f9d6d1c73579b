import type { JobSpec, NewJob } from "../../data/store/job-store.ts";
import type { Pipeline } from "../../pipeline/middleware/pipeline.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import { Attempts } from "./attempts.ts";
import type { ClaimedAttempt, Executor } from "./claimed-attempt.ts";
import type { Queue } from "./policy.ts";
import { isRevised, Rollout } from "./rollout.ts";
import { Runner } from "./runner.ts";
import type { JobServices } from "./services.ts";

/** Jobs that a feature runs itself, as app.yml does not declare them. */
export interface InternalJobs {
  /** A queue of the feature's own, to work off beside those of app.yml. */
  readonly queue?: Queue;
  /** Whether a job of this name is one of them, in whichever queue it is. */
  includes(name: string): boolean;
  readonly execute: Executor;
  /** The job's spec under the deployed app, if that may differ from the one it has. */
  revise(job: NewJob): JobSpec | undefined;
}

/** Runs the jobs that workers claim. It is to jobs what the HTTP server is to requests. */
export class Background {
  readonly attempts: Attempts;
  readonly runner: Runner;
  readonly rollout: Rollout;
  readonly #internal: InternalJobs[] = [];

  constructor(
    { settings: { config }, log, jobs, errors, deployments, workers }: JobServices,
    sandbox: Sandbox,
    pipeline: Pipeline,
  ) {
    this.attempts = new Attempts(errors, jobs.meters, log);
    this.rollout = new Rollout(deployments, log);
    const { attempts, rollout } = this;
    this.runner = new Runner({
      config,
      catalog: jobs.catalog,
      sandbox,
      pipeline,
      attempts,
      rollout,
      batches: workers.batches,
      log,
    });
  }

  get internalQueues(): Queue[] {
    return this.#internal.flatMap(({ queue }) => queue ?? []);
  }

  add(jobs: InternalJobs): void {
    this.#internal.push(jobs);
  }

  /** A new spec for a job that was enqueued under another policy. */
  revise(job: NewJob): JobSpec | undefined {
    const spec = this.#ownerOf(job).revise(job);
    return spec && isRevised(job.spec, spec) ? spec : undefined;
  }

  execute(attempt: ClaimedAttempt): ReturnType<Executor> {
    const spec = this.revise(attempt.job);
    return spec ? Promise.resolve({ type: "declined", delay: 0, spec }) : this.#ownerOf(attempt.job).execute(attempt);
  }

  #ownerOf({ spec }: NewJob): Pick<InternalJobs, "execute" | "revise"> {
    return this.#internal.find((jobs) => jobs.includes(spec.name)) ?? this.runner;
  }
}
