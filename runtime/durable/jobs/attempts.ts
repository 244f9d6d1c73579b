import type { Logger } from "pino";
import { NonRetryable } from "../../base/errors/errors.ts";
import { identify } from "../../base/errors/identity.ts";
import { Released, Stopped } from "../../base/errors/stopped.ts";
import { asError } from "../../base/errors/wire.ts";
import { ExpressionError } from "../../base/expressions/expressions.ts";
import { requireStorable, TooLarge } from "../../base/json/arguments.ts";
import type { Json } from "../../base/json/json.ts";
import type { AttemptOutcome, JobSpec } from "../../data/store/job-store.ts";
import type { LogFields } from "../../sandbox/call.ts";
import type { ClaimedAttempt } from "./claimed-attempt.ts";
import type { ErrorLog } from "./error-log.ts";
import type { JobWork, Perform } from "./job-work.ts";
import type { Meters } from "./meter.ts";
import { backoffDelay, type JobPolicy } from "./policy.ts";
import { describeError } from "./view.ts";

export interface AttemptPlan {
  readonly perform: Perform;
  readonly policy: JobPolicy;
  readonly input: Json;
  readonly logFields: LogFields;
  /** For `ctx.step`. */
  readonly step?: object;
  /** For `ctx.job`, if it is not the stored name. */
  readonly name?: string;
  readonly scheduledFor?: string | undefined;
  readonly undoes?: string | undefined;
}

/** After this many workers have died holding a job it is a suspect, and after this many more it is dead. */
const SUSPECT_STALLS = 2;
const FATAL_STALLS = 5;
const BUSY_DELAY_MS = 200;

const busyDelay = (): number => Math.round(BUSY_DELAY_MS * (1 + Math.random()));

/** A start that middleware turned away is not charged to a throttle. */
const released = ({ progress }: JobWork, delay: number): AttemptOutcome => ({
  type: progress.holdsQueue ? "backedOff" : progress.hasStarted ? "released" : "declined",
  delay,
});

/** It began in time and was cut off through no fault of its own, so it no longer expires. */
function interrupted(spec: JobSpec, delay: number): AttemptOutcome {
  const own = [...new Set([...(spec.own ?? []), "expires" as const])];
  return { type: "released", delay, spec: { ...spec, expires: undefined, own } };
}

/** Runs claimed jobs, and decides what becomes of each. */
export class Attempts {
  #hasSuspect = false;

  constructor(
    private readonly errors: ErrorLog,
    private readonly meters: Meters,
    private readonly log: Logger,
  ) {}

  run(attempt: ClaimedAttempt, plan: AttemptPlan): Promise<AttemptOutcome> {
    const { stalls, spec } = attempt.job;
    if (stalls > 0)
      this.log.warn({ ...plan.logFields, stalls }, `the lease on ${spec.name} ran out before it had finished`);
    return stalls < SUSPECT_STALLS ? this.#run(attempt, plan, false) : this.#runSuspect(attempt, plan);
  }

  /** The outcome on a failed attempt, which is logged and counted. */
  fail(
    { job }: ClaimedAttempt,
    error: Error,
    { policy, logFields }: Pick<AttemptPlan, "policy" | "logFields">,
  ): AttemptOutcome {
    const isHopeless = error instanceof NonRetryable || error instanceof ExpressionError;
    const isDead = isHopeless || job.attempts > policy.retries;
    const result = JSON.stringify(describeError(error));
    const identity = identify(error, job.spec.name);
    this.errors.add(error, { job, isDead, identity, logFields });
    this.meters.of(job.spec.queue).failed.add();
    const { limit } = job.spec;
    const blocks =
      limit?.ordered && policy.keepDead > 0 ? `, and blocks the key ${limit.key} until it is retried or deleted` : "";
    const fate = isDead ? `is dead${blocks}` : "will be retried";
    this.log[isDead ? "error" : "warn"](
      { ...logFields, ...identity, retries: policy.retries, stack: error.stack },
      `${job.spec.name} failed and ${fate}: ${error.message}`,
    );
    if (isDead) return { type: "dead", result, keep: policy.keepDead };
    return { type: "retried", result, delay: backoffDelay(policy.backoff, job.attempts) };
  }

  /** A process runs one suspect at a time, so a job that kills its worker takes no other suspect down with it. */
  async #runSuspect(attempt: ClaimedAttempt, plan: AttemptPlan): Promise<AttemptOutcome> {
    const { stalls } = attempt.job;
    if (stalls >= FATAL_STALLS)
      return this.fail(attempt, new NonRetryable(`Its worker died ${stalls} times while running it`), plan);
    if (this.#hasSuspect) return { type: "declined", delay: busyDelay() };
    this.#hasSuspect = true;
    try {
      // Time for the suspects that were claimed with it to be handed back.
      await attempt.cancellation.sleep(BUSY_DELAY_MS / 2).catch(() => undefined);
      return await this.#run(attempt, plan, true);
    } finally {
      this.#hasSuspect = false;
    }
  }

  async #run(attempt: ClaimedAttempt, plan: AttemptPlan, alone: boolean): Promise<AttemptOutcome> {
    const { job, cancellation } = attempt;
    const waited = job.stalls > 0 || job.spec.own?.includes("expires") ? 0 : attempt.waited;
    const { input, logFields, policy, undoes } = plan;
    const { queue, priority } = job.spec;
    const { name = job.spec.name, scheduledFor, step } = plan;
    const context = { job: { id: job.id, attempt: job.attempts, name, queue, priority, scheduledFor }, step };
    const work: JobWork = {
      input,
      logFields,
      cancellation,
      alone,
      context,
      waited,
      undoes,
      lease: job,
      progress: { hasStarted: false, release: undefined },
    };
    try {
      const { text } = await plan.perform(work);
      if (work.progress.release !== undefined) return released(work, work.progress.release);
      requireStorable(text, "The job's output");
      this.meters.of(job.spec.queue).completed.add();
      return { type: "completed", result: text, keep: policy.keepCompleted };
    } catch (thrown) {
      const error = asError(thrown);
      if (error instanceof Released) return released(work, error.delay);
      if (cancellation.reason) return interrupted(job.spec, 0);
      if (work.progress.release !== undefined) return released(work, work.progress.release);
      if (error instanceof Stopped && error.reason === "unavailable") return interrupted(job.spec, busyDelay());
      // In an isolate of its own it can be neither a bystander nor the cause of others.
      if (error instanceof Stopped && error.reason === "bystander" && !alone) return this.#run(attempt, plan, true);
      return this.fail(attempt, error instanceof TooLarge ? new NonRetryable(error.message) : error, plan);
    }
  }
}
