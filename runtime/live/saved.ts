import { randomBytes } from "node:crypto";
import type { Position, StreamKey } from "../channels/streams/entry.ts";
import { requireStorable } from "../sandbox/arguments.ts";
import type { Records } from "../store/store.ts";

/** One instance of a component, as the store keeps it. None of it goes to the browser but through its view. */
export interface Saved {
  readonly component: string;
  readonly props: unknown;
  /** What the page's middleware established, such as `user`. */
  readonly context: Record<string, unknown>;
  /** Absent until a lazy one has been mounted. */
  readonly state?: Record<string, unknown> | undefined;
  /** From a form that failed validation. */
  readonly refused?: { readonly errors: object; readonly values: unknown } | undefined;
  /** Its streams, and how far into each its state has got. */
  readonly positions: Partial<Record<StreamKey, Position>>;
  /** The last event that was handled, and from which page. */
  readonly handled?: { readonly page: string; readonly seq: number; readonly accepted: boolean } | undefined;
}

export const newInstanceId = (): string => randomBytes(16).toString("base64url");

export class SavedInstances {
  constructor(private readonly records: Records) {}

  async read(id: string): Promise<{ saved: Saved; version: number } | undefined> {
    const [record] = await this.records.read([{ collection: "live", id }]);
    return record?.fields.saved ? { saved: JSON.parse(record.fields.saved), version: record.version } : undefined;
  }

  /** Gives false if someone else has written it since `version`. Without `saved`, it only renews the time. */
  async write(id: string, version: number, keep: number, saved?: Saved): Promise<boolean> {
    const set = saved && { saved: requireStorable(JSON.stringify(saved), "A component's state") };
    const [result] = await this.records.commit([{ collection: "live", id, version, keep, set }]);
    return result === "done";
  }
}
