// What copying, backing up and restoring all do with a store.
import { setTimeout as sleep } from "node:timers/promises";
import { type Logger, pino } from "pino";
import type { Settings } from "../../base/config/inspection.ts";
import { UserError } from "../../base/config/problem.ts";
import { openStore } from "../../data/store/open.ts";
import { BEAT_MS, Processes } from "../../data/store/processes.ts";
import { NoStore, type Store } from "../../data/store/store.ts";
import type { Item } from "../../data/store/transfer.ts";

export const silent: Logger = pino({ level: "silent" });

/** Gives undefined if the app has never made its store. */
export function openSource(settings: Settings): Promise<Store | undefined> {
  return openStore(settings, silent, { isReadOnly: true }).catch((error) => {
    if (error instanceof NoStore) return undefined;
    throw error;
  });
}

/** A process that was killed is listed for a few seconds more, so only a new report shows that one is alive. */
export async function requireStopped(store: Store | undefined, where: string): Promise<void> {
  if (!store) return;
  const versions = new Map<string, number>();
  for (;;) {
    const ids = await new Processes(store.records).ids();
    const records = await store.records.read(ids.map((id) => ({ collection: "process", id, fields: [] })));
    if (records.every(({ version }) => version === 0)) return;
    for (const [at, { version }] of records.entries()) {
      const id = ids[at] ?? "";
      if (version > (versions.get(id) ?? version))
        throw new UserError(`the app is running on ${where}`, "Stop every process of it, and try again.");
      versions.set(id, version);
    }
    await sleep(BEAT_MS / 10);
  }
}

/** What only says that a process is there would be false anywhere else. */
function isData(item: Item): boolean {
  if (item.kind === "record") return item.collection !== "process" && item.collection !== "app";
  if (item.kind === "queue") return item.paused || Object.values(item.totals).some((total) => total > 0);
  return (
    item.kind !== "value" || !/^(?:listener:|lock:|(?:probe|ready|backlog-revised|unfinished-copy)$)/.test(item.key)
  );
}

export async function* dataIn(items: AsyncIterable<Item>): AsyncGenerator<Item> {
  for await (const item of items) if (isData(item)) yield item;
}

/** Of a store that nothing is writing to. */
export async function* dataOf(store: Store): AsyncGenerator<Item> {
  const reading = await store.transfer.read({ isInUse: false });
  try {
    yield* dataIn(reading);
  } finally {
    await reading.close();
  }
}

export async function hasData(store: Store): Promise<boolean> {
  const now = await store.now();
  for await (const { expires = Infinity } of dataOf(store)) if (expires > now) return true;
  return false;
}
