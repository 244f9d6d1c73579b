// Gives a handler the inputs of several jobs at once.
//
// To the store and to `Attempts` they stay single jobs, each with its own lease, attempts and outcome. So a crash loses no
// batch, and no job is ever in two. A job that waits for its batch to fill gives up its slot, and the batch takes one.
import { milliseconds } from "../../base/config/units.ts";
import { Json } from "../../base/json/json.ts";
import { BATCH_BYTES } from "../../data/store/batcher.ts";
import { Cancellation } from "../../sandbox/cancellation.ts";
import type { JobWork, Perform } from "./job-work.ts";

export interface BatchSettings {
  readonly size: number;
  readonly wait?: string;
}

interface Item {
  readonly work: JobWork;
  resolve(output: Json): void;
  reject(error: unknown): void;
}

interface Gathering {
  readonly items: Item[];
  bytes: number;
  close(): void;
}

const isLive = ({ work }: Item): boolean => !work.cancellation?.reason;

/** The work of the first job, for them all. It is cancelled when the last of them is. */
function batchOf(works: readonly [JobWork, ...JobWork[]]): JobWork & Required<Pick<JobWork, "failedItems">> {
  const [first] = works;
  const cancellation = new Cancellation();
  for (const work of works) {
    work.cancellation?.onCancel(
      (reason) => works.every((other) => other.cancellation?.reason) && cancellation.cancel(reason),
    );
  }
  const ids = works.map(({ context }) => context?.job?.id ?? "");
  return {
    ...first,
    input: new Json(`[${works.map(({ input }) => input.text || "null")}]`),
    context: { ...first.context, job: first.context?.job && { ...first.context.job, ids } },
    leases: works.flatMap(({ lease }) => lease ?? []),
    cancellation,
    failedItems: new Map(),
  };
}

/** Runs a handler that takes a list for one job. */
export function alone(perform: Perform): Perform {
  return async (work) => {
    const batch = batchOf([work]);
    const output = await perform(batch);
    const failure = batch.failedItems.get(0);
    if (failure) throw failure;
    return output;
  };
}

async function run(perform: Perform, gathered: readonly Item[]): Promise<void> {
  // The job that asks for the slot may be cancelled before it has one.
  for (const item of gathered) {
    if (isLive(item)) await item.work.slot?.regain();
    if (isLive(item)) break;
  }
  const items = gathered.filter(isLive);
  const [first, ...others] = items.map(({ work }) => work);
  if (!first) return;
  const batch = batchOf([first, ...others]);
  const ended = await perform(batch).then(
    (output) => ({ output }),
    (error: unknown) => ({ error }),
  );
  for (const [index, { work, resolve, reject }] of items.entries()) {
    Object.assign(work.progress, batch.progress);
    const failure = batch.failedItems.get(index);
    if (failure) work.progress.release = undefined;
    if (failure || "error" in ended) reject(failure ?? (ended as { error: unknown }).error);
    else resolve(ended.output);
  }
}

export class Batches {
  readonly #gathering = new Map<Perform, Gathering>();

  get isGathering(): boolean {
    return this.#gathering.size > 0;
  }

  /** Runs the batches that are still filling. */
  flush(): void {
    for (const { close } of [...this.#gathering.values()]) close();
  }

  /** Jobs that are given to one `perform` share batches. */
  join(perform: Perform, { size, wait = "1s" }: BatchSettings, work: JobWork): Promise<Json> {
    return new Promise((resolve, reject) => {
      const gathering = this.#gathering.get(perform) ?? this.#open(perform, milliseconds(wait));
      const item = { work, resolve, reject };
      gathering.items.push(item);
      work.cancellation?.onCancel((reason) => {
        if (this.#gathering.get(perform) === gathering) gathering.items.splice(gathering.items.indexOf(item), 1);
        reject(reason);
      });
      gathering.bytes += work.input.text.length;
      // After this turn, as the slot that it frees may start a job that joins too.
      queueMicrotask(() => work.slot?.leave());
      if (gathering.items.length >= size || gathering.bytes >= BATCH_BYTES) gathering.close();
    });
  }

  #open(perform: Perform, wait: number): Gathering {
    const items: Item[] = [];
    const close = (): void => {
      clearTimeout(timer);
      this.#gathering.delete(perform);
      queueMicrotask(() => run(perform, items));
    };
    const timer = setTimeout(close, wait);
    const gathering = { items, bytes: 0, close };
    this.#gathering.set(perform, gathering);
    return gathering;
  }
}
