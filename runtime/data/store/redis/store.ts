import type { Logger } from "pino";
import type { Store } from "../store.ts";
import { RedisBus } from "./bus.ts";
import type { RedisSettings } from "./client.ts";
import { Connection } from "./connection.ts";
import { JOB_COMMANDS, redisJobs } from "./jobs.ts";
import { redisLogs } from "./logs.ts";
import { RECORDS, redisRecords } from "./records.ts";
import { withConfirmedWrites } from "./replicas.ts";
import { RedisTransfer } from "./transfer.ts";
import { parseRedisUrl } from "./url.ts";
import { redisValues } from "./values.ts";

const TIDY_BATCH = 1000;

export async function openRedisStore(settings: RedisSettings, log: Logger): Promise<Store> {
  const connection = new Connection(settings, log);
  await connection.open();
  const bus = new RedisBus(connection, settings, log);
  if (!settings.isReadOnly) {
    await bus.requireAllowed().catch((error) => {
      connection.close();
      throw error;
    });
  }
  const store: Store = {
    kind: "redis",
    bus,
    values: redisValues(connection),
    logs: redisLogs(connection, bus.prefix),
    records: redisRecords(connection, bus.prefix),
    jobs: redisJobs(connection, bus.prefix),
    transfer: new RedisTransfer(connection, bus.prefix),
    async probe() {
      await connection.probe();
      bus.requireHearing();
    },
    now: () => connection.now(),
    async tidy() {
      const more = [JOB_COMMANDS, RECORDS].map((script) => connection.run(script, [bus.prefix, "tidy", TIDY_BATCH]));
      return (await Promise.all(more)).includes(1);
    },
    async close() {
      bus.close();
      connection.close();
    },
  };
  return parseRedisUrl(settings.url).mode === "sentinel"
    ? withConfirmedWrites(store, connection, settings, log)
    : store;
}
