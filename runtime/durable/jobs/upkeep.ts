import type { Logger } from "pino";
import { ServiceUnavailable } from "../../base/errors/errors.ts";

const INTERVAL_MS = 5000;

/** Runs a task every few seconds and whenever it is asked to, but never twice at once. */
export class Upkeep {
  #timer: NodeJS.Timeout | undefined;
  #isRunning = false;
  #isWanted = false;
  #isStopped = false;

  constructor(
    private readonly task: () => Promise<void>,
    private readonly log: Logger,
  ) {}

  readonly run = async (): Promise<void> => {
    this.#isWanted = true;
    if (this.#isRunning || this.#isStopped) return;
    clearTimeout(this.#timer);
    this.#isRunning = true;
    this.#isWanted = false;
    await this.task().catch((error: Error) => {
      if (error instanceof ServiceUnavailable || this.#isStopped) return;
      this.log.error({ stack: error.stack }, `the upkeep of queues failed, and will be tried again: ${error.message}`);
    });
    this.#isRunning = false;
    this.#timer = setTimeout(this.run, this.#isWanted ? 100 : INTERVAL_MS).unref();
  };

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }
}
