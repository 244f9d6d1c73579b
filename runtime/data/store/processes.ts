import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import type { Records } from "./store.ts";

/** What each feature says of one process, by the feature's name. */
export interface ProcessReport {
  readonly id: string;
  readonly host: string;
  readonly pid: number;
  readonly roles: readonly string[];
  readonly startedAt: number;
  readonly reports: Readonly<Record<string, unknown>>;
}

/** Which app a process serves. It has no roles once it is stopping. */
export interface Serving {
  readonly app: string;
  readonly roles: readonly string[];
}

export const BEAT_MS = 2000;
const MOST_PROCESSES = 1000;

/** The serving processes on one store. Each writes a report every few seconds, which lapses if it stops. */
export class Processes {
  readonly id = randomUUID();
  readonly #reporters = new Map<string, () => unknown>();
  #self: Omit<ProcessReport, "reports"> | undefined;
  #serving: Serving | undefined;
  #hasLeft = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly records: Records) {}

  /** Gives the way to read that report from any process's. */
  report<T>(name: string, reporter: () => T): (process: ProcessReport) => T | undefined {
    this.#reporters.set(name, reporter);
    return ({ reports }) => reports[name] as T | undefined;
  }

  async join(roles: readonly string[], app: string): Promise<void> {
    this.#serving = { app, roles };
    this.#self = { id: this.id, host: hostname(), pid: process.pid, roles, startedAt: Date.now() };
    this.#timer = setInterval(() => this.reportNow(), BEAT_MS).unref();
    await this.reportNow();
  }

  /** It takes no more work, though it may still finish some. */
  withdraw(): Promise<void> {
    this.#serving &&= { ...this.#serving, roles: [] };
    return this.reportNow();
  }

  /** What each of the other processes serves. One of release 0.1.0 does not say. */
  async others(): Promise<(Serving | undefined)[]> {
    const ids = (await this.ids()).filter((id) => id !== this.id);
    const records = await this.records.read(ids.map((id) => ({ collection: "process", id, fields: ["serving"] })));
    return records
      .filter(({ version }) => version > 0)
      .map(({ fields }) => fields.serving && JSON.parse(fields.serving));
  }

  async leave(): Promise<void> {
    clearInterval(this.#timer);
    this.#hasLeft = true;
    await this.reportNow();
  }

  async ids(): Promise<string[]> {
    return (await this.records.list("process", { limit: MOST_PROCESSES })).items;
  }

  async all(): Promise<ProcessReport[]> {
    const items = await this.ids();
    const others = await this.records.read(
      items.filter((id) => id !== this.id).map((id) => ({ collection: "process", id })),
    );
    const reports = others.flatMap(({ fields }): ProcessReport[] => (fields.report ? [JSON.parse(fields.report)] : []));
    return [this.current() ?? [], reports].flat();
  }

  current(): ProcessReport | undefined {
    const reports = Object.fromEntries([...this.#reporters].map(([name, reporter]) => [name, reporter()]));
    return this.#self && { ...this.#self, reports };
  }

  async reportNow(): Promise<void> {
    const record = { collection: "process", id: this.id };
    try {
      // It conflicts only with another of this process's own writes.
      for (let result: string | undefined; result !== "done"; ) {
        const [{ version } = { version: 0 }] = await this.records.read([{ ...record, fields: [] }]);
        const set = { report: JSON.stringify(this.current()), serving: JSON.stringify(this.#serving) };
        [result] = await this.records.commit([{ ...record, version, keep: this.#hasLeft ? 0 : BEAT_MS * 4, set }]);
      }
    } catch {
      // The store is away, which is reported elsewhere. The next beat makes up for this one.
    }
  }
}
