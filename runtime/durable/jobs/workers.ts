import type { Logger } from "pino";
import type { Config } from "../../base/config/types.generated.ts";
import { REVOKE_TOPIC, WAKE_TOPIC } from "../../data/store/job-store.ts";
import type { Store } from "../../data/store/store.ts";
import { Batches } from "./batches.ts";
import type { Executor } from "./claimed-attempt.ts";
import { type Queue, queueNames, queueOf } from "./policy.ts";
import { QueueWorker } from "./queue-worker.ts";

/** After the grace, the time allowed for handing unfinished jobs back. */
const HAND_BACK_MS = 300;

/** This process's workers, one for each queue. */
export class Workers {
  readonly byQueue = new Map<string, QueueWorker>();
  readonly batches = new Batches();
  readonly #adopted = new Set<string>();
  /** Undefined unless this process takes work. */
  #execute: Executor | undefined;

  constructor(
    private readonly config: Config,
    private readonly store: Store,
    private readonly log: Logger,
  ) {}

  /** `own` are the runtime's queues, beside those of app.yml. */
  async start(own: readonly Queue[], execute: Executor): Promise<void> {
    const { config, store } = this;
    this.#execute = execute;
    for (const queue of [...queueNames(config).map((name) => queueOf(name, config)), ...own]) this.#add(queue, execute);
    const wakeAll = (): void => {
      for (const worker of this.byQueue.values()) worker.wake();
    };
    await store.bus.subscribe(WAKE_TOPIC, (queue) => this.byQueue.get(queue)?.wake());
    await store.bus.subscribe(REVOKE_TOPIC, (id) => {
      for (const worker of this.byQueue.values()) worker.revoke(id);
    });
    store.bus.onResume(wakeAll);
    wakeAll();
  }

  /** Works a queue that app.yml does not declare. */
  adopt(name: string): void {
    if (!this.#execute || this.byQueue.has(name)) return;
    this.#adopted.add(name);
    this.#add(queueOf(name, this.config), this.#execute).wake();
  }

  /** Leaves adopted queues to the processes that now declare them. */
  disown(isDeclared: (queue: string) => boolean): void {
    for (const name of [...this.#adopted].filter(isDeclared)) {
      void this.byQueue.get(name)?.stop(Date.now(), HAND_BACK_MS);
      this.byQueue.delete(name);
      this.#adopted.delete(name);
    }
  }

  async stop(deadline: number): Promise<void> {
    this.#execute = undefined;
    this.batches.flush();
    await Promise.all([...this.byQueue.values()].map((worker) => worker.stop(deadline, HAND_BACK_MS)));
  }

  #add(queue: Queue, execute: Executor): QueueWorker {
    const worker = new QueueWorker(queue, this.store.jobs, execute, this.log, this.store.kind !== "embedded");
    this.byQueue.set(queue.name, worker);
    return worker;
  }
}
