// The seams between the features and where their state lives. Times are the store's own, in milliseconds.
import { type JobStore, type NewJob, type Settlement, type StoreAction, weightOf } from "./job-store.ts";
import type { Page } from "./page.ts";
import type { LogEntry, Transfer } from "./transfer.ts";

export interface KeyValue {
  get(key: string): Promise<string | undefined>;
  /** Gives false if `ifAbsent` kept it from being written. */
  set(key: string, value: string, options?: { ttl?: number | undefined; ifAbsent?: boolean }): Promise<boolean>;
  /** With `ifValue`, only while it still has that value. */
  delete(key: string, ifValue?: string): Promise<boolean>;
  /** `ttl` applies when this makes the key. `expiresIn` is what is left of it. */
  increment(key: string, by: number, ttl?: number): Promise<{ value: number; expiresIn: number | undefined }>;
  /** Gives the key a new `ttl` if it still has this value. */
  extend(key: string, value: string, ttl: number): Promise<boolean>;
}

export type Listener = (message: string) => void;

/** Messages to whoever is listening now, in any process. One that is missed is gone. */
export interface Bus {
  publish(topic: string, message: string): Promise<void>;
  /** Resolves, with the way to unsubscribe, once messages flow or the store is known to be down. */
  subscribe(topic: string, listener: Listener): Promise<() => void>;
  /** Called when messages flow again after some may have been missed. */
  onResume(listener: () => void): void;
}

export type { LogEntry };

export interface LogPage {
  /** Changes when a log is lost or expires and starts again, after which its old offsets mean nothing. */
  readonly epoch: string | undefined;
  /** The offset of the last entry ever appended, or 0. */
  readonly last: number;
  readonly entries: LogEntry[];
}

/** Numbered entries, of which only the latest are kept. */
export interface Logs {
  /** With `topic`, each entry is also published, in order, as `<epoch> <offset> <text>`. */
  append(log: string, texts: readonly string[], keep: { size: number; ttl: number }, topic?: string): Promise<void>;
  read(log: string, after: number): Promise<LogPage>;
}

export interface StoredRecord {
  /** 0 for a record that does not exist. */
  readonly version: number;
  readonly fields: Record<string, string>;
}

/** A write to one record, with what must happen to jobs in the same instant or not at all. */
export interface Change {
  readonly collection: string;
  readonly id: string;
  /** The version that the change was worked out from. */
  readonly version: number;
  readonly set?: Readonly<Record<string, string>> | ReadonlyMap<string, string>;
  readonly unset?: readonly string[];
  /** What `list` can filter it by. */
  readonly label?: string;
  /** How long it is kept from now: for ever unless given, and 0 deletes it. */
  readonly keep?: number | undefined;
  readonly settle?: readonly Settlement[];
  readonly act?: readonly (readonly [action: StoreAction, id: string])[];
  readonly add?: readonly NewJob[];
}

/** `conflict`: the record has another version. `stale`: a settlement's lease has been lost. */
export type ChangeResult = "done" | "conflict" | "stale";

export interface RecordQuery {
  readonly collection: string;
  readonly id: string;
  /** All of them unless given. */
  readonly fields?: readonly string[];
}

/** Versioned maps, changed by compare-and-set. */
export interface Records {
  read(queries: readonly RecordQuery[]): Promise<StoredRecord[]>;
  /** Each change is atomic, and stands or falls alone. */
  commit(changes: readonly Change[]): Promise<ChangeResult[]>;
  /** Ids, the newest first. */
  list(
    collection: string,
    page: { label?: string | undefined; limit: number; cursor?: string | undefined },
  ): Promise<Page<string>>;
}

export interface Store {
  readonly kind: "embedded" | "redis" | "postgres";
  readonly values: KeyValue;
  readonly bus: Bus;
  readonly logs: Logs;
  readonly records: Records;
  readonly jobs: JobStore;
  readonly transfer: Transfer;
  now(): Promise<number>;
  /** Tries what the app does with the store, writes included, and rejects if any of it fails. */
  probe(): Promise<void>;
  /** Frees some of what has expired. Gives whether there is more. */
  tidy(): Promise<boolean>;
  close(): Promise<void>;
}

/** A store that was opened only to be read has never been made. */
export class NoStore extends Error {}

export class NotAnInteger extends TypeError {
  constructor() {
    super("The key does not hold a whole number, or the sum would be too large to hold exactly");
  }
}

export const fieldsToSet = ({ set = {} }: Change): Iterable<[string, string]> =>
  set instanceof Map ? set : Object.entries(set);

/** What a change makes the store read and write. */
export function weightOfChange(change: Change): number {
  let bytes = 0;
  for (const [, value] of fieldsToSet(change)) bytes += value.length;
  for (const settlement of change.settle ?? []) bytes += weightOf(settlement);
  for (const { payload } of change.add ?? []) bytes += payload.length;
  return bytes;
}
