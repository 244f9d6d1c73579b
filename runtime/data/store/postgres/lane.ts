import { batchLength } from "../batcher.ts";

interface Waiter<Item, Result> {
  readonly item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Sends items in order, one batch at a time. Calls on different connections could overtake each other, and a batch also
 * shares one commit. `send` gives the results by position, and may leave some items for the next batch.
 */
export function lane<Item, Result>(
  send: (items: Item[]) => Promise<Iterable<readonly [position: number, result: Result]>>,
  weigh: (item: Item) => number,
): (item: Item) => Promise<Result> {
  let waiting: Waiter<Item, Result>[] = [];
  let isSending = false;
  async function drain(): Promise<void> {
    while (waiting.length > 0) {
      const batch = waiting.splice(0, batchLength(waiting, { weigh: ({ item }) => weigh(item) }));
      try {
        const results = new Map(await send(batch.map(({ item }) => item)));
        for (const [position, result] of results) batch[position]?.resolve(result);
        waiting = [...batch.filter((_, position) => !results.has(position)), ...waiting];
      } catch (error) {
        // Those that wait would only time out one batch after another.
        for (const { reject } of [...batch, ...waiting.splice(0)]) reject(error);
      }
    }
    isSending = false;
  }
  return (item) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, resolve, reject });
      if (!isSending) process.nextTick(drain);
      isSending = true;
    });
}
