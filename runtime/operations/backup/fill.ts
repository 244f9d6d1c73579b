import { randomUUID } from "node:crypto";
import { UserError } from "../../base/config/problem.ts";
import { BATCH_BYTES } from "../../data/store/batcher.ts";
import type { Store } from "../../data/store/store.ts";
import type { Item } from "../../data/store/transfer.ts";
import { UNFINISHED_COPY } from "../../data/store/unfinished-copy.ts";
import { ProgressLine } from "../../feature-kit/progress-line.ts";
import { dataOf } from "./stores.ts";
import { Tally } from "./tally.ts";

const BATCH_ITEMS = 1000;

function sizeOf(item: Item): number {
  if (item.kind === "job") return item.payload.length + (item.result?.length ?? 0);
  if (item.kind === "record") return item.fields.reduce((sum, [, value]) => sum + value.length, 0);
  if (item.kind === "log") return item.entries.reduce((sum, { text }) => sum + text.length, 0);
  return item.kind === "value" ? item.value.length : 0;
}

async function* batchesOf(items: AsyncIterable<Item>): AsyncGenerator<Item[]> {
  let batch: Item[] = [];
  let bytes = 0;
  for await (const item of items) {
    bytes += sizeOf(item);
    if (batch.push(item) < BATCH_ITEMS && bytes < BATCH_BYTES) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** No app starts on the store until `work` has ended well. */
export async function whileUnfinished<T>(store: Store, work: () => Promise<T>): Promise<T> {
  const mark = randomUUID();
  await store.values.set(UNFINISHED_COPY, mark);
  const result = await work();
  if (await store.values.delete(UNFINISHED_COPY, mark)) return result;
  throw new UserError("another copy into the same store began meanwhile", "Let it end, and then run one alone.");
}

/** Replaces all that the store holds, and reads it back to check the counts. */
export async function fill(store: Store, items: AsyncIterable<Item>): Promise<Tally> {
  const [written, found] = [new Tally(), new Tally()];
  const progress = new ProgressLine((count) => `Copied ${count} items`);
  await store.transfer.clear(UNFINISHED_COPY);
  try {
    for await (const batch of batchesOf(items)) {
      await store.transfer.write(batch);
      for (const item of batch) written.add(item);
      progress.add(batch.length);
    }
  } finally {
    progress.end();
  }
  for await (const item of dataOf(store)) found.add(item);
  const differences = written.differences(found, await store.now());
  if (differences.length === 0) return written;
  throw new UserError(
    `the copy has ${differences.join(", and ")}`,
    "Check that nothing else uses the target, and that it evicts no keys. Then run this again.",
  );
}
