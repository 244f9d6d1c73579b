import { Readable } from "node:stream";
import { toWire } from "../base/errors/wire.ts";
import { asInteger } from "../base/json/arguments.ts";
import { AnswerClock } from "./answer-clock.ts";
import type { Attachment } from "./attachments.ts";
import type { Call, HostMethods } from "./call.ts";
import { GuestStream } from "./guest-stream.ts";
import { HostSource } from "./host-source.ts";
import type { InboxEvent } from "./inbox.ts";
import { CHUNK_BYTES, In, type Place } from "./protocol.ts";
import { JsonWithBytes, withBytes } from "./with-bytes.ts";

const MAX_OPEN = 10_000;
const LEFT_OPEN = "This stream was left open by a handler that has returned, and its time is up. Use a job.";

/** The open streams of one call. */
interface Group {
  readonly call: Call;
  readonly open: Set<HostSource | GuestStream>;
  /** Bytes since the call's timeout was last renewed. */
  moved: number;
  /** The stream that the call has returned, which it lasts as long as. */
  answer?: { readonly stream: GuestStream; readonly clock: AnswerClock };
  /** Stops waiting for the call's end, or for the time that it has after that. */
  unwatch(): void;
}

export interface StreamsOwner {
  enqueue(event: InboxEvent): void;
  /** The stream that a call returned is over, and so is the call. */
  onAnswerEnd(call: Call, failure: Error | undefined): void;
}

/** A view would take along all of its buffer, which may be a pool that has other requests' bytes in it. */
const exactly = (bytes: Uint8Array): Uint8Array =>
  bytes.byteLength === bytes.buffer.byteLength && bytes.buffer instanceof ArrayBuffer ? bytes : new Uint8Array(bytes);

/**
 * The bytes and streams that cross one isolate's boundary. Each side numbers the streams that it offers, and the other
 * pulls them. A stream ends with its call if that is cut off, and otherwise one timeout later.
 */
export class Streams {
  readonly #groups = new Map<Call, Group>();
  readonly #offered = new Map<number, { source: HostSource; group: Group }>();
  readonly #taken = new Map<number, { stream: GuestStream; group: Group }>();
  #lastOffered = 0;
  #closed: Error | undefined;
  /** What the guest has sent for its next line. */
  #bytes: Buffer[] = [];
  places: Place[] | undefined;

  constructor(private readonly owner: StreamsOwner) {}

  readonly methods: HostMethods<"bytes"> = {
    "bytes.read": async ([given]) => {
      const id = asInteger(given, "stream");
      const offered = this.#offered.get(id);
      if (!offered) throw new Error("This stream was closed, as the handler that opened it has ended");
      let chunk: Uint8Array | undefined;
      try {
        chunk = await offered.source.read();
      } finally {
        if (chunk) this.#count(offered.group, chunk.length);
        else this.#withdraw(id);
      }
      offered.group.answer?.clock.onProgress();
      return withBytes(chunk);
    },
    "bytes.cancel": ([id]) => this.#withdraw(asInteger(id, "stream")),
  };

  /** How many are open. */
  get size(): number {
    return this.#offered.size + this.#taken.size;
  }

  /** Wraps an entry for the guest, so that what belongs in its value goes with it. */
  attach(entry: string, value: JsonWithBytes, call: Call): InboxEvent {
    const bytes: Uint8Array[] = [];
    const places = value.attachments.map(({ path, content }): Place => {
      if (content instanceof Readable) return [path, this.#offer(content, call)];
      bytes.push(exactly(content));
      return [path];
    });
    return { entry: `[${In.attached},${entry},${JSON.stringify(places)}]`, bytes };
  }

  onBytes(bytes: Buffer): void {
    this.#bytes.push(bytes);
  }

  /** Joins a line's JSON with what the guest has sent ahead of it. */
  take(json: string, call: Call, isTagged = false): JsonWithBytes {
    const bytes = this.#bytes.splice(0);
    const attachments = (this.places ?? []).map(
      ([path, stream]): Attachment<Readable> => ({
        path,
        content: stream === undefined ? (bytes.shift() ?? Buffer.alloc(0)) : this.#accept(stream, call),
      }),
    );
    this.places = undefined;
    return new JsonWithBytes(json, attachments, isTagged);
  }

  /** Keeps a call open for the stream in its result. Gives false if there is none. */
  keepOpen(call: Call, result: JsonWithBytes): boolean {
    const stream = result.attachments.map(({ content }) => content).find((content) => content instanceof GuestStream);
    if (!stream) return false;
    const clock = new AnswerClock(stream, call.target);
    this.#groupOf(call).answer = { stream, clock };
    call.onProgress = () => clock.onProgress();
    call.answer(result);
    return true;
  }

  onChunk(id: number, endsPull: boolean): void {
    const chunk = this.#bytes.pop();
    const taken = this.#taken.get(id);
    if (!chunk || !taken) return;
    const { stream, group } = taken;
    if (group.answer?.stream !== stream) this.#count(group, chunk.length);
    else if (chunk.length > 0) group.answer.clock.onData(endsPull);
    stream.receive(chunk, endsPull);
  }

  onEnd(id: number, failure: Error | undefined): void {
    const stream = this.#taken.get(id)?.stream;
    this.#forget(id, failure);
    stream?.finish(failure);
  }

  /** The isolate is gone. */
  close(reason: Error): void {
    this.#closed = reason;
    for (const group of this.#groups.values()) this.#cut(group, group.call.cutOff ?? reason);
  }

  #offer(stream: Readable, call: Call): number {
    if (this.#closed) throw this.#closed;
    const source = new HostSource(++this.#lastOffered, stream);
    const group = this.#groupOf(call);
    if (group.open.size >= MAX_OPEN)
      throw new RangeError(`A call may have at most ${MAX_OPEN} streams open. Read each to its end, or cancel it.`);
    group.open.add(source);
    this.#offered.set(source.id, { source, group });
    return source.id;
  }

  #withdraw(id: number, reason = new Error("This stream was cancelled")): void {
    const offered = this.#offered.get(id);
    if (!offered) return;
    this.#offered.delete(id);
    offered.source.destroy(reason);
    this.#leave(offered.group, offered.source);
  }

  #accept(id: number, call: Call): GuestStream {
    const group = this.#groupOf(call);
    const stream: GuestStream = new GuestStream({
      pull: () => {
        if (group.answer?.stream === stream) group.answer.clock.onPull();
        this.owner.enqueue(`[${In.pull},${id}]`);
      },
      cancel: (reason) => {
        this.owner.enqueue(`[${In.cancel},${id},${JSON.stringify({ ...toWire(reason), stack: String(reason) })}]`);
        this.#forget(id, reason);
      },
    });
    group.open.add(stream);
    this.#taken.set(id, { stream, group });
    return stream;
  }

  #forget(id: number, failure: Error | undefined): void {
    const taken = this.#taken.get(id);
    if (!taken) return;
    const { stream, group } = taken;
    this.#taken.delete(id);
    this.#leave(group, stream);
    if (group.answer?.stream !== stream) return;
    group.answer.clock.stop();
    delete group.answer;
    this.owner.onAnswerEnd(group.call, failure);
  }

  #count(group: Group, length: number): void {
    group.moved += length;
    if (group.moved < CHUNK_BYTES) return;
    group.moved = 0;
    group.call.renewClock();
  }

  #groupOf(call: Call): Group {
    const known = this.#groups.get(call);
    if (known) return known;
    const group: Group = { call, open: new Set(), moved: 0, unwatch: () => undefined };
    const onCallEnd = (): void => {
      const { cutOff, target } = call;
      const timer = setTimeout(() => this.#cut(group, cutOff ?? new Error(LEFT_OPEN)), cutOff ? 0 : target.timeout);
      group.unwatch = () => clearTimeout(timer);
    };
    this.#groups.set(call, group);
    if (call.ended) onCallEnd();
    else group.unwatch = call.onEnd(onCallEnd);
    return group;
  }

  #leave(group: Group, stream: HostSource | GuestStream): void {
    if (!group.open.delete(stream) || group.open.size > 0) return;
    group.unwatch();
    this.#groups.delete(group.call);
  }

  #cut(group: Group, reason: Error): void {
    for (const stream of group.open) {
      if (stream instanceof HostSource) this.#withdraw(stream.id, reason);
      else stream.destroy(reason);
    }
  }
}
