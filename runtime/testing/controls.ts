import type { App } from "../app.ts";
import { asOptions } from "../base/json/arguments.ts";
import type { Query, Result } from "../data/database/driver.ts";
import { JOB_STATES } from "../data/store/job-store.ts";
import type { JobStatus } from "../durable/jobs/api.ts";
import { isInternal } from "../durable/jobs/jobs.ts";
import { listJobs, MAX_PAGE } from "../durable/jobs/listing.ts";
import { queueNames } from "../durable/jobs/policy.ts";
import type { ShownMail } from "../durable/mail/kept.ts";
import type { RunStatus } from "../durable/workflows/api.ts";
import type { Services } from "../features.ts";
import { signatureHeaders } from "../web/webhooks/test-signature.ts";
import type { Clock } from "./clock.ts";
import type { CrashReport, CrashSubject } from "./crash/crash-test.ts";
import type { HeldQueues } from "./queues.ts";

export interface JobFilter {
  name?: string;
  queue?: string;
  state?: JobStatus["state"];
}

export type Signals = Readonly<Record<string, unknown>>;

const MAX_JUMPS = 1000;

/** What a test can do to the app from the inside. */
export class Controls {
  #lastAction: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly services: Services,
    private readonly queues: HeldQueues,
    private readonly app: App,
    private readonly clock: Clock,
    readonly crashTest: (subject: CrashSubject) => Promise<CrashReport>,
  ) {}

  enqueue(name: string, input: unknown): Promise<{ id: string; duplicate: boolean }> {
    return this.services.jobs.enqueue(name, input);
  }

  async jobs(filter: JobFilter): Promise<JobStatus[]> {
    const { catalog, store } = this.services.jobs;
    // A misspelt name must not pass for a job that was never enqueued.
    const { name, queue, state } = asOptions(filter, ["name", "queue", "state"]) as JobFilter;
    if (name !== undefined) catalog.get(name);
    requireOneOf(queue, queueNames(this.services.settings.config), "queue");
    requireOneOf(state, JOB_STATES, "state");
    const jobs: JobStatus[] = [];
    let cursor: string | undefined;
    do {
      const page = await listJobs(store, { queue, state, cursor, limit: MAX_PAGE });
      jobs.push(...page.jobs.filter((job) => (name === undefined ? !isInternal(job.name) : job.name === name)));
      cursor = page.cursor ?? undefined;
    } while (cursor);
    return jobs.sort((a, b) => Date.parse(a.createdAt) - Date.parse(b.createdAt));
  }

  drain(queue: string | undefined): Promise<void> {
    return this.#inTurn(() => this.queues.drain(queue));
  }

  signWebhook(name: string, body: Uint8Array): Record<string, string> {
    return signatureHeaders(this.services.settings.config, name, body);
  }

  execute(query: Query): Promise<Result> {
    const form = this.services.settings.config.database.decode ? "decoded" : undefined;
    return this.app.database.execute({ ...query, form }, { readOnly: false });
  }

  mail(): Promise<ShownMail[]> {
    return this.services.keptMail.all();
  }

  now(): number {
    return Date.now();
  }

  advance(step: { by: number } | { to: number }): Promise<void> {
    return this.#inTurn(async () => {
      const span = "by" in step ? step.by : step.to - Date.now();
      if (span < 0) throw new RangeError("The clock only moves forward. To begin earlier, pass `now` to startApp.");
      await this.#jump(span);
    });
  }

  async startRun(name: string, input: unknown): Promise<string> {
    return (await this.services.workflows.start(name, input)).id;
  }

  finishRun(id: string, signals: Signals): Promise<RunStatus> {
    const { workflows } = this.services;
    return this.#inTurn(async () => {
      // A run that a transaction or a schedule starts is a job until then.
      if (!(await workflows.views.get(id))) await this.queues.drain();
      for (const [name, data] of Object.entries(signals)) await workflows.signal(id, name, data);
      for (let jumps = 0; ; jumps++) {
        await this.queues.drain();
        const run = await workflows.require("get", id);
        if (run.state !== "running" && run.state !== "compensating") return run;
        const { nextDue } = this.queues;
        if (!Number.isFinite(nextDue)) throw stuck(run, "does not end");
        if (jumps === MAX_JUMPS) throw stuck(run, `does not end within the limit of ${MAX_JUMPS} jumps of the clock`);
        await this.#jump(Math.max(1, nextDue - Date.now()));
      }
    });
  }

  async #jump(span: number): Promise<void> {
    this.clock.advance(span);
    await this.app.onClockJump();
    await this.queues.sweep();
  }

  /** A jump in the middle of a drain would end the leases of the jobs that are running. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#lastAction.then(work);
    this.#lastAction = result.catch(() => undefined);
    return result;
  }
}

function requireOneOf(given: string | undefined, known: readonly string[], what: string): void {
  if (given !== undefined && !known.includes(given))
    throw new TypeError(`There is no ${what} "${given}". Choose from: ${known.join(", ")}`);
}

function stuck({ workflow, steps }: RunStatus, how: string): Error {
  const open = Object.entries(steps).filter(([, { state }]) => ["waiting", "running", "compensating"].includes(state));
  const names = open.map(([name]) => name).join(", ");
  return new Error(`The run of ${workflow} ${how}: it waits at ${names}. Pass what it waits for in \`signals\`.`);
}
