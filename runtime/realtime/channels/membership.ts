import type { Channel } from "./channel.ts";
import { frames } from "./sockets/frames.ts";
import type { Link } from "./sockets/link.ts";
import type { Entry, Position, StreamKey } from "./streams/entry.ts";
import type { Replay, Since } from "./streams/history.ts";
import type { Batch, Member } from "./streams/hub.ts";

/** How one protocol words things for one subscription. */
export interface SocketDialect {
  /** The same for all that word a broadcast alike. */
  readonly key: string;
  readonly isCable: boolean;
  /** `entry` is absent for what is sent to this socket alone. */
  message(json: string, stream?: StreamKey, entry?: Entry): string;
  presence(json: string, stream: StreamKey): string;
  /** What follows a stream's replay, if anything. */
  replayed(stream: StreamKey, replay: Replay): string | undefined;
  /** What moves a client past an entry that it is not sent, if it keeps track. */
  passed?(stream: StreamKey, position: Position): string;
  gap(): string[];
}

/** Where a client says that it has got to in a stream. Undefined for one that is new to it. */
export type Resume = (stream: StreamKey) => Since | undefined;

interface Held {
  parts: (Buffer | (() => Buffer))[];
  /** What `connect` has sent on a cable, which goes ahead of the confirmation, as in Rails. */
  early?: Buffer[];
  /** One part may have many. */
  messages: number;
}

const MAX_HELD = 10_000;

const framesOf = (dialect: SocketDialect, stream: StreamKey, entries: readonly Entry[]): Buffer =>
  frames(
    entries.map((entry) =>
      entry.kind ? dialect.presence(entry.json, stream) : dialect.message(entry.json, stream, entry),
    ),
  );

/** What a subscription hears: its streams, their history, and the order in which all of that reaches its socket. */
export abstract class Membership implements Member {
  joined: StreamKey[] = [];
  link: Link | undefined;
  /** Output waits here until the client has been told that it is in. */
  #held: Held | undefined = { parts: [], messages: 0 };
  /** While a stream is replayed, what arrives live; afterwards, the last entry that the replay covered. */
  #catchingUp: Map<StreamKey, Entry[] | Replay["position"]> | undefined;
  isReplayComplete = true;
  /** It has been disconnected, though its socket may not be there yet to close. */
  protected isDismissed = false;

  constructor(
    readonly id: string,
    readonly channel: Channel,
    readonly dialect: SocketDialect,
    /** Only for a client that keeps track of its position. */
    public resume: Resume | undefined,
  ) {}

  abstract onDisconnect(reason: string): void;

  open(link: Link): void {
    const held = this.#held?.parts ?? [];
    this.link = link;
    this.#held = undefined;
    if (held.length > 0) link.write(Buffer.concat(held.map((part) => (typeof part === "function" ? part() : part))));
  }

  send(message: string | Buffer): void {
    this.#write(frames([message]));
  }

  /** For what a handler sends. */
  transmit(message: string | Buffer): void {
    const held = this.#held;
    if (!held || !this.dialect.isCable || this.isDismissed) this.send(message);
    else {
      held.early ??= [];
      this.#hold(held, frames([message]), 1, held.early);
    }
  }

  sendEarly(link: Link): void {
    const early = this.#held?.early?.splice(0) ?? [];
    if (early.length > 0) link.write(Buffer.concat(early));
  }

  deliver(batch: Batch): void {
    const { stream, entries } = batch;
    if (batch.isForAll && !this.#catchingUp?.has(stream) && !batch.excepted.has(this.id)) {
      this.#write(
        batch.framed(this.dialect.key, () => framesOf(this.dialect, stream, entries)),
        entries.length,
      );
      return;
    }
    const catchingUp = this.#catchingUp?.get(stream);
    if (Array.isArray(catchingUp)) for (const entry of entries) catchingUp.push(entry);
    else this.#deliverSome(stream, entries, catchingUp);
  }

  onGap(): void {
    this.#write(frames(this.dialect.gap()));
  }

  protected async listen(stream: StreamKey): Promise<void> {
    const { keep, parts } = this.channel;
    const isKept = keep && !stream.startsWith("u:");
    const live: Entry[] = [];
    if (isKept && this.resume) this.#catchingUp = (this.#catchingUp ?? new Map()).set(stream, live);
    await Promise.all([parts.streams.hub.join(stream, this), isKept && parts.streams.keep(stream, keep)]);
    if (!isKept || !this.#catchingUp?.has(stream)) return;
    const position = await this.replay(stream, this.resume?.(stream));
    this.#catchingUp.delete(stream);
    if (position) this.#catchingUp.set(stream, position);
    this.#deliverSome(stream, live, position);
  }

  /** Sends what the client has missed. Gives the position that this brings it to. */
  async replay(stream: StreamKey, since: Since | undefined): Promise<Replay["position"] | undefined> {
    const { keep, parts } = this.channel;
    const replay = keep && (await parts.streams.history.replay(stream, since, keep).catch(() => undefined));
    const outcome = replay ?? { entries: [], isComplete: false, position: { epoch: "", offset: 0 } };
    this.isReplayComplete &&= outcome.isComplete;
    const { resume } = this;
    // Which copy of a broadcast to several streams is the one to send is known only once all have been joined.
    const isReplayed = (other: StreamKey): boolean =>
      this.joined.includes(other) && (!resume || resume(other) !== undefined);
    const missed = (): Buffer => framesOf(this.dialect, stream, this.#shown(this.#mine(outcome.entries, isReplayed)));
    if (this.#held) this.#held.parts.push(missed);
    else if (outcome.entries.length > 0) this.#write(missed());
    const note = this.dialect.replayed(stream, outcome);
    if (note) this.send(note);
    // A client that was given nothing back is still owed what arrived meanwhile.
    return since !== undefined && outcome.isComplete ? outcome.position : undefined;
  }

  #deliverSome(stream: StreamKey, entries: readonly Entry[], covered: Replay["position"] | undefined): void {
    const isCovered = ({ epoch, offset }: Entry): boolean =>
      covered !== undefined && epoch === covered.epoch && offset <= covered.offset;
    if (covered && entries.some((entry) => entry.epoch && !isCovered(entry))) this.#catchingUp?.delete(stream);
    const fresh = entries.filter((entry) => !isCovered(entry));
    const mine = this.#mine(fresh, (other) => this.joined.includes(other));
    const shown = this.#shown(mine);
    if (shown.length > 0) this.#write(framesOf(this.dialect, stream, shown), shown.length);
    const last = fresh.findLast(({ epoch }) => epoch);
    if (last?.epoch && this.dialect.passed && !shown.includes(last))
      this.send(this.dialect.passed(stream, { epoch: last.epoch, offset: last.offset }));
    const order = mine.find(({ kind }) => kind === "disconnect");
    if (order) this.onDisconnect(JSON.parse(order.json));
  }

  #mine(entries: readonly Entry[], isHeard: (stream: StreamKey) => boolean): Entry[] {
    return entries.filter(({ except, after }) => except !== this.id && !after?.some(isHeard));
  }

  #shown(entries: readonly Entry[]): Entry[] {
    return entries.filter(({ kind }) => !kind || (kind === "presence" && this.channel.declared.presence));
  }

  #write(framed: Buffer, messages = 1): void {
    if (this.isDismissed) return;
    if (this.#held) this.#hold(this.#held, framed, messages);
    else this.link?.write(framed);
  }

  /** Past the limit it is sent nothing, as a later message would move its position beyond those that were dropped. */
  #hold(held: Held, framed: Buffer, messages: number, into = held.parts): void {
    held.messages += messages;
    if (held.messages <= MAX_HELD) into.push(framed);
    else {
      held.parts = [];
      held.early = [];
      this.onDisconnect(`More than ${MAX_HELD} messages were sent while it was connecting`);
    }
  }
}
