import { setTimeout as sleep } from "node:timers/promises";
import type { Store } from "../../../data/store/store.ts";
import type { Broadcasts } from "./broadcasts.ts";
import type { StreamKey } from "./entry.ts";

/** Longer than a component's `ttl` can be, so that no page outlasts the mark that ends it. */
const KEEP_MS = 31 * 24 * 3_600_000;
/** Enough for the store's clock to move on, so that whoever connects after a disconnect is later than its mark. */
const TICK_MS = 2;

const keyOf = (user: StreamKey): string => `disconnected:${user}`;

/**
 * A disconnect is a broadcast, which reaches only those who are listening. So a user's last one is also marked in the
 * store, for what was let in before it but was not listening: a handshake under way, or a page without its socket.
 * All times are the store's, as processes' clocks may differ.
 */
export class Disconnects {
  /** When a piece of work, known by its context, last disconnected a user. */
  readonly #madeBy = new WeakMap<object, number>();

  constructor(
    private readonly store: Store,
    private readonly broadcasts: Broadcasts,
  ) {}

  async send(streams: readonly StreamKey[], reason: string, context: object | undefined): Promise<void> {
    const users = streams.filter((stream) => stream.startsWith("u:"));
    const announce = (): Promise<void> => this.broadcasts.send(streams, JSON.stringify(reason), { kind: "disconnect" });
    if (users.length === 0) return announce();
    // The mark goes first: whoever starts to listen too late for the broadcast then finds the mark.
    await this.#mark(users, reason, context).finally(announce);
    await sleep(TICK_MS);
  }

  /** Never rejects: while the store is away, this process's clock stands in. */
  now(): Promise<number> {
    return this.store.now().catch(() => Date.now());
  }

  /**
   * The time from which disconnects count for work that `began` then. Work that made one itself, to end its user's
   * other sessions, is not ended by it.
   */
  countFrom(began: number, context: object): number {
    return Math.max(began, (this.#madeBy.get(context) ?? 0) + 1);
  }

  /** The reason, if the user has been disconnected at or after `since`. */
  async reasonSince(user: StreamKey, since: number): Promise<string | undefined> {
    const mark = await this.store.values.get(keyOf(user));
    if (mark === undefined) return undefined;
    const { at, reason }: { at: number; reason: string } = JSON.parse(mark);
    return at >= since ? reason : undefined;
  }

  async #mark(users: readonly StreamKey[], reason: string, context: object | undefined): Promise<void> {
    const at = await this.store.now();
    if (context) this.#madeBy.set(context, at);
    const mark = JSON.stringify({ at, reason });
    await Promise.all(users.map((user) => this.store.values.set(keyOf(user), mark, { ttl: KEEP_MS })));
  }
}
