import {
  type Added,
  APPLIES_IN,
  type Completion,
  FOREVER,
  isPlainCompletion,
  isWaiting,
  type JobSpec,
  type JobState,
  type NewJob,
  type QueueStats,
  REVOKE_TOPIC,
  type Revision,
  type Settlement,
  type StoreAction,
  type Throttle,
  TOTALS,
  WAKE_TOPIC,
} from "../job-store.ts";
import type { EmbeddedBus } from "./bus.ts";
import type { StoreFile } from "./file.ts";
import { JobLimits } from "./job-limits.ts";
import { JOB_ROW, type JobRow, specOf, stateOf } from "./job-rows.ts";
import { ValueTable } from "./values.ts";

type Totals = QueueStats["totals"];

const ADD_TOTALS = `insert into queues (name, ${TOTALS}) values (?, ${TOTALS.map(() => "?")})
  on conflict do update set ${TOTALS.map((name) => `${name} = ${name} + excluded.${name}`)}`;

const RESET = `update jobs set attempts = 0, stalls = 0, expired = 0, abandoned = 0, startedAt = null, finishedAt = null,
  result = null, progress = null where seq = ?`;

const KEEP_COMPLETED =
  "update jobs set bucket = 'completed', rank = ?, finishedAt = ?, result = ?, token = null where id = ? and token = ?";

const needsApproval = (row: JobRow, spec: JobSpec): boolean =>
  row.bucket === "held" || (spec.held === true && !specOf(row).held && !row.abandoned);

/** The changes of state of one transaction. `flushQueues` writes its totals and wakes its queues. */
export class JobMoves {
  readonly now: number;
  readonly limits: JobLimits;
  readonly #values: ValueTable;
  readonly #totals = new Map<string, Totals>();
  readonly #woken = new Set<string>();
  readonly #specTexts = new Map<JobSpec, string>();

  constructor(
    private readonly file: StoreFile,
    private readonly bus: EmbeddedBus,
  ) {
    this.now = file.now();
    this.limits = new JobLimits(file);
    this.#values = new ValueTable(file);
  }

  find(id: string): JobRow | undefined {
    return this.file.get<JobRow>(`select ${JOB_ROW} from jobs where id = ?`, id);
  }

  add({ id, spec, payload }: NewJob): Added {
    const { queue, unique, remember, limit } = spec;
    const holder = remember === undefined ? undefined : this.#holderOf(id);
    if (holder && holder !== spec.name) return { id, duplicate: true, clash: holder };
    const first = holder === undefined ? unique && this.#values.get(`unique:${unique.key}`)?.value : id;
    if (first) return { id: first, duplicate: true };
    if (remember !== undefined) this.#values.put(`id:${id}`, spec.name, remember);
    const replaced = spec.debounce && this.#debounce({ id, spec, payload }, spec.debounce);
    if (replaced) return { id: replaced, duplicate: true };
    if (unique) this.#values.put(`unique:${unique.key}`, id, unique.ttl);

    const runAt = this.#timeOf(spec);
    const [bucket, rank] = spec.held ? ["held", this.now] : this.#place(spec, runAt);
    const expiresAt = spec.held || spec.expires === undefined ? null : runAt + spec.expires;
    const text = this.#specTexts.get(spec) ?? JSON.stringify(spec);
    this.#specTexts.set(spec, text);
    this.file.run(
      "insert into jobs (id, queue, bucket, rank, spec, limitKey, createdAt, runAt, expiresAt, payload) values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
      id,
      queue,
      bucket,
      rank,
      text,
      limit?.key ?? null,
      this.now,
      runAt,
      expiresAt,
      payload,
    );
    if (limit?.ordered) this.limits.setInOrder(spec, (this.find(id) as JobRow).seq, true);
    this.#totalsOf(queue).enqueued++;
    this.#moved(spec, true);
    return { id, duplicate: false };
  }

  /** Makes the job ready, now or at `runAt`. */
  moveToWaiting(row: JobRow, wanted: number): void {
    const runAt = row.abandoned ? this.now : wanted;
    const spec = specOf(row);
    const expiresAt = spec.expires === undefined || row.stalls > 0 ? null : (row.expiresAt ?? runAt + spec.expires);
    const sql = "update jobs set bucket = ?, rank = ?, runAt = ?, expiresAt = ?, token = null where seq = ?";
    this.file.run(sql, ...this.#place(spec, runAt), runAt, expiresAt, row.seq);
    this.limits.setInOrder(spec, row.seq, true);
    this.#moved(spec, true);
  }

  moveToFinished(row: JobRow, state: "completed" | "dead" | "cancelled", keep: number): void {
    const spec = specOf(row);
    const sql = "update jobs set bucket = ?, rank = ?, finishedAt = ?, token = null where seq = ?";
    const isBlocking = state === "dead" && keep > 0 && spec.limit?.ordered === true;
    this.limits.setInOrder(spec, row.seq, isBlocking);
    if (spec.debounce) this.#values.delete(`debounce:${spec.debounce.key}`, row.id);
    if (keep > 0) this.file.run(sql, state, this.now + (isBlocking ? FOREVER : keep), this.now, row.seq);
    else this.file.run("delete from jobs where seq = ?", row.seq);
    const { unique } = spec;
    if (unique && (state !== "completed" || unique.ttl === undefined))
      this.#values.delete(`unique:${unique.key}`, row.id);
    if (state !== "cancelled") this.#totalsOf(spec.queue)[state]++;
    this.#moved(spec, false);
  }

  holds({ job }: Settlement): boolean {
    return this.find(job.id)?.token === job.token;
  }

  /** `throttle` is the queue's. */
  settle(settlement: Settlement, throttle?: Throttle): void {
    const { job, outcome } = settlement;
    if (isPlainCompletion(settlement)) {
      this.#complete(settlement);
      return;
    }
    const row = this.find(job.id);
    if (row?.token !== job.token) return;
    if (!("result" in outcome)) {
      this.file.run("update jobs set attempts = attempts - 1 where seq = ?", row.seq);
      if (outcome.type === "declined") this.#refundStart(row, throttle);
      if (outcome.type === "backedOff") this.limits.holdQueue(specOf(row).queue, this.now + outcome.delay);
      if ("spec" in outcome && outcome.spec) this.#replaceSpec(row, outcome.spec, this.now + outcome.delay);
      else this.#waitAgain(row, outcome.delay);
      return;
    }
    const totals = this.#count(settlement);
    if (outcome.type === "retried" || outcome.keep > 0) {
      this.file.run("update jobs set result = ? where seq = ?", outcome.result, row.seq);
    }
    if (outcome.type !== "retried") this.moveToFinished(row, outcome.type, outcome.keep);
    else {
      totals.retried++;
      this.#waitAgain(row, outcome.delay);
    }
  }

  act(action: StoreAction, id: string): JobState | undefined {
    const row = this.find(id);
    if (!row) return undefined;
    const state = stateOf(row);
    if (!APPLIES_IN[action].includes(state)) return state;
    if (action === "abandon") this.#abandon(row);
    else if (action === "cancel") this.#cancel(row, specOf(row).keep);
    else if (action === "delete") this.#cancel(row, 0);
    else if (action === "approve") this.#approve(row);
    else if (state === "scheduled") this.moveToWaiting(row, this.now);
    else if (!this.#retryFinished(row)) return undefined;
    return state;
  }

  revise({ id, spec }: Revision): void {
    const row = this.find(id);
    if (row && isWaiting(row.bucket)) this.#replaceSpec(row, spec, row.runAt);
  }

  reschedule(id: string, time: Pick<JobSpec, "delay" | "at">): JobState | undefined {
    const row = this.find(id);
    if (row?.bucket === "held") this.file.run("update jobs set runAt = ? where seq = ?", this.#timeOf(time), row.seq);
    else if (row && isWaiting(row.bucket)) this.moveToWaiting({ ...row, expiresAt: null }, this.#timeOf(time));
    return row && stateOf(row);
  }

  flushQueues(): void {
    for (const [queue, totals] of this.#totals) this.file.run(ADD_TOTALS, queue, ...TOTALS.map((name) => totals[name]));
    for (const queue of this.#woken) this.bus.send(WAKE_TOPIC, queue);
  }

  #complete(completion: Completion): void {
    const { id, token } = completion.job;
    const { keep, result } = completion.outcome;
    const changes =
      keep > 0
        ? this.file.run(KEEP_COMPLETED, this.now + keep, this.now, result, id, token)
        : this.file.run("delete from jobs where id = ? and token = ?", id, token);
    if (changes > 0) this.#count(completion).completed++;
  }

  #timeOf({ at, delay = 0 }: Pick<JobSpec, "delay" | "at">): number {
    return Math.max(this.now, at ?? this.now + delay);
  }

  /** Gives the id of the waiting job whose place this one has taken, if there is one. */
  #debounce({ id, spec, payload }: NewJob, { key, max }: NonNullable<JobSpec["debounce"]>): string | undefined {
    const row = this.find(this.#values.get(`debounce:${key}`)?.value ?? "");
    if (!row || !isWaiting(row.bucket)) return void this.#values.put(`debounce:${key}`, id, undefined);
    const createdAt = row.attempts > 0 ? this.now : row.createdAt;
    const runAt = Math.max(this.now, Math.min(this.#timeOf(spec), createdAt + (max ?? FOREVER)));
    this.file.run(RESET, row.seq);
    this.file.run("update jobs set payload = ?, createdAt = ? where seq = ?", payload, createdAt, row.seq);
    // An approval was for the input that it had.
    this.#replaceSpec({ ...row, stalls: 0, abandoned: 0, expiresAt: null }, spec, runAt, spec.held === true);
    return row.id;
  }

  /** A job that has been replaced would otherwise run after the newer one, with its older input. */
  #waitAgain(row: JobRow, delay: number): void {
    const { debounce, keep } = specOf(row);
    const isReplaced = delay > 0 && debounce && this.#values.get(`debounce:${debounce.key}`)?.value !== row.id;
    if (isReplaced) this.moveToFinished(row, "cancelled", keep);
    else this.moveToWaiting(row, this.now + delay);
  }

  /** The name of the job that has the id, or had it. Empty if that is not known. */
  #holderOf(id: string): string | undefined {
    const row = this.find(id);
    return row ? specOf(row).name : this.#values.get(`id:${id}`)?.value;
  }

  #refundStart(row: JobRow, throttle: Throttle | undefined): void {
    const { queue, limit } = specOf(row);
    if (throttle) this.limits.refundStart(queue, "", throttle, row.startedAt ?? 0);
    if (limit?.throttle) this.limits.refundStart(queue, limit.key, limit.throttle, row.startedAt ?? 0);
  }

  #replaceSpec(row: JobRow, spec: JobSpec, runAt: number, isHeld = needsApproval(row, spec)): void {
    const former = specOf(row);
    this.limits.setInOrder(former, row.seq, false);
    this.limits.setInOrder(spec, row.seq, true);
    const text = JSON.stringify(spec);
    const sql = `update jobs set spec = ?, queue = ?, limitKey = ?, bucket = 'held', rank = iif(bucket = 'held', rank, ?),
      runAt = ?, expiresAt = null, token = null where seq = ?`;
    this.file.run(sql, text, spec.queue, spec.limit?.key ?? null, this.now, runAt, row.seq);
    this.#totalsOf(spec.queue);
    this.#moved(former, true);
    if (isHeld) return void this.#moved(spec, false);
    const expiresAt = row.expiresAt && row.expiresAt - (former.expires ?? 0) + (spec.expires ?? 0);
    this.moveToWaiting({ ...row, spec: text, expiresAt }, runAt);
  }

  #abandon(row: JobRow): void {
    this.file.run("update jobs set abandoned = 1 where seq = ?", row.seq);
    if (row.bucket === "held" || row.bucket === "scheduled") this.moveToWaiting(row, this.now);
  }

  #cancel(row: JobRow, keep: number): void {
    if (row.bucket === "running") this.bus.send(REVOKE_TOPIC, row.id);
    this.moveToFinished(row, "cancelled", keep);
  }

  #approve(row: JobRow): void {
    this.moveToWaiting(row, Math.max(this.now, row.runAt));
  }

  /** The job begins afresh: only its place in the order and its age are kept. Gives false if its unique key is taken. */
  #retryFinished(row: JobRow): boolean {
    const { unique, debounce } = specOf(row);
    if (unique && this.#values.get(`unique:${unique.key}`)) return false;
    if (debounce && !this.#values.get(`debounce:${debounce.key}`))
      this.#values.put(`debounce:${debounce.key}`, row.id, undefined);
    if (unique) this.#values.put(`unique:${unique.key}`, row.id, unique.ttl);
    this.file.run(RESET, row.seq);
    this.moveToWaiting({ ...row, expiresAt: null, abandoned: 0, stalls: 0 }, this.now);
    return true;
  }

  #place(spec: JobSpec, runAt: number): [bucket: string, rank: number] {
    return runAt > this.now ? ["scheduled", runAt] : [spec.limit ? "parked" : "ready", 100 - spec.priority];
  }

  #moved({ queue, limit }: JobSpec, mayBeReady: boolean): void {
    if (limit) this.limits.sync(queue, limit.key);
    if (limit || mayBeReady) this.#woken.add(queue);
  }

  #count({ job, waited, ran }: Settlement): Totals {
    const totals = this.#totalsOf(job.spec.queue);
    totals.attempts++;
    totals.waited += waited;
    totals.ran += ran;
    return totals;
  }

  #totalsOf(queue: string): Totals {
    let totals = this.#totals.get(queue);
    if (!totals) {
      totals = { enqueued: 0, completed: 0, retried: 0, dead: 0, waited: 0, ran: 0, attempts: 0 };
      this.#totals.set(queue, totals);
    }
    return totals;
  }
}

export function movingJobs<T>(file: StoreFile, bus: EmbeddedBus, work: (moves: JobMoves) => T): Promise<T> {
  return file.write(() => {
    const moves = new JobMoves(file, bus);
    const result = work(moves);
    moves.flushQueues();
    return result;
  });
}
