import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { ServiceUnavailable } from "../../base/errors/errors.ts";
import { noteProgress } from "../../base/logging/progress.ts";
import type { Deployments } from "../../data/store/deployments.ts";
import type { NewJob } from "../../data/store/job-store.ts";
import type { Store } from "../../data/store/store.ts";
import { changeOf, SCHEDULES_TOPIC, type Schedules, type StoredSchedule } from "./schedules.ts";
import { prepareTick, type Targets, targetOf, tickId } from "./targets.ts";
import { type Timetable, ticksBetween, timetableOf } from "./timetable.ts";

const MAX_CATCH_UP = 1000;
/** A tick that is only this late was not missed, whatever `catchUp` says. */
const LATE_MS = 3000;
const RELOAD_MS = 30_000;
const RETRY_MS = 500;

interface Watched {
  readonly timetable: Timetable;
  readonly due: number;
}

interface TickWork {
  readonly add: NewJob[];
  /** The ticks that start work, which are the last of those that are due. */
  readonly starts: NonNullable<StoredSchedule["last"]>[];
  readonly failure?: string;
}

function spanOf(first: number, last: number): string {
  const [from, to] = [first, last].map((time) => new Date(time).toISOString());
  return first === last ? `the tick at ${from}` : `the ticks from ${from} to ${to}`;
}

/**
 * Fires ticks by the store's clock. Any number of these may run: a tick's work is added in the same compare-and-set
 * that records it, so one of them wins.
 */
export class Scheduler {
  readonly #watched = new Map<string, Watched>();
  #changed = new Set<string>();
  /** Since when this process has been able to fire. Earlier ticks are missed ones. */
  #upSince: number | undefined;
  #mustConverge = true;
  #reloadAt = 0;
  #timer: NodeJS.Timeout | undefined;
  #firing: Promise<void> | undefined;
  #stopped = false;

  constructor(
    private readonly schedules: Schedules,
    private readonly targets: Targets,
    private readonly store: Store,
    private readonly deployments: Deployments,
    private readonly log: Logger,
  ) {}

  async start(): Promise<void> {
    await this.store.bus.subscribe(SCHEDULES_TOPIC, (name) => {
      this.#changed.add(name);
      void this.#run();
    });
    this.deployments.onChange(() => {
      this.#mustConverge = true;
      void this.#run();
    });
    await this.#run();
  }

  /** A tick that a stalled store holds past `deadline` is left to the next scheduler. */
  async stop(deadline: number): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    await Promise.race([this.#firing, sleep(Math.max(0, deadline - Date.now()), undefined, { ref: false })]);
  }

  /** For a clock that has jumped, which no timer notices. */
  async fireDue(): Promise<void> {
    await this.#firing;
    await this.#run();
  }

  #run(): Promise<void> {
    if (this.#stopped) return Promise.resolve();
    clearTimeout(this.#timer);
    this.#firing ??= this.#fireDue()
      .catch((error) => {
        if (!(error instanceof ServiceUnavailable))
          this.log.error({ stack: error.stack }, "the scheduler failed, and will try again");
        this.#upSince = undefined;
        this.#mustConverge = true;
        return RETRY_MS;
      })
      .then((wait) => {
        this.#firing = undefined;
        const isDue = this.#changed.size > 0 || (this.#mustConverge && this.#upSince !== undefined);
        if (!this.#stopped) this.#timer = setTimeout(() => this.#run(), isDue ? 0 : wait);
      });
    return this.#firing;
  }

  /** Gives how long to wait for the next. */
  async #fireDue(): Promise<number> {
    const changed = this.#changed;
    this.#changed = new Set();
    if (this.#mustConverge) {
      this.#mustConverge = false;
      this.#reloadAt = 0;
      await this.schedules.converge();
    }
    const now = await this.store.now();
    const began = performance.now();
    this.#upSince ??= now;
    const isReload = now >= this.#reloadAt;
    const names = [
      ...changed,
      ...[...this.#watched].filter(([, { due }]) => isReload || due <= now).map(([name]) => name),
    ];
    const found = await (isReload ? this.schedules.all() : this.schedules.read([...new Set(names)]));
    if (isReload) this.#reloadAt = now + RELOAD_MS;
    for (const name of names) this.#watched.delete(name);
    this.#mustConverge ||= this.schedules.hasDiverged(names, found);
    await Promise.all(found.map((schedule) => this.#advance(schedule, now)));
    const soonest = [...this.#watched.values()].reduce((time, { due }) => Math.min(time, due), this.#reloadAt);
    return Math.max(1, soonest - now - (performance.now() - began));
  }

  #dueTicks({ spec, through }: StoredSchedule, timetable: Timetable, now: number): number[] {
    if (timetable(through) > now) return [];
    const { catchUp = "latest" } = spec;
    if (catchUp === "all") return ticksBetween(timetable, through, now, MAX_CATCH_UP);
    const onTime = ticksBetween(timetable, Math.max(through, this.#upSince ?? now, now - LATE_MS), now, MAX_CATCH_UP);
    return onTime.length > 0 || catchUp === "none" ? onTime : ticksBetween(timetable, through, now, 1);
  }

  async #advance(schedule: StoredSchedule, now: number): Promise<void> {
    noteProgress();
    const { name, spec } = schedule;
    if (schedule.paused) return;
    const timetable = timetableOf(spec);
    this.#watched.set(name, { timetable, due: timetable(Math.max(now, schedule.through)) });
    const [through] = ticksBetween(timetable, schedule.through, now, 1);
    if (through === undefined) return;
    const ticks = this.#dueTicks(schedule, timetable, now);
    // A scheduler that has been up for longer may be about to fire it.
    if (ticks.length === 0 && through > now - LATE_MS) return;
    const work = await this.#workFor(schedule, ticks);
    if (!work) return;
    const last = work.starts.at(-1) ?? schedule.last;
    const [result] = await this.store.records.commit([{ ...changeOf({ ...schedule, through, last }), add: work.add }]);
    // Most likely another scheduler has fired it. If it was edited instead, there is more to do.
    if (result !== "done") return void this.#changed.add(name);

    const first = timetable(schedule.through);
    if (first !== ticks[0]) {
      const [lastMissed = first] = ticksBetween(timetable, schedule.through, (ticks[0] ?? now + 1) - 1, 1);
      this.#logMissed(schedule, spanOf(first, lastMissed));
    }
    const [passed, ...more] = ticks.slice(0, ticks.length - work.starts.length);
    if (passed === undefined) return;
    const skipped = `skipped ${spanOf(passed, more.at(-1) ?? passed)}`;
    if (work.failure) this.log.error({ schedule: name }, `the schedule ${name} ${work.failure}. It ${skipped}`);
    else
      this.log.info(
        { schedule: name },
        `the schedule ${name} ${skipped}: overlap is skip, and ${last?.id} is unfinished`,
      );
  }

  #logMissed({ name, spec: { catchUp = "latest" } }: StoredSchedule, span: string): void {
    const what =
      catchUp === "all"
        ? `missed more than ${MAX_CATCH_UP} ticks; the older ones are skipped: ${span}`
        : `skipped ${span}, missed while no scheduler fired it: catchUp is ${catchUp}`;
    this.log.warn({ schedule: name }, `the schedule ${name} ${what}`);
  }

  /** Gives nothing if the ticks are for another process to fire. */
  async #workFor({ name, spec, last }: StoredSchedule, ticks: number[]): Promise<TickWork | undefined> {
    const { kind, name: target } = targetOf(spec);
    const skips = spec.overlap === "skip";
    if (skips && last && (await this.targets[kind].isUnfinished(last.id))) return { add: [], starts: [] };
    const starts = (skips ? ticks.slice(-1) : ticks).map((at) => ({ at, id: tickId(name, at) }));
    try {
      const jobs = await Promise.all(starts.map(({ at }) => prepareTick(this.targets, name, spec, at)));
      // The record is what makes a tick fire once, so its id need not be remembered as well.
      return { add: jobs.flat().map((job) => ({ ...job, spec: { ...job.spec, remember: 1 } })), starts };
    } catch (error) {
      if (error instanceof ServiceUnavailable) throw error;
      if (this.#isForAnother(kind, target)) return undefined;
      return { add: [], starts: [], failure: `cannot start ${target}: ${(error as Error).message}` };
    }
  }

  /** Whether another app knows a job or a workflow that this one lacks, or has a newer schema for its input. */
  #isForAnother(kind: keyof Targets, target: string): boolean {
    const name = `${kind}:${target}`;
    if (!this.deployments.isOwn(name)) return this.deployments.isAwaited(name);
    return !this.deployments.isCurrent(kind === "job" ? `job-input:${target}` : name);
  }
}
