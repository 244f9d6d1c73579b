// All that a store holds, in a form that every kind of store can give and take. Backups are made of it, so it is stored.
import { isFinished, type QueueStats, type StoredJob } from "./job-store.ts";

export interface LogEntry {
  readonly offset: number;
  readonly at: number;
  readonly text: string;
}

interface Lasting {
  /** When the store forgets it. */
  readonly expires?: number | undefined;
}

export interface JobItem extends Omit<StoredJob, "behind"> {
  readonly kind: "job";
  /** Its place in the order of arrival. */
  readonly seq: number;
  /** When it is dead if it has not run. */
  readonly expiresAt?: number | undefined;
}

export type Item = Lasting &
  (
    | JobItem
    | { readonly kind: "value"; readonly key: string; readonly value: string }
    | ({ readonly kind: "queue"; readonly name: string } & Omit<QueueStats, "counts">)
    /** Under a throttle. The key of a whole queue is empty. */
    | { readonly kind: "starts"; readonly queue: string; readonly key: string; readonly count: number }
    | { readonly kind: "hold"; readonly queue: string }
    | {
        readonly kind: "record";
        readonly collection: string;
        readonly id: string;
        readonly seq: number;
        readonly version: number;
        readonly label?: string | undefined;
        readonly fields: readonly (readonly [string, string])[];
      }
    | {
        readonly kind: "log";
        readonly name: string;
        readonly epoch: string;
        readonly last: number;
        readonly entries: readonly LogEntry[];
      }
  );

export interface Reading extends AsyncIterable<Item> {
  close(): Promise<void>;
}

export interface Transfer {
  /** With `isInUse`, it gives the store as it is at this instant, whatever is written while it is read. */
  read(options: { isInUse: boolean }): Promise<Reading>;
  /** None of them may be there yet. */
  write(items: readonly Item[]): Promise<void>;
  /** Deletes all but one value. */
  clear(except: string): Promise<void>;
}

/** A lease does not go along, so a running job is ready again, as if its worker had died. */
export function jobItem({ behind: _, ...job }: StoredJob & Omit<JobItem, "kind">, keptUntil: number): Item {
  if (job.state !== "running") return { ...job, kind: "job", expires: isFinished(job.state) ? keptUntil : undefined };
  return {
    ...job,
    kind: "job",
    state: "ready",
    attempts: job.attempts - 1,
    stalls: job.stalls + 1,
    expiresAt: undefined,
  };
}
