import type { Logger } from "pino";
import type { Store } from "../store.ts";
import { MESSAGE_LIFE_MS, PostgresBus } from "./bus.ts";
import { Connection, type PostgresSettings } from "./connection.ts";
import { postgresJobs } from "./jobs.ts";
import { postgresRecords } from "./records.ts";
import { postgresTransfer } from "./transfer.ts";
import { Vacuum } from "./vacuum.ts";
import { postgresValues } from "./values.ts";

const TIDY_BATCH = 1000;

export async function openPostgresStore(settings: PostgresSettings, log: Logger): Promise<Store> {
  const connection = new Connection(settings, log);
  await connection.open();
  const bus = new PostgresBus(connection, settings, log);
  return {
    kind: "postgres",
    bus,
    logs: bus.logs,
    values: postgresValues(connection),
    records: postgresRecords(connection),
    jobs: postgresJobs(connection, new Vacuum(connection)),
    transfer: postgresTransfer(connection),
    now: () => connection.call("now"),
    probe: () => connection.call("probe"),
    tidy: () => connection.call("tidy", { limit: TIDY_BATCH, messageLife: MESSAGE_LIFE_MS }),
    close() {
      bus.close();
      return connection.close();
    },
  };
}
