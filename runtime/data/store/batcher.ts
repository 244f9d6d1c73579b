/** One trip to the store carries about this much at most, so that it never holds up the store's other callers. */
export const BATCH_BYTES = 4 * 2 ** 20;

export interface BatchLimits<Item> {
  readonly count?: number;
  /** The size of an item, if items can be large. */
  readonly weigh?: (item: Item) => number;
}

interface Waiter<Item, Result> {
  readonly item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

export interface Batched<Item, Result> {
  (item: Item): Promise<Result>;
  /** Sends what has gathered now, for what must come after it. */
  flush(): void;
}

/** How many of the items, from `from` on, make one batch. It ends with the one that takes it past `BATCH_BYTES`. */
export function batchLength<Item>(
  items: readonly Item[],
  { count = 1000, weigh }: BatchLimits<Item>,
  from = 0,
): number {
  const most = Math.min(count, items.length - from);
  let bytes = 0;
  for (let length = 1; weigh && length < most; length++) {
    bytes += weigh(items[from + length - 1] as Item);
    if (bytes >= BATCH_BYTES) return length;
  }
  return most;
}

/** Joins the calls made before the event loop next turns into one trip to the store. It never waits for more. */
export function batched<Item, Result>(
  send: (items: Item[]) => Promise<readonly Result[]>,
  { count, weigh }: BatchLimits<Item> = {},
): Batched<Item, Result> {
  const waiting: Waiter<Item, Result>[] = [];
  const limits: BatchLimits<Waiter<Item, Result>> = { count, weigh: weigh && (({ item }) => weigh(item)) };
  const flush = (): void => {
    while (waiting.length > 0) {
      const batch = waiting.splice(0, batchLength(waiting, limits));
      send(batch.map(({ item }) => item)).then(
        (results) => {
          for (const [index, { resolve }] of batch.entries()) resolve(results[index] as Result);
        },
        (error) => {
          for (const { reject } of batch) reject(error);
        },
      );
    }
  };
  const add = (item: Item): Promise<Result> =>
    new Promise((resolve, reject) => {
      if (waiting.push({ item, resolve, reject }) === 1) process.nextTick(flush);
    });
  return Object.assign(add, { flush });
}
