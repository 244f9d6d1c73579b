import type { Logger } from "pino";
import type { Config, ScheduleConfig } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import { Conflict, NotFound } from "../../base/errors/errors.ts";
import { digest } from "../../base/json/digest.ts";
import type { Deployments } from "../../data/store/deployments.ts";
import type { Change, Store } from "../../data/store/store.ts";

export const SCHEDULES_TOPIC = "schedules";
const RETIRED = "retired-schedule";
const MAX_SCHEDULES = 10_000;

export interface ScheduleState {
  readonly spec: ScheduleConfig;
  /** Whether app.yml has it, rather than a handler having added it. */
  readonly declared: boolean;
  /** Every tick up to this instant has been dealt with. */
  readonly through: number;
  /** It fires no tick, and makes up for none when it is resumed. */
  readonly paused?: true | undefined;
  /** The last tick that started work, and the id of that job or run. */
  readonly last?: { readonly at: number; readonly id: string } | undefined;
}

export interface StoredSchedule extends ScheduleState {
  readonly name: string;
  readonly version: number;
}

export function changeOf({ name, version, ...state }: StoredSchedule): Change {
  return { collection: "schedule", id: name, version, set: { state: JSON.stringify(state) } };
}

const timingOf = ({ cron, every, timezone = "UTC" }: ScheduleConfig): string =>
  JSON.stringify([cron?.trim().split(/\s+/), every && milliseconds(every), timezone]);

export const hasSameTiming = (one: ScheduleConfig, other: ScheduleConfig): boolean => timingOf(one) === timingOf(other);

/** The store has every schedule, declared or not, so all processes follow one version of each. */
export class Schedules {
  constructor(
    private readonly declared: Config["schedules"],
    private readonly store: Store,
    private readonly deployments: Deployments,
    private readonly log: Logger,
  ) {
    for (const [name, spec] of Object.entries(declared)) deployments.declare(`schedule:${name}`, spec);
  }

  async read(names: readonly string[], collection = "schedule"): Promise<StoredSchedule[]> {
    const records = await this.store.records.read(names.map((id) => ({ collection, id })));
    return records.flatMap(({ version, fields }, index) =>
      fields.state ? [{ ...JSON.parse(fields.state), name: names[index], version }] : [],
    );
  }

  async all(): Promise<StoredSchedule[]> {
    return this.read(await this.#names());
  }

  /** Makes the store's declared schedules those of the live apps, as far as that is up to this one. */
  async converge(): Promise<void> {
    const stored = await this.all();
    // After that read, as a process makes itself known before it writes a schedule.
    await this.deployments.refresh();
    for (const schedule of stored) if (this.#isUnwanted(schedule)) await this.#retire(schedule);
    const byName = new Map(stored.map((schedule) => [schedule.name, schedule]));
    for (const name of Object.keys(this.declared)) {
      if (this.#isOutdated(name, byName.get(name))) await this.#write(name, this.declared[name], true);
    }
  }

  /** Whether `converge` has something to do. `found` is what is stored under these names, and perhaps under others. */
  hasDiverged(names: readonly string[], found: readonly StoredSchedule[]): boolean {
    const byName = new Map(found.map((schedule) => [schedule.name, schedule]));
    return (
      found.some((schedule) => this.#isUnwanted(schedule)) ||
      names.some((name) => this.#isOutdated(name, byName.get(name)))
    );
  }

  #isUnwanted({ name, declared }: StoredSchedule): boolean {
    return declared && !this.deployments.hasUnrecorded && !this.deployments.isDeclared(`schedule:${name}`);
  }

  #isOutdated(name: string, stored: StoredSchedule | undefined): boolean {
    if (!Object.hasOwn(this.declared, name) || !this.deployments.isCurrent(`schedule:${name}`)) return false;
    return !stored?.declared || digest(stored.spec) !== digest(this.declared[name]);
  }

  async add(name: string, spec: ScheduleConfig): Promise<void> {
    this.#requireUndeclared(name);
    const names = await this.#names();
    if (names.length >= MAX_SCHEDULES && !names.includes(name))
      throw new RangeError(`An app may have at most ${MAX_SCHEDULES} schedules`);
    await this.#write(name, spec, false);
  }

  remove(name: string): Promise<boolean> {
    this.#requireUndeclared(name);
    return this.#write(name, undefined, false);
  }

  /** One of app.yml that no scheduler has stored yet is stored now. */
  async require(name: string): Promise<StoredSchedule> {
    let [schedule] = await this.read([name]);
    if (!schedule && Object.hasOwn(this.declared, name)) {
      await this.#write(name, this.declared[name], true);
      [schedule] = await this.read([name]);
    }
    if (!schedule) throw new NotFound(`There is no schedule named ${name}`);
    return schedule;
  }

  async setPaused(name: string, isPaused: boolean): Promise<void> {
    for (;;) {
      const [schedule, now] = await Promise.all([this.require(name), this.store.now()]);
      if ((schedule.paused ?? false) === isPaused) return;
      const changed = isPaused
        ? { paused: true as const }
        : { paused: undefined, through: Math.max(now, schedule.through) };
      const [result] = await this.store.records.commit([changeOf({ ...schedule, ...changed })]);
      if (result !== "done") continue;
      const passed = `Its ticks from ${new Date(schedule.through).toISOString()} until now are skipped, unless you backfill them`;
      this.log.info({ schedule: name }, `the schedule ${name} is ${isPaused ? "paused" : `resumed. ${passed}`}`);
      return this.store.bus.publish(SCHEDULES_TOPIC, name);
    }
  }

  async #names(): Promise<string[]> {
    return (await this.store.records.list("schedule", { limit: MAX_SCHEDULES * 2 })).items;
  }

  #requireUndeclared(name: string): void {
    if (Object.hasOwn(this.declared, name) || this.deployments.isDeclared(`schedule:${name}`))
      throw new Conflict(`The schedule "${name}" is declared in app.yml. Change it there.`);
  }

  /** Its place in time is kept for a while, in case the app that declared it has only crashed or is being restarted. */
  async #retire(schedule: StoredSchedule): Promise<void> {
    const [kept] = await this.read([schedule.name], RETIRED);
    const copy = changeOf({ ...schedule, version: kept?.version ?? 0 });
    await this.store.records.commit([{ ...copy, collection: RETIRED, keep: this.deployments.grace }]);
    const [result] = await this.store.records.commit([{ ...changeOf(schedule), keep: 0 }]);
    if (result === "done") await this.store.bus.publish(SCHEDULES_TOPIC, schedule.name);
    else await this.converge();
  }

  /** Gives whether it existed. Changing when it fires starts it afresh, so no tick is made up for that it never had. */
  async #write(name: string, spec: ScheduleConfig | undefined, declared: boolean): Promise<boolean> {
    for (;;) {
      const [[held], now] = await Promise.all([this.read([name]), this.store.now()]);
      if (JSON.stringify(held?.spec) === JSON.stringify(spec) && (held?.declared ?? declared) === declared)
        return held !== undefined;
      const former = held ?? (declared ? (await this.read([name], RETIRED))[0] : undefined);
      const through = former && spec && hasSameTiming(former.spec, spec) ? former.through : now;
      const change = changeOf({
        name,
        version: held?.version ?? 0,
        spec: spec ?? {},
        declared,
        through,
        last: former?.last,
        paused: former?.paused,
      });
      const [result] = await this.store.records.commit([spec ? change : { ...change, keep: 0 }]);
      if (result !== "done") continue;
      await this.store.bus.publish(SCHEDULES_TOPIC, name);
      return held !== undefined;
    }
  }
}
