import type { Logger } from "pino";
import { HttpError, ServiceUnavailable, ValidationError } from "../../base/errors/errors.ts";
import { asError } from "../../base/errors/wire.ts";
import { Json } from "../../base/json/json.ts";
import type { AttemptOutcome } from "../../data/store/job-store.ts";
import type { Attempts } from "../jobs/attempts.ts";
import { type ClaimedAttempt, type Executor, settlementOf } from "../jobs/claimed-attempt.ts";
import { unpack } from "../jobs/payload.ts";
import { policyOf } from "../jobs/policy.ts";
import { type Rollout, waitingDelay } from "../jobs/rollout.ts";
import { describeError } from "../jobs/view.ts";
import { MESSAGE_JOB, type Message, type StepEnvelope } from "./dispatcher.ts";
import { NoSuchRun } from "./engine.ts";
import type { IncomingEvent, TaskResult } from "./run.ts";
import { type StepHandlers, Undeclared } from "./step-handlers.ts";
import type { Workflows } from "./workflows.ts";

const REMOVE: AttemptOutcome = { type: "completed", result: "", keep: 0 };
const RETRY_MS = 250;
/** A cancellation can overtake the start of the child that it is for. */
const CHILD_START_MS = 60_000;

/** Runs the jobs that workflows are made of. Their results go to the engine, which settles them with the run's change. */
export class StepExecutor {
  constructor(
    private readonly workflows: Workflows,
    private readonly handlers: StepHandlers,
    private readonly attempts: Attempts,
    private readonly rollout: Rollout,
    private readonly log: Logger,
  ) {}

  readonly execute: Executor = async (attempt) => {
    try {
      return await (attempt.job.spec.name === MESSAGE_JOB ? this.#deliver(attempt) : this.#step(attempt));
    } catch (error) {
      if (error instanceof NoSuchRun) return REMOVE;
      const isExpected = error instanceof ServiceUnavailable || attempt.cancellation.reason;
      if (!isExpected)
        this.log.error({ stack: asError(error).stack }, `a workflow could not be advanced: ${asError(error).message}`);
      return { type: "released", delay: isExpected ? RETRY_MS : RETRY_MS * 20 };
    }
  };

  /** A result is too precious to give up on while the store is away: losing it would run the step again. */
  async #report(
    attempt: ClaimedAttempt,
    run: string,
    event: IncomingEvent,
    outcome: AttemptOutcome,
  ): Promise<undefined> {
    attempt.beginSettling();
    const settlement = settlementOf(attempt, outcome);
    for (;;) {
      try {
        await this.workflows.engine.apply(run, event, settlement);
        return undefined;
      } catch (error) {
        if (!(error instanceof ServiceUnavailable)) throw error;
      }
      await attempt.cancellation.sleep(RETRY_MS);
    }
  }

  async #step(attempt: ClaimedAttempt): Promise<AttemptOutcome | undefined> {
    const { id: task, attempts, payload } = attempt.job;
    const { envelope, input } = unpack<StepEnvelope>(payload);
    const report = (result: TaskResult, outcome: AttemptOutcome, made = attempts): Promise<undefined> =>
      this.#report(attempt, envelope.run, { type: "ended", task, result, attempts: made }, outcome);
    if (attempt.job.abandoned) return report({ abandoned: true }, REMOVE, attempts - 1);

    const outcome = await this.#attempt(attempt, envelope, input);
    if (outcome.type === "completed") return report({ output: outcome.result || "null" }, outcome);
    return outcome.type === "dead" ? report({ error: JSON.parse(outcome.result) }, outcome) : outcome;
  }

  async #attempt(attempt: ClaimedAttempt, envelope: StepEnvelope, input: string): Promise<AttemptOutcome> {
    const { run, workflow, step: name, index, requestId, traceparent, undoes, round, previous } = envelope;
    const logFields = {
      requestId,
      traceparent,
      runId: run,
      step: `${workflow}.${name}`,
      attempt: attempt.job.attempts,
    };
    const bound = await this.handlers.get(envelope, attempt.job.spec.queue).catch(asError);
    const waiting = bound instanceof Undeclared && this.rollout.waitFor(bound.missing);
    if (waiting) return waiting;
    if (bound instanceof Error)
      return this.attempts.fail(attempt, bound, { policy: { ...policyOf({}), keepDead: 0 }, logFields });
    return this.attempts.run(attempt, {
      perform: bound.perform,
      policy: bound.policy,
      input: new Json(input),
      logFields,
      undoes,
      name: envelope.work.job ?? logFields.step,
      step: { run, workflow, name, index, round, previous: previous && JSON.parse(previous) },
    });
  }

  async #deliver(attempt: ClaimedAttempt): Promise<AttemptOutcome | undefined> {
    const { envelope: message, input } = unpack<Message>(attempt.job.payload);
    if ("start" in message) return this.#start(attempt, message, input);
    try {
      return await this.#report(attempt, message.run, message.happening, REMOVE);
    } catch (error) {
      const isEarly =
        error instanceof NoSuchRun &&
        message.happening.type.startsWith("parent") &&
        Date.now() - message.sentAt < CHILD_START_MS;
      if (isEarly) return { type: "released", delay: RETRY_MS };
      throw error;
    }
  }

  async #start(
    attempt: ClaimedAttempt,
    { start, run: id, parent, requestId, traceparent }: Extract<Message, { start: string }>,
    input: string,
  ): Promise<AttemptOutcome | undefined> {
    const { workflows, rollout } = this;
    const name = `workflow:${start}`;
    const waiting = !rollout.deployments.isOwn(name) && rollout.waitFor(name);
    if (waiting) return waiting;
    let failure: Error;
    try {
      const newRun = await workflows.prepare(start, JSON.parse(input), { id, parent, requestId, traceparent });
      const isNew = await workflows.engine.create(newRun, settlementOf(attempt, REMOVE));
      return isNew ? undefined : REMOVE;
    } catch (thrown) {
      failure = asError(thrown);
    }
    if (failure instanceof HttpError && failure.status >= 500) throw failure;
    if (failure instanceof ValidationError && !rollout.deployments.isCurrent(name))
      return { type: "declined", delay: waitingDelay() };
    const error = { ...describeError(failure), message: `${start} cannot start: ${failure.message}`, stack: "" };
    if (parent)
      return this.#report(attempt, parent.run, { type: "ended", task: parent.task, result: { error } }, REMOVE);
    // No one is waiting to be told, so it goes to the dead letters rather than being lost.
    return this.attempts.fail(attempt, failure, { policy: policyOf({ retries: 0 }), logFields: { requestId } });
  }
}
