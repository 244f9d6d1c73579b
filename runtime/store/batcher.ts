interface Waiter<Item, Result> {
  readonly item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Joins the calls made before the event loop next turns into one trip to the store. It never waits for more. */
export function batched<Item, Result>(
  send: (items: Item[]) => Promise<readonly Result[]>,
  most = 1000,
): (item: Item) => Promise<Result> {
  const waiting: Waiter<Item, Result>[] = [];
  const flush = (): void => {
    while (waiting.length > 0) {
      const batch = waiting.splice(0, most);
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
  return (item) =>
    new Promise((resolve, reject) => {
      if (waiting.push({ item, resolve, reject }) === 1) process.nextTick(flush);
    });
}
