// One run of a job or a workflow, in an app of its own on a copy of the test's state. That app has no workers: the trial
// claims the jobs that it is about, one at a time, so that no other job runs and no wait takes any time.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type App, startApp } from "../../app.ts";
import { createLogger } from "../../base/logging/logger.ts";
import type { CheckedApp } from "../../check.ts";
import { openEmbeddedStore } from "../../data/store/embedded/store.ts";
import type { AttemptOutcome, ClaimedJob, JobSpec, Settlement, StoredJob } from "../../data/store/job-store.ts";
import type { ClaimedAttempt } from "../../durable/jobs/claimed-attempt.ts";
import { isInternal } from "../../durable/jobs/jobs.ts";
import { unpack } from "../../durable/jobs/payload.ts";
import type { Message } from "../../durable/workflows/dispatcher.ts";
import type { Services } from "../../features.ts";
import { Cancellation } from "../../sandbox/cancellation.ts";
import { openServices } from "../../services.ts";
import type { Effects } from "./effects.ts";
import { changesBetween, type Entries, type Fact } from "./facts.ts";
import { hasOutbox, readRows } from "./rows.ts";
import type { State } from "./state.ts";
import { jobsIn, readStored } from "./stored.ts";

const QUEUE = "crash:test";
const LEASE_MS = 86_400_000;
const MAX_ATTEMPTS = 2000;
const OUTBOX_POLLS = 1000;
/** A crash is followed by another attempt at once, whatever retries the job has. */
const CRASHED: AttemptOutcome = { type: "retried", result: "", delay: 0 };

export class Trial {
  /** The ids of the job, or of the run and its children. */
  readonly own = new Set<string>();
  /** What had happened when it was cut off. */
  atCut: Fact[] = [];
  readonly #specs = new Map<string, JobSpec>();
  #running: { app: App; services: Services } | undefined;
  #start: Entries | undefined;

  constructor(
    private readonly checked: CheckedApp,
    private readonly state: State,
    private readonly effects: Effects,
  ) {}

  get running(): { app: App; services: Services } {
    if (!this.#running) throw new Error("The trial's app is not running");
    return this.#running;
  }

  async open(): Promise<void> {
    const { checked, state } = this;
    const config = structuredClone(checked.config);
    config.database.url = state.database.url;
    config.files.path = state.files;
    const program = { ...checked.program, guest: { ...checked.program.guest, sendsCallers: true } };
    const own = { ...checked, config, program };
    const log = createLogger(own, { level: "silent", format: "json" });
    const services = await openServices(own, log, openEmbeddedStore(state.store));
    const app = await startApp(own, { log, roles: [], services, onDamaged: () => undefined });
    this.#running = { app, services };
    this.effects.watch(app.sandbox, services);
    this.#start ??= await this.#read();
  }

  async close(): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    await running?.app.stop(0);
  }

  /** Until none of its own jobs is left. */
  async work(): Promise<void> {
    for (let count = 0; count < MAX_ATTEMPTS; count++) {
      const next = await this.#next();
      if (!next) return;
      const job = await this.#claim(next);
      let outcome = await this.#attempt(job);
      if (this.effects.isCut) {
        await this.close();
        await this.open();
        this.atCut = await this.facts();
        outcome = CRASHED;
      }
      if (outcome)
        await this.#exchange(
          [{ job, outcome: "keep" in outcome ? { ...outcome, keep: LEASE_MS } : outcome, waited: 0, ran: 0 }],
          0,
        );
    }
    throw new Error(`It did not end within the limit of ${MAX_ATTEMPTS} attempts and steps`);
  }

  async facts(): Promise<Fact[]> {
    return [...changesBetween(this.#start ?? new Map(), await this.#read()), ...this.effects.facts];
  }

  async #read(): Promise<Entries> {
    const { app, services } = this.running;
    for (let polls = 0; await hasOutbox(app.database); polls++) {
      if (polls === OUTBOX_POLLS) throw new Error("What a transaction has enqueued cannot be delivered");
      await sleep(10);
    }
    const entries: Entries = new Map();
    await readRows(app.database, entries, this.#start);
    await readStored(services, this.state, entries, this.own);
    return entries;
  }

  #isOwn({ id, spec, payload }: StoredJob): boolean {
    if (!isInternal(spec.name)) return this.own.has(id);
    const { envelope } = unpack<Message>(payload);
    if ("parent" in envelope && envelope.parent && this.own.has(envelope.parent.run)) this.own.add(envelope.run);
    return this.own.has(envelope.run);
  }

  /** What waits for a time comes last, so that a signal's timeout passes only when nothing else can happen. */
  async #next(): Promise<StoredJob | undefined> {
    const waiting = await jobsIn(this.running.services.store.jobs, ["ready", "parked", "held", "scheduled"]);
    const own = waiting.filter((job) => this.#isOwn(job));
    return own.find(({ state }) => state !== "scheduled") ?? own.sort((a, b) => a.runAt - b.runAt)[0];
  }

  async #claim({ id, spec: stored }: StoredJob): Promise<ClaimedJob> {
    const { jobs } = this.running.services.store;
    const spec = this.#specs.get(id) ?? stored;
    this.#specs.set(id, spec);
    await jobs.revise([{ id, spec: { ...spec, queue: QUEUE, limit: undefined, expires: undefined, priority: 100 } }]);
    await jobs.act("approve", id);
    await jobs.reschedule(id, {});
    const [claimed] = await this.#exchange([], 1);
    if (!claimed) throw new Error(`The job ${id} cannot be claimed`);
    return { ...claimed, spec: this.#specs.get(claimed.id) ?? spec };
  }

  async #exchange(settle: Settlement[], claim: number): Promise<ClaimedJob[]> {
    // A job that asks for its queue to be held would hold up the trial.
    const unheld = settle.map(
      (one): Settlement =>
        one.outcome.type === "backedOff" ? { ...one, outcome: { type: "released", delay: 0 } } : one,
    );
    const request = { queue: QUEUE, settle: unheld, renew: [], claim, token: randomUUID(), lease: LEASE_MS };
    return (await this.running.services.store.jobs.exchange(request)).claimed;
  }

  async #attempt(job: ClaimedJob): Promise<AttemptOutcome | undefined> {
    const { app, services } = this.running;
    const now = performance.now();
    const attempt: ClaimedAttempt = {
      job,
      cancellation: new Cancellation(),
      waited: 0,
      claimedAt: now,
      startedAt: now,
      state: "running",
      beginSettling: () => undefined,
      slotOf: () => ({ leave: () => undefined, regain: async () => undefined }),
    };
    const flushing = setInterval(() => services.workers.batches.flush(), 1);
    return app.background.execute(attempt).finally(() => clearInterval(flushing));
  }
}
