import type { Logger } from "pino";
import type { Config } from "../../base/config/types.generated.ts";
import { NonRetryable, ValidationError } from "../../base/errors/errors.ts";
import { Released } from "../../base/errors/stopped.ts";
import { Json } from "../../base/json/json.ts";
import type { AttemptOutcome, JobSpec, NewJob } from "../../data/store/job-store.ts";
import { chainOf } from "../../pipeline/middleware/names.ts";
import type { Pipeline } from "../../pipeline/middleware/pipeline.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import type { Attempts } from "./attempts.ts";
import { alone, type Batches } from "./batches.ts";
import type { Catalog, JobKind } from "./catalog.ts";
import type { ClaimedAttempt, Executor } from "./claimed-attempt.ts";
import { type Perform, queuedEntryPoint, started } from "./job-work.ts";
import { unpack } from "./payload.ts";
import { policyOf } from "./policy.ts";
import { type Rollout, waitingDelay } from "./rollout.ts";

export interface RunnerParts {
  readonly config: Config;
  readonly catalog: Catalog;
  readonly sandbox: Sandbox;
  readonly pipeline: Pipeline;
  readonly attempts: Attempts;
  readonly rollout: Rollout;
  readonly batches: Batches;
  readonly log: Logger;
}

/** Binds declared jobs to their handlers and middleware. */
export class Runner {
  readonly #bound = new Map<string, Perform>();
  /** Spares most jobs the making of a key. */
  readonly #inOwnQueue = new Map<JobKind, Perform>();

  constructor(private readonly parts: RunnerParts) {}

  /** For one input. A job may be put in another queue than its own, where other middleware applies. `applied` has run further out. */
  performer(kind: JobKind, queue?: string, timeout?: string, applied?: readonly string[]): Perform {
    const perform = this.#bind(kind, queue, timeout, applied);
    return kind.declared.batch ? alone(perform) : perform;
  }

  /** A job that has failed, or may have crashed its worker or its isolate, runs alone. */
  #queuedPerformer(kind: JobKind, attempt: ClaimedAttempt): Perform {
    const { job } = attempt;
    const { batch } = kind.declared;
    if (!batch && job.spec.queue === kind.declared.queue) return this.#usual(kind);
    if (!batch || job.attempts > 1) return this.performer(kind, job.spec.queue);
    const perform = this.#bind(kind, job.spec.queue);
    return (work) =>
      work.alone
        ? alone(perform)(work)
        : this.parts.batches.join(perform, batch, { ...work, slot: attempt.slotOf(attempt) });
  }

  #usual(kind: JobKind): Perform {
    let perform = this.#inOwnQueue.get(kind);
    if (!perform) {
      perform = this.performer(kind);
      this.#inOwnQueue.set(kind, perform);
    }
    return perform;
  }

  #bind(
    { name, declared }: JobKind,
    queue = declared.queue,
    timeout = declared.timeout,
    applied: readonly string[] = [],
  ): Perform {
    const key = `${name} ${queue} ${timeout} ${applied}`;
    let perform = this.#bound.get(key);
    if (!perform) {
      const { config, sandbox, pipeline } = this.parts;
      const entryPoint = queuedEntryPoint("job", name, queue);
      const handler = sandbox.bind(declared.handler, { sandbox: declared.sandbox, timeout, lane: entryPoint.lane });
      const chain = chainOf(config.use.jobs, declared, config).filter((middleware) => !applied.includes(middleware));
      perform = pipeline.wrap(chain, entryPoint, (work) => handler(work.input, started(work)));
      this.#bound.set(key, perform);
    }
    return perform;
  }

  /** For a job whose input was not checked when it was enqueued. */
  withInputCheck(kind: JobKind, perform: Perform): Perform {
    return async (work) => {
      const input = work.input.parse();
      try {
        await kind.check(input);
      } catch (error) {
        if (!(error instanceof ValidationError)) throw error;
        if (this.parts.rollout.maySuitNewer(kind)) throw new Released(waitingDelay());
        throw new NonRetryable(`The input does not suit ${kind.name}: ${error.message}`);
      }
      kind.limitFor(input);
      return perform({ ...work, input: Json.of(input) });
    };
  }

  /** For a job whose input was checked against another schema. It was accepted, so it runs even if it no longer fits. */
  #withRefit(kind: JobKind, perform: Perform): Perform {
    return async (work) => {
      const input = work.input.parse();
      const misfit = kind.refit(input);
      if (misfit && this.parts.rollout.maySuitNewer(kind)) throw new Released(waitingDelay());
      if (misfit)
        this.parts.log.warn({ ...work.logFields }, `the input of ${kind.name} no longer fits its schema: ${misfit}`);
      return perform({ ...work, input: Json.of(input) });
    };
  }

  revise({ spec, payload }: NewJob): JobSpec | undefined {
    const kind = this.parts.catalog.kinds.get(spec.name);
    return kind && this.parts.rollout.revise(kind, spec, () => unpack(payload).input);
  }

  readonly execute: Executor = (attempt) => {
    const { catalog, attempts, rollout } = this.parts;
    const { id, spec, payload } = attempt.job;
    const { envelope, input } = unpack(payload);
    const logFields = {
      requestId: envelope.requestId,
      traceparent: envelope.traceparent,
      job: spec.name,
      jobId: id,
      attempt: attempt.job.attempts,
    };
    const kind = catalog.kinds.get(spec.name);
    const refuse = (reason: string): AttemptOutcome =>
      attempts.fail(attempt, new NonRetryable(reason), { policy: { ...policyOf({}), keepDead: spec.keep }, logFields });
    if (envelope.refusal) return Promise.resolve(refuse(envelope.refusal));
    if (!kind) {
      const reason = `No job named "${spec.name}" is declared. Declare it again, then retry this one.`;
      return Promise.resolve(rollout.waitFor(`job:${spec.name}`) ?? refuse(reason));
    }
    const policy = envelope.retries === undefined ? kind.policy : { ...kind.policy, retries: envelope.retries };
    let perform = this.#queuedPerformer(kind, attempt);
    if (envelope.unchecked) perform = this.withInputCheck(kind, perform);
    else if (kind.schemaDigest && kind.schemaDigest !== spec.schema) perform = this.#withRefit(kind, perform);
    return attempts.run(attempt, {
      perform,
      policy,
      input: new Json(input),
      logFields,
      scheduledFor: envelope.scheduledFor,
    });
  };
}
