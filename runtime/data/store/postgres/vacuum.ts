import type { Connection } from "./connection.ts";

const JOBS_BETWEEN = 10_000;
/** The share of the time that it may take, as each vacuum reads the indexes whole. */
const REST_FACTOR = 9;

/**
 * A job that has run leaves dead entries at the head of its queue's index, which every claim has to pass. Autovacuum
 * comes by once a minute at best, and a busy queue needs it sooner.
 */
export class Vacuum {
  #jobs = 0;
  #restsUntil = 0;

  constructor(private readonly connection: Connection) {}

  count(jobs: number): void {
    this.#jobs += jobs;
    if (this.#jobs >= JOBS_BETWEEN && performance.now() >= this.#restsUntil) void this.#run();
  }

  async #run(): Promise<void> {
    const { connection } = this;
    const tables = ["jobs", "totals", "messages", "starts", "records", "fields"].map(
      (table) => `${connection.schema}.${table}`,
    );
    const began = performance.now();
    this.#jobs = 0;
    this.#restsUntil = Number.POSITIVE_INFINITY;
    // If it fails, autovacuum is still there.
    await connection
      .withClient((client) => client.query(`vacuum (skip_locked, truncate false, index_cleanup true) ${tables}`))
      .catch(() => undefined);
    this.#restsUntil = performance.now() + (performance.now() - began) * REST_FACTOR;
  }
}
