import type { Config } from "../../base/config/types.generated.ts";
import type { Processes, ProcessReport } from "../../data/store/processes.ts";
import type { Meters } from "../../durable/jobs/meter.ts";
import type { Counted } from "../../realtime/channels/counter.ts";
import type { SandboxUsage } from "../../sandbox/usage.ts";
import { type Figures, History, type Sample, SLOT_MS } from "./history.ts";
import { merged, total } from "./latency.ts";
import { type RouteTraffic, serverErrorsOf, Traffic } from "./traffic.ts";

/** What is open or in use at this moment. */
export interface Gauges {
  readonly sockets: number;
  readonly sandboxes: Readonly<Record<string, SandboxUsage>>;
}

interface Vitals extends Gauges {
  readonly channels: Readonly<Record<string, number>>;
  readonly components: Readonly<Record<string, number>>;
  readonly memory: number;
  /** Milliseconds since it started. */
  readonly cpu: number;
  readonly routes: Readonly<Record<string, RouteTraffic>>;
  readonly cache: Traffic["cache"];
  readonly history: readonly Sample[];
}

export type ProcessVitals = Vitals & Omit<ProcessReport, "reports">;

const countsOf = (declared: readonly Counted[] = []): Record<string, number> =>
  Object.fromEntries(declared.map(({ name, count }) => [name, count]));

/** Measures this process, and reads what all of them have measured. */
export class Monitor {
  /** Absent with `monitoring.enabled: false`, so that a request does not so much as read the clock. */
  readonly traffic: Traffic | undefined;
  readonly #history = new History();
  readonly #vitalsOf: (process: ProcessReport) => Vitals | undefined;
  readonly #counted: { channels?: readonly Counted[]; components?: readonly Counted[] } = {};
  #gauges: (() => Gauges) | undefined;
  #memory = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    { enabled }: Config["monitoring"],
    private readonly processes: Processes,
    private readonly meters: Meters,
  ) {
    this.traffic = enabled ? new Traffic() : undefined;
    this.#vitalsOf = processes.report("vitals", () => this.#vitals());
  }

  count(kind: "channels" | "components", declared: readonly Counted[]): void {
    this.#counted[kind] = declared;
  }

  start(gauges: () => Gauges): void {
    if (!this.traffic) return;
    this.#gauges = gauges;
    const next = (): void => {
      const vitals = this.#vitals();
      if (vitals) this.#history.note(this.#figures(vitals));
      this.#timer = setTimeout(next, SLOT_MS - (Date.now() % SLOT_MS)).unref();
    };
    next();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  /** The oldest process first. While the store is away there is only this one. */
  async all(): Promise<ProcessVitals[]> {
    const reports = await this.processes.all().catch(() => [this.processes.current() ?? []].flat());
    return reports
      .sort((a, b) => a.startedAt - b.startedAt)
      .flatMap((process) => {
        const { reports: _, ...identity } = process;
        const vitals = this.#vitalsOf(process);
        return vitals ? { ...identity, ...vitals } : [];
      });
  }

  #vitals(): Vitals | undefined {
    if (!this.traffic || !this.#gauges) return undefined;
    const { user, system } = process.cpuUsage();
    const { routes, cache } = this.traffic;
    const memory = this.#residentMemory();
    const cpu = (user + system) / 1000;
    const channels = countsOf(this.#counted.channels);
    const components = countsOf(this.#counted.components);
    return { ...this.#gauges(), channels, components, memory, cpu, routes, cache, history: this.#history.samples };
  }

  #residentMemory(): number {
    try {
      this.#memory = process.memoryUsage.rss();
    } catch {
      // Linux tells it in a file, and there may be no descriptor to spare. The last reading stands.
    }
    return this.#memory;
  }

  #figures({ routes, cache, sockets, memory }: Vitals): Figures {
    const answered = Object.values(routes);
    const queues = [...this.meters.byQueue.values()];
    const latency = merged(answered.map((route) => route.latency));
    return {
      latency,
      sockets,
      memory,
      ...cache,
      requests: total(latency),
      errors: total(answered.map(serverErrorsOf)),
      jobs: total(queues.map(({ completed }) => completed.total)),
      failures: total(queues.map(({ failed }) => failed.total)),
    };
  }
}
