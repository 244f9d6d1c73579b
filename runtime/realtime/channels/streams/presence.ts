import { isDeepStrictEqual } from "node:util";
import type { Processes } from "../../../data/store/processes.ts";
import type { Records } from "../../../data/store/store.ts";
import type { Present } from "../api.ts";
import type { Broadcasts } from "./broadcasts.ts";
import type { StreamKey } from "./entry.ts";

/** `since` is when the info was set. A process of an earlier version gives none. */
type Presentee = [id: string, info: unknown, since?: number];

const KEEP_MS = 3_600_000;
const WATCH_MS = 1000;

/** By user. Of a user's sockets, the one that set its info last counts. */
function latestOf(all: readonly Presentee[]): Map<string, Presentee> {
  const latest = new Map<string, Presentee>();
  for (const one of all) if ((one[2] ?? 0) >= (latest.get(one[0])?.[2] ?? 0)) latest.set(one[0], one);
  return latest;
}

const rollOf = (fields: Readonly<Record<string, string>>, holders: readonly string[]): Map<string, Presentee> =>
  latestOf(holders.toSorted().flatMap((holder): Presentee[] => JSON.parse(fields[holder] ?? "[]")));

function changesBetween(before: ReadonlyMap<string, Presentee>, after: ReadonlyMap<string, Presentee>): object[] {
  const left = [...before.keys()].filter((id) => !after.has(id)).map((id) => ({ type: "leave", id }));
  const others = [...after.values()].flatMap(([id, info]) => {
    const former = before.get(id);
    if (!former) return { type: "join", id, info };
    // Another join, as clients take any other event for a leave, and AnyCable's protocol has no third.
    return isDeepStrictEqual(former[1], info) ? [] : { type: "join", id, info, changed: true };
  });
  return [...left, ...others];
}

/**
 * A stream's record has a field for each process, with the users whose sockets that one holds. A user is present while
 * any live process has them, so a second tab makes no join and closing it makes no leave.
 */
export class Presence {
  /** By stream and then by socket, including sockets that only watch. */
  readonly #local = new Map<StreamKey, Map<string, Present | undefined>>();
  readonly #since = new WeakMap<Present, number>();
  #lastSince = 0;
  readonly #running = new Map<StreamKey, Promise<void>>();
  readonly #queued = new Map<StreamKey, Promise<void>>();
  readonly #failed = new Set<StreamKey>();
  #alive: readonly string[] = [];
  #renewAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly records: Records,
    private readonly processes: Processes,
    private readonly broadcasts: Broadcasts,
  ) {}

  /** Without `present`, the socket only watches. Never rejects: if the store is away, it is made up for later. */
  async set(stream: StreamKey, socket: string, present: Present | undefined): Promise<void> {
    const sockets = this.#local.get(stream) ?? new Map<string, Present | undefined>();
    const former = sockets.get(socket);
    this.#local.set(stream, sockets.set(socket, present));
    // A new tab that has no info of its own leaves the user's as it is.
    if (present && !this.#since.has(present) && (former || !isDeepStrictEqual(present.info, {}))) {
      this.#lastSince = Math.max(Date.now(), this.#lastSince + 1);
      this.#since.set(present, this.#lastSince);
    }
    this.#timer ??= setInterval(() => this.#watch().catch(() => undefined), WATCH_MS).unref();
    if (former !== present) await this.#sync(stream);
  }

  async remove(stream: StreamKey, socket: string): Promise<void> {
    const sockets = this.#local.get(stream);
    const former = sockets?.get(socket);
    if (sockets?.delete(socket) && sockets.size === 0) this.#local.delete(stream);
    if (former) await this.#sync(stream);
  }

  async list(stream: StreamKey): Promise<Present[]> {
    const { fields, living } = await this.#read(stream);
    return [...rollOf(fields, living).values()].map(([id, info]) => ({ id, info }));
  }

  /** After the store has been away, when it may have lost everything. */
  restore(): void {
    for (const stream of this.#local.keys()) void this.#sync(stream);
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await Promise.all([...this.#running.values(), ...this.#queued.values()]);
  }

  /** A process that has died takes nobody off, so those who are watching do it. */
  async #watch(): Promise<void> {
    for (const stream of this.#failed) void this.#sync(stream);
    if (this.#local.size === 0) return;
    const before = this.#alive;
    const alive = await this.processes.ids();
    this.#alive = alive;
    const isBack = alive.includes(this.processes.id) && !before.includes(this.processes.id);
    if (!isBack && before.every((id) => alive.includes(id)) && Date.now() < this.#renewAt) return;
    this.#renewAt = Date.now() + KEEP_MS / 4;
    this.restore();
  }

  /** One write to a stream is under way at a time, and the next takes in every change made meanwhile. */
  #sync(stream: StreamKey): Promise<void> {
    let queued = this.#queued.get(stream);
    if (!queued) {
      const next: Promise<void> = (this.#running.get(stream) ?? Promise.resolve()).then(async () => {
        this.#queued.delete(stream);
        this.#running.set(stream, next);
        this.#failed.delete(stream);
        await this.#write(stream).catch(() => this.#failed.add(stream));
        this.#running.delete(stream);
      });
      queued = next;
      this.#queued.set(stream, next);
    }
    return queued;
  }

  async #read(stream: StreamKey): Promise<{ version: number; fields: Record<string, string>; living: string[] }> {
    const [{ version, fields } = { version: 0, fields: {} }] = await this.records.read([
      { collection: "presence", id: stream },
    ]);
    const holders = Object.keys(fields).sort();
    const alive = holders.some((id) => id !== this.processes.id) ? await this.processes.ids() : [];
    return { version, fields, living: holders.filter((id) => id === this.processes.id || alive.includes(id)) };
  }

  async #write(stream: StreamKey): Promise<void> {
    const self = this.processes.id;
    for (;;) {
      const { version, fields, living } = await this.#read(stream);
      const sockets = [...(this.#local.get(stream)?.values() ?? [])].filter((one) => one !== undefined);
      const mine = latestOf(sockets.map((one) => [one.id, one.info, this.#since.get(one) ?? 0]));
      const text = JSON.stringify([...mine.values()]);
      const before = rollOf(fields, Object.keys(fields));
      const after = rollOf({ ...fields, [self]: text }, [...living, self]);
      if (before.size + after.size === 0) return;
      const unset = Object.keys(fields).filter((id) => (id === self ? mine.size === 0 : !living.includes(id)));
      const set = mine.size > 0 ? { [self]: text } : {};
      const [result] = await this.records.commit([
        { collection: "presence", id: stream, version, set, unset, keep: after.size > 0 ? KEEP_MS : 0 },
      ]);
      if (result !== "done") continue;
      const events = changesBetween(before, after);
      await Promise.all(
        events.map((event) => this.broadcasts.send([stream], JSON.stringify(event), { kind: "presence" })),
      );
      return;
    }
  }
}
