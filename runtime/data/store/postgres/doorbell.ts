import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import type { Logger } from "pino";
import { Dialer } from "../../database/postgres/dialer.ts";
import { ask } from "../../database/postgres/pooler.ts";

const HEARTBEAT_MS = 5000;
const RETRY_MS = 1000;

/** A connection that listens for notifications. It is asked for a sign of life, as one that is dropped hears nothing. */
export class Doorbell {
  isListening = false;
  readonly #dialer: Dialer;
  readonly #closing = new AbortController();
  readonly #listening: Promise<void>;

  constructor(
    url: string,
    private readonly channel: string,
    private readonly onRing: () => void,
    private readonly log: Logger,
  ) {
    this.#dialer = new Dialer(url, { max: 1 });
    this.#listening = this.#keepListening();
  }

  /** It does not wait for a server that is silent. */
  close(): void {
    this.#closing.abort();
    void this.#listening.then(() => this.#dialer.end());
  }

  async #keepListening(): Promise<void> {
    const { signal } = this.#closing;
    let hasWarned = false;
    while (!signal.aborted) {
      let client: pg.PoolClient | undefined;
      try {
        client = await this.#dialer.connect();
        await ask(client.on("notification", this.onRing), `listen ${this.channel}`);
        this.isListening = true;
        hasWarned = false;
        for (;;) {
          await sleep(HEARTBEAT_MS, undefined, { signal });
          await ask(client, "select 1");
        }
      } catch (error) {
        if (!hasWarned && !signal.aborted)
          this.log.warn(`the store cannot listen, so it polls until it can: ${(error as Error).message}`);
        hasWarned = true;
      }
      this.isListening = false;
      client?.release(true);
      await sleep(RETRY_MS, undefined, { signal }).catch(() => undefined);
    }
  }
}
