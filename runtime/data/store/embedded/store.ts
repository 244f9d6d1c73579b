import type { Store } from "../store.ts";
import { EmbeddedBus } from "./bus.ts";
import { StoreFile } from "./file.ts";
import { embeddedJobs } from "./jobs.ts";
import { embeddedLogs } from "./logs.ts";
import { embeddedRecords } from "./records.ts";
import { embeddedTransfer } from "./transfer.ts";
import { embeddedValues } from "./values.ts";

const TIDY_BATCH = 1000;
const MESSAGE_LIFE_MS = 10_000;

const EXPIRED = [
  "delete from kv where key in (select key from kv where expires <= ? limit ?)",
  "delete from records where seq in (select seq from records where expires <= ? limit ?)",
  "delete from logs where name in (select name from logs where expires <= ? limit ?)",
  "delete from starts where rowid in (select rowid from starts where ends <= ? limit ?)",
  `delete from messages where seq in (select seq from messages where at <= ? - ${MESSAGE_LIFE_MS} limit ?)`,
  `delete from jobs where seq in (select seq from jobs where queue in (select name from queues)
    and bucket in ('completed', 'dead', 'cancelled') and rank <= ? limit ?)`,
];

/** `now` lets a test move the clock. */
export function openEmbeddedStore(path: string, now: () => number = Date.now): Store {
  const file = new StoreFile(path, now);
  const bus = new EmbeddedBus(file);
  return {
    kind: "embedded",
    bus,
    values: embeddedValues(file),
    logs: embeddedLogs(file, bus),
    records: embeddedRecords(file, bus),
    jobs: embeddedJobs(file, bus),
    transfer: embeddedTransfer(file, path),
    now: async () => now(),
    probe: () => file.write(() => void file.run("insert or replace into kv values ('probe', '', ?)", now())),
    tidy: async () =>
      (await file.write(() => EXPIRED.map((sql) => file.run(sql, now(), TIDY_BATCH)).includes(TIDY_BATCH))) ||
      file.shrink(),
    async close() {
      bus.close();
      file.close();
    },
  };
}
