import type { JobSpec, Throttle } from "../job-store.ts";
import type { StoreFile } from "./file.ts";
import { specOf } from "./job-rows.ts";

/** The limits that jobs share: a queue's throttle, and each key's concurrency and throttle. */
export class JobLimits {
  constructor(private readonly file: StoreFile) {}

  /** How many more may start now, and when the next may if that is none. Starts under a longer period do not count. */
  room(queue: string, key: string, { limit, period }: Throttle): { free: number; until: number } {
    const sql = `select total(count) as used, min(ends) as until from starts
      where queue = ? and key = ? and ends > ? and ends <= ?`;
    const now = this.file.now();
    const { used = 0, until = 0 } =
      this.file.get<{ used: number; until: number }>(sql, queue, key, now, now + period) ?? {};
    return { free: Math.max(0, limit - used), until };
  }

  recordStarts(queue: string, key: string, { period }: Throttle, count: number): void {
    const now = this.file.now();
    this.file.run("delete from starts where queue = ? and key = ? and ends <= ?", queue, key, now);
    this.file.run("insert into starts values (?, ?, ?, ?)", queue, key, now + period, count);
  }

  refundStart(queue: string, key: string, { period }: Throttle, startedAt: number): void {
    const counted = "select rowid from starts where queue = ? and key = ? and ends = ? limit 1";
    const row = this.file.value<number>(counted, queue, key, startedAt + period);
    if (row === undefined) return;
    this.file.run("update starts set count = count - 1 where rowid = ?", row);
    this.file.run("delete from starts where rowid = ? and count = 0", row);
  }

  /** Makes the key's first job the only one that is ready, or none if the key is full. Gives whether one is. */
  sync(queue: string, key: string): boolean {
    const { file } = this;
    const ofKey = "jobs indexed by jobs_by_key";
    file.run(`update ${ofKey} set bucket = 'parked' where queue = ? and limitKey = ? and bucket = 'ready'`, queue, key);
    const first = `select seq, spec from ${ofKey} where queue = ? and limitKey = ? and bucket = 'parked' order by rank, seq limit 1`;
    const next = file.get<{ seq: number; spec: string }>(first, queue, key);
    const limit = next && specOf(next).limit;
    if (!next || !this.#hasRoom(queue, key, limit)) return false;
    const seq = limit?.ordered ? this.oldestOf(queue, key)?.seq : next.seq;
    return file.run("update jobs set bucket = 'ready' where seq = ? and bucket = 'parked'", seq ?? null) > 0;
  }

  /** A job keeps its place in an ordered key until it has completed, or is cancelled or deleted. */
  setInOrder({ queue, limit }: JobSpec, seq: number, isIn: boolean): void {
    if (!limit?.ordered) return;
    const sql = isIn
      ? "insert or ignore into ordered values (?, ?, ?)"
      : "delete from ordered where queue = ? and key = ? and seq = ?";
    this.file.run(sql, queue, limit.key, seq);
  }

  /** A process of release 0.1.0 finishes a job without taking it out of the order, so its state is looked at too. */
  oldestOf(queue: string, key: string): { seq: number; id: string } | undefined {
    const sql = `select seq, id from ordered cross join jobs using (seq) where ordered.queue = ? and key = ?
      and bucket not in ('completed', 'cancelled') order by ordered.seq limit 1`;
    return this.file.get(sql, queue, key);
  }

  /** No job of the queue starts before `until`. */
  holdQueue(queue: string, until: number): void {
    const sql = "insert into throttled values (?, '', ?) on conflict do update set until = max(until, excluded.until)";
    this.file.run(sql, queue, until);
  }

  heldUntil(queue: string): number | undefined {
    const sql = "select until from throttled where queue = ? and key = '' and until > ?";
    return this.file.value(sql, queue, this.file.now());
  }

  endHold(queue: string): void {
    this.file.run("delete from throttled where queue = ? and key = ''", queue);
  }

  /** Lets the keys whose throttle has passed go on. */
  resumeThrottled(queue: string, limit: number): void {
    const due = "select key from throttled where queue = ? and until <= ? limit ?";
    for (const { key } of this.file.all<{ key: string }>(due, queue, this.file.now(), limit)) {
      this.file.run("delete from throttled where queue = ? and key = ?", queue, key);
      this.sync(queue, key);
    }
  }

  #hasRoom(queue: string, key: string, limits: JobSpec["limit"]): boolean {
    const running =
      "select count(*) from jobs indexed by jobs_by_key where queue = ? and limitKey = ? and bucket = 'running'";
    if (limits?.concurrency && (this.file.value<number>(running, queue, key) ?? 0) >= limits.concurrency) return false;
    const room = limits?.throttle && this.room(queue, key, limits.throttle);
    if (room?.free !== 0) return true;
    this.file.run("insert or replace into throttled values (?, ?, ?)", queue, key, room.until);
    return false;
  }
}
