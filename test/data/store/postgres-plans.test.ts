import pg from "pg";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { openPostgresStore } from "../../../runtime/data/store/postgres/store.ts";
import { PostgresServer } from "../../support/postgres.ts";
import { until } from "../../support/project.ts";
import { lacksPostgres } from "../../support/stores.ts";

const BACKLOG = 4000;
const HOUR = 3_600_000;
const spec = { queue: "q", name: "n", priority: 0, keep: HOUR };
const keyed = (key) => ({ ...spec, queue: "keyed", limit: { key, ordered: true, concurrency: 1 } });
const range = (count) => Array.from({ length: count }, (_, n) => n);

test.skipIf(lacksPostgres)("after a vacuum that found its tables empty, no call reads a whole backlog", async () => {
  const server = await PostgresServer.start();
  onTestFinished(() => server.remove());
  const url = await server.createDatabase();
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  const others = "select from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()";
  /** A session reports what it has read as it ends. */
  async function rowsReadBy(work) {
    const store = await openPostgresStore({ url, prefix: "p" }, pino({ level: "silent" }));
    await client.query("select pg_stat_reset()");
    await work(store).finally(() => store.close());
    await until(async () => (await client.query(`${others} and backend_type = 'client backend'`)).rowCount === 0);
    return (
      await client.query(
        "select indexrelname, idx_tup_read::integer from pg_stat_user_indexes where relname <> 'totals'",
      )
    ).rows;
  }
  async function fill({ jobs, records, values }) {
    await jobs.add(range(BACKLOG).map((n) => ({ id: `plain${n}`, payload: "{}", spec })));
    await jobs.add(range(BACKLOG).map((n) => ({ id: `keyed${n}`, payload: "{}", spec: keyed(`k${n % 1000}`) })));
    await records.commit(
      range(BACKLOG).map((n) => ({ collection: "c", id: `r${n}`, version: 0, label: "a", set: { a: "1" } })),
    );
    await Promise.all(range(BACKLOG).map((n) => values.set(`v${n}`, "1", { ttl: HOUR })));
  }

  await rowsReadBy(fill);
  const { rows } = await client.query("select schemaname from pg_tables where tablename = 'jobs'");
  const tables = ["jobs", "records", "fields", "kv"].map((table) => `${rows[0].schemaname}.${table}`);
  for (const table of tables)
    await client.query(`alter table ${table} set (autovacuum_enabled = false); delete from ${table}`);
  await client.query("vacuum (truncate false, analyze)");
  await rowsReadBy(fill);

  const read = await rowsReadBy(async ({ jobs, records, values, tidy }) => {
    for (const queue of ["q", "keyed"]) {
      const request = { queue, settle: [], renew: [], claim: 0, lease: HOUR, token: queue };
      const { claimed } = await jobs.exchange({ ...request, claim: 10 });
      expect(claimed).toHaveLength(10);
      const outcomes = [0, HOUR].map((keep) => ({ type: "completed", result: "1", keep }));
      const settle = claimed.map((job, n) => ({ job, outcome: outcomes[n % 2], waited: 0, ran: 0 }));
      await jobs.exchange({ ...request, renew: claimed });
      await jobs.exchange({ ...request, settle });
      await jobs.list(queue, "ready", { limit: 10 });
    }
    await jobs.add([{ id: "late", payload: "{}", spec: keyed("k500") }]);
    await jobs.get("keyed3000");
    await records.commit([{ collection: "c", id: "r3000", version: 1, set: { a: "2" } }]);
    await records.read([{ collection: "c", id: "r3000" }]);
    await records.list("c", { label: "a", limit: 10 });
    await values.get("v1");
    await tidy();
  });
  expect(read.some(({ idx_tup_read }) => idx_tup_read > 0)).toBe(true);
  expect(read.filter(({ idx_tup_read }) => idx_tup_read > BACKLOG / 4)).toEqual([]);
});
