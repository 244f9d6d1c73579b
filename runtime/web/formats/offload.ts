// A large conversion takes seconds, and would hold up every other request. So it runs on another thread.
import { Worker } from "node:worker_threads";
import { packagePath } from "../../base/config/package.ts";
import { ServiceUnavailable } from "../../base/errors/errors.ts";
import { fromWire, type WireError } from "../../base/errors/wire.ts";

export interface Conversion<Args extends unknown[]> {
  /** The compiled module, under runtime/, that exports `run` by its own name. */
  readonly module: string;
  readonly run: (...args: Args) => string;
}

export type Order = [module: string, name: string, args: unknown[]];
export type Reply = { readonly text: string } | { readonly error: WireError };

interface Task {
  readonly order: Order;
  readonly size: number;
  resolve(text: string): void;
  reject(error: Error): void;
}

/** YAML, the slowest, takes about 10 ms for this many characters. */
const MOST_AT_ONCE = 16 * 1024;
/** What is merely long has a thread of its own, so that it does not wait behind what is huge. */
const HUGE = 512 * 1024;
const MOST_WAITING = 256 * 2 ** 20;
const IDLE_MS = 30_000;

/** One thread, which is started when it is needed and takes one task at a time. */
class Converter {
  readonly #tasks: Task[] = [];
  #waiting = 0;
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;

  run(order: Order, size: number): Promise<string> {
    return new Promise((resolve, reject) => {
      if (this.#waiting + size > MOST_WAITING)
        throw new ServiceUnavailable("The bodies and answers that wait to be converted have passed the limit of 256MB");
      this.#waiting += size;
      if (this.#tasks.push({ order, size, resolve, reject }) === 1) this.#next();
    });
  }

  #next(): void {
    const [task] = this.#tasks;
    clearTimeout(this.#idle);
    if (task) {
      this.#worker ??= this.#start();
      this.#worker.ref();
      this.#worker.postMessage(task.order);
      return;
    }
    this.#worker?.unref();
    this.#idle = setTimeout(() => {
      void this.#worker?.terminate();
      this.#worker = undefined;
    }, IDLE_MS).unref();
  }

  #start(): Worker {
    const worker = new Worker(packagePath("dist/runtime/web/formats/worker.js"), { execArgv: [] });
    worker.on("message", (reply: Reply) => this.#settle("text" in reply ? reply.text : fromWire(reply.error)));
    worker.on("error", (error: Error) => {
      this.#worker = undefined;
      this.#settle(error);
    });
    return worker;
  }

  #settle(outcome: string | Error): void {
    const task = this.#tasks.shift();
    this.#waiting -= task?.size ?? 0;
    if (typeof outcome === "string") task?.resolve(outcome);
    else task?.reject(outcome);
    this.#next();
  }
}

const [forLong, forHuge] = [new Converter(), new Converter()];

export function convert<Args extends unknown[]>(
  size: number,
  { module, run }: Conversion<Args>,
  ...args: Args
): string | Promise<string> {
  if (size <= MOST_AT_ONCE) return run(...args);
  return (size > HUGE ? forHuge : forLong).run([module, run.name, args], size);
}
