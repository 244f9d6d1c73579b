import { ValidationError } from "../../base/errors/errors.ts";
import { paramNames } from "../../pipeline/routing/path-pattern.ts";
import { requireChecked } from "../../pipeline/validation/require-valid.ts";
import { coerce, prune } from "../../pipeline/validation/reshape.ts";
import type { CallOptions } from "../../sandbox/call.ts";
import type { WorkContext } from "../../sandbox/work-context.ts";
import type { Present } from "./api.ts";
import type { ConnectWork } from "./channel.ts";
import { failureOf } from "./failure.ts";
import { Membership } from "./membership.ts";
import type { Arrival } from "./sockets/handshake.ts";
import type { Link } from "./sockets/link.ts";
import { channelStream, namedStream, type StreamKey, streamName, userIdOf, userStream } from "./streams/entry.ts";
import { valuesIn } from "./streams/values.ts";
import { Ticker } from "./ticker.ts";

export interface Closing {
  readonly code: number;
  readonly reason: string;
}

const DISCONNECTED = 4000;

interface SocketCall extends CallOptions {
  readonly subscription: Subscription;
}

export const isSocketCall = (options: CallOptions): options is SocketCall => "subscription" in options;

/** One client's time on one channel: a plain socket, or one subscription of a cable. */
export class Subscription extends Membership {
  params: Record<string, unknown> = {};
  state: unknown = undefined;
  /** What middleware established when it connected. */
  established: WorkContext | undefined;
  present: Present | undefined;
  /** The id that a handler gave it, which its client may not change. */
  trackedAs: string | undefined;
  /** Set by the protocol. Until it is, a close waits in `#closing`. */
  closer: { close(subscription: Subscription, closing: Closing): void } | undefined;
  #closing: Closing | undefined;
  /** The text in the params and the query that its client sent. */
  #chosen: readonly string[] = [];
  #joining: Promise<unknown> | undefined;
  #phase: "connecting" | "connected" | "ended" = "connecting";
  /** Only on a channel with `every`. */
  ticker: Ticker | undefined;
  /** For the channel's rate limit. */
  periodEnds = 0;
  used = 0;

  /** The streams that presence and whispers are about: those that it has joined by name, or else its whole channel. */
  get rooms(): StreamKey[] {
    const named = this.joined.filter((stream) => stream.startsWith("s:"));
    return named.length > 0 ? named : [channelStream(this.channel.name)];
  }

  get hasEnded(): boolean {
    return this.#phase === "ended";
  }

  get userId(): string | undefined {
    return userIdOf(this.established?.user);
  }

  callOptions(): SocketCall {
    const { id, params, state, channel } = this;
    return {
      context: { ...this.established, socket: { id, params, state } },
      logFields: { requestId: id, channel: channel.name },
      subscription: this,
    };
  }

  /** Throws if a value of its client's has led its handler to join another declaration's stream. */
  requireJoinable(stream: StreamKey): void {
    if (!this.joined.includes(stream)) this.channel.reach.requireBuilt(streamName(stream), this.#chosen);
  }

  /**
   * The same for a broadcast. Handlers send to guarded streams on purpose, and a client must not be able to stop that
   * with a spare value. So only a declared parameter counts, and only one that brings a separator.
   */
  requireAddressable(stream: StreamKey): void {
    if (!stream.startsWith("s:") || this.joined.includes(stream)) return;
    const { declared, params: validator, reach } = this.channel;
    const names = [...paramNames(declared.path ?? ""), ...(validator?.shape.fields.keys() ?? [])];
    const values = [...valuesIn(names.map((name) => this.params[name]))];
    reach.requireBuilt(
      streamName(stream),
      values.filter((value) => /[^\p{L}\p{N}]/u.test(value)),
    );
  }

  /** Runs inside the channel's middleware. If it throws, the caller must `end` the subscription. */
  async connect({ input, context, cancellation, enclosing }: ConnectWork, sent: Arrival["params"]): Promise<void> {
    const { name, params: validator, streams, reach, lifecycle, parts, declared } = this.channel;
    if (Object.keys(context).length > 0) this.established = context;
    this.params = sent;
    if (declared.handler) this.#chosen = [...valuesIn([sent, input.query])];
    if (validator) {
      const given = coerce(sent, validator.shape);
      await requireChecked(validator, given, { sandbox: declared.sandbox, call: { ...this.callOptions(), enclosing } });
      this.params = { ...sent, ...(prune(given, validator.shape) as object) };
    }
    const scope = { params: this.params, query: input.query, user: context.user, locals: context.locals ?? {} };
    const names = streams.map((template) => template(scope));
    reach.requireDeclared(names, scope);
    const named = names.map(namedStream);
    const { userId } = this;
    if (declared.presence && userId !== undefined) this.present = { id: userId, info: {} };
    parts.subscriptions.set(this.id, this);
    await Promise.all(
      [channelStream(name), ...(userId === undefined ? [] : [userStream(userId)]), ...named].map((stream) =>
        this.join(stream),
      ),
    );
    await lifecycle.connect?.({ ...input, params: this.params }, { ...this.callOptions(), cancellation, enclosing });
    await this.#joining;
    this.#joining = undefined;
    if (this.#phase === "ended") return;
    this.#phase = "connected";
    this.channel.count++;
    await this.#showPresence([]);
  }

  override open(link: Link): void {
    super.open(link);
    if (this.#closing) this.close(this.#closing);
    const { tick, name, parts } = this.channel;
    if (!tick || this.hasEnded) return;
    this.ticker = new Ticker(tick.interval, async () => {
      const options = this.callOptions();
      await tick
        .handler({}, options)
        .catch((error) => failureOf(error, { kind: "channel", name, logFields: options.logFields }, parts));
    });
  }

  async join(stream: StreamKey): Promise<void> {
    if (this.joined.includes(stream) || this.#phase === "ended") return;
    const { maxSubscriptions } = this.channel.limits;
    if (this.joined.filter((other) => other.startsWith("s:")).length >= maxSubscriptions && stream.startsWith("s:")) {
      throw new RangeError(`A socket may join at most ${maxSubscriptions} streams (maxSubscriptions)`);
    }
    const before = this.rooms;
    this.joined = this.joined.concat(stream);
    const listening = this.listen(stream);
    // A connect handler need not await its joins.
    if (this.#phase === "connecting") this.#joining = Promise.all([this.#joining, listening]);
    await listening;
    await this.#showPresence(before);
  }

  async leave(stream: StreamKey): Promise<void> {
    const before = this.rooms;
    this.joined = this.joined.filter((other) => other !== stream);
    this.channel.parts.streams.hub.leave(stream, this);
    await this.#showPresence(before);
  }

  async track(present: Present | undefined): Promise<void> {
    const { name, declared } = this.channel;
    if (!declared.presence)
      throw new ValidationError({ presence: `is off for the channel ${name}. Add presence: true.` });
    this.present = present;
    await this.#showPresence([]);
  }

  close(closing: Closing): void {
    if (this.closer && this.link) this.closer.close(this, closing);
    else this.#closing ??= closing;
  }

  /** Once its socket or its subscription has gone. Never rejects. */
  async end(closing: Closing): Promise<void> {
    const phase = this.#phase;
    if (phase === "ended") return;
    const { name, lifecycle, parts } = this.channel;
    const { rooms, joined } = this;
    this.#phase = "ended";
    for (const stream of joined) parts.streams.hub.leave(stream, this);
    if (phase === "connected") {
      this.channel.count--;
      if (this.ticker) await this.ticker.stop();
      const options = this.callOptions();
      if (this.channel.declared.presence)
        await Promise.all(rooms.map((room) => parts.streams.presence.remove(room, this.id)));
      await lifecycle
        .disconnect?.(closing, options)
        .catch((error) => failureOf(error, { kind: "channel", name, logFields: options.logFields }, parts));
    }
    parts.subscriptions.delete(this.id);
  }

  onDisconnect(reason: string): void {
    this.isDismissed = true;
    this.close({ code: DISCONNECTED, reason });
  }

  /** `before` are the rooms that it had. */
  async #showPresence(before: readonly StreamKey[]): Promise<void> {
    const { declared, parts } = this.channel;
    if (!declared.presence || this.#phase !== "connected") return;
    const { rooms } = this;
    const { presence } = parts.streams;
    await Promise.all([
      ...before.filter((room) => !rooms.includes(room)).map((room) => presence.remove(room, this.id)),
      ...rooms.map((room) => presence.set(room, this.id, this.present)),
    ]);
  }
}
