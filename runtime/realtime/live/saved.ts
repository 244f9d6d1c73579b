import { randomBytes } from "node:crypto";
import { requireStorable } from "../../base/json/arguments.ts";
import type { Records } from "../../data/store/store.ts";
import type { WorkContext } from "../../sandbox/work-context.ts";
import type { Position, StreamKey } from "../channels/streams/entry.ts";
import type { Push, QueryValues } from "./protocol.ts";

/** One instance of a component, as the store keeps it. None of it goes to the browser but through its view. */
export interface Saved {
  readonly component: string;
  readonly props: unknown;
  /** What the page's middleware established, such as `user`. */
  readonly context: WorkContext;
  /** Absent until a lazy one has been mounted. */
  readonly state?: Record<string, unknown> | undefined;
  /** From a form that failed validation. */
  readonly refused?: { readonly errors: object; readonly values: unknown } | undefined;
  /** The event that was refused, and whether it came from a field. */
  readonly refusedBy?: { readonly event: string; readonly isEdit: boolean } | undefined;
  /** For `url`: what the page's address had, until it is mounted, and then the values that an address leaves out. */
  readonly query?: QueryValues | undefined;
  readonly urlDefaults?: Record<string, unknown> | undefined;
  /** Props that a view had captured, each as text and as markup. */
  readonly captured?: readonly (readonly [text: string, markup: string])[] | undefined;
  /** Until a page has attached: the digest of the markup that it was served, and what `mount` pushed. */
  readonly served?: { readonly digest: string; readonly pushes: Push[] } | undefined;
  /** Its streams, and how far into each its state has got. */
  readonly positions: Partial<Record<StreamKey, Position>>;
  /** The last event that was handled, and from which page. */
  readonly handled?: { readonly page: string; readonly seq: number; readonly accepted: boolean } | undefined;
}

/** Tells an id that has a time in it from one that is all random, as a page of an earlier version has. */
const TIMED = Buffer.from("time");
const TIME_BYTES = 6;

/** `since` is when the page's user was let in. An id need not be secret, as a token is signed. */
export function newInstanceId(since: number): string {
  const id = randomBytes(16);
  TIMED.copy(id);
  id.writeUIntBE(since, TIMED.length, TIME_BYTES);
  return id.toString("base64url");
}

/** An id with no time is older than any disconnect that is marked in the store. */
export function sinceOf(id: string): number {
  const bytes = Buffer.from(id, "base64url");
  return bytes.subarray(0, TIMED.length).equals(TIMED) ? bytes.readUIntBE(TIMED.length, TIME_BYTES) : 0;
}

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
