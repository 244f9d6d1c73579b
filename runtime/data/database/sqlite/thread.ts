import { Worker } from "node:worker_threads";
import { packagePath } from "../../../base/config/package.ts";
import { ServiceUnavailable } from "../../../base/errors/errors.ts";
import { fromWire } from "../../../base/errors/wire.ts";
import type { Cancellation } from "../../../sandbox/cancellation.ts";
import { ReadOnlyViolation, type Result, timedOut } from "../driver.ts";
import { ABANDONED, HAS_TEMPORARY, type Report, type Request, RUNNING, type Setup, STOP_AFTER } from "./protocol.ts";

export interface Task {
  readonly request: Request;
  readonly cancellation: Cancellation | undefined;
  resolve(result: Result): void;
  reject(error: Error): void;
}

export interface ThreadOptions extends Omit<Setup, "state"> {
  readonly onDamaged: () => void;
}

interface Batch {
  /** One that has been handed back leaves a hole. */
  readonly tasks: (Task | undefined)[];
  answered: number;
  /** The statement that was running at the last look, and when it was first seen. */
  seen: { readonly number: number; readonly at: number } | undefined;
  onSlow: ((others: Task[]) => void) | undefined;
  readonly onDone: () => void;
}

/** How often a busy thread is looked at. */
const WATCH_MS = 20;

const unavailable = (): Error => new ServiceUnavailable("The database is not available just now");

/** The main thread's handle on a SQLite connection in another. better-sqlite3 cannot interrupt a statement. */
export class SqliteThread {
  /** It takes no more work. */
  isLost = false;
  readonly #state = new Int32Array(new SharedArrayBuffer(12));
  readonly #worker: Worker;
  readonly #exited: Promise<void>;
  readonly #watch = setTimeout(() => this.#look(), WATCH_MS).unref();
  #batch: Batch | undefined;
  #queue: Task[] = [];

  constructor(private readonly options: ThreadOptions) {
    const { onDamaged, ...setup } = options;
    const workerData: Setup = { ...setup, state: this.#state };
    this.#worker = new Worker(packagePath("dist/runtime/data/database/sqlite/worker.js"), { workerData, execArgv: [] });
    this.#worker.on("message", (report: Report) => this.#hear(report));
    this.#worker.on("error", (error) => {
      this.#lose(error);
      onDamaged();
    });
    this.#exited = new Promise((resolve) => {
      this.#worker.once("exit", () => {
        this.#lose(unavailable());
        this.#finish();
        resolve();
      });
    });
  }

  get hasTemporaryObjects(): boolean {
    return Atomics.load(this.#state, HAS_TEMPORARY) !== 0;
  }

  get isIdle(): boolean {
    return !this.isLost && !this.#batch && this.#queue.length === 0;
  }

  /** Requests run in the order sent. Those that are sent in one tick, or while it is busy, travel together. */
  send(request: Request, cancellation?: Cancellation): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.isLost) reject(unavailable());
      else if (this.#queue.push({ request, cancellation, resolve, reject }) === 1)
        process.nextTick(() => this.#flush());
    });
  }

  /** For an idle thread. If the batch drags, `onSlow` is handed back all of it but the statement that is running. */
  run(all: readonly Task[], onDone: () => void, onSlow?: (others: Task[]) => void): void {
    const tasks = all.filter(({ cancellation, reject }) => {
      if (cancellation?.reason) reject(cancellation.reason);
      return !cancellation?.reason;
    });
    this.#batch = { tasks, answered: 0, seen: undefined, onSlow, onDone };
    Atomics.store(this.#state, STOP_AFTER, 0);
    this.#worker.postMessage(tasks.map(({ request }) => request));
    this.#watch.refresh();
  }

  /** Does not wait for a statement that is running. */
  async close(): Promise<void> {
    Atomics.store(this.#state, RUNNING, ABANDONED);
    this.#lose(unavailable());
    this.#worker.postMessage(null);
    if (this.#batch) this.#worker.unref();
    else await this.#exited;
  }

  #flush(): void {
    if (!this.#batch && this.#queue.length > 0) this.run(this.#queue.splice(0), () => this.#flush());
  }

  #hear({ answers, done }: Report): void {
    const batch = this.#batch;
    if (!batch) return;
    for (const answer of answers) {
      const task = batch.tasks[batch.answered++];
      if ("error" in answer) task?.reject(fromWire(answer.error));
      else if ("writes" in answer) task?.reject(new ReadOnlyViolation());
      else task?.resolve(answer);
    }
    if (done) this.#finish();
  }

  #finish(): void {
    const batch = this.#batch;
    this.#batch = undefined;
    batch?.onDone();
  }

  #look(): void {
    const batch = this.#batch;
    if (!batch || this.isLost) return;
    this.#watch.refresh();
    const number = Atomics.load(this.#state, RUNNING);
    if (number === 0) return;
    if (batch.onSlow) this.#handBack(batch, number);
    if (batch.seen?.number !== number) batch.seen = { number, at: performance.now() };
    const { statementTimeout, onDamaged } = this.options;
    if (performance.now() - batch.seen.at < statementTimeout) return;
    if (Atomics.compareExchange(this.#state, RUNNING, number, ABANDONED) !== number) return;
    batch.tasks[number - 1]?.reject(timedOut(statementTimeout));
    this.#lose(unavailable());
    onDamaged();
  }

  #handBack(batch: Batch, running: number): void {
    Atomics.store(this.#state, STOP_AFTER, running);
    const { tasks, answered, onSlow } = batch;
    const others = tasks.flatMap((task, index) => (task && index >= answered && index !== running - 1 ? [task] : []));
    tasks.fill(undefined, 0, running - 1).fill(undefined, running);
    batch.onSlow = undefined;
    onSlow?.(others);
  }

  #lose(error: Error): void {
    this.isLost = true;
    for (const task of [...(this.#batch?.tasks ?? []), ...this.#queue.splice(0)]) task?.reject(error);
  }
}
