import { fromWire } from "../base/errors/wire.ts";
import { Json } from "../base/json/json.ts";
import type { Call, SomeHostMethods } from "./call.ts";
import { GuestTimers } from "./guest-timers.ts";
import { type RequestServer, serve } from "./host-requests.ts";
import type { InboxEvent } from "./inbox.ts";
import { type HostRequest, In, Out } from "./protocol.ts";
import type { SentCalls } from "./sent-calls.ts";
import { mapStack } from "./stack.ts";
import { Streams } from "./streams.ts";
import type { JsonWithBytes } from "./with-bytes.ts";

/** Acts on what one guest writes, and keeps what it then waits for: answers, timers and streams. */
export class Receiver {
  readonly streams: Streams;
  readonly timers: GuestTimers;
  readonly #server: RequestServer;
  #unanswered = 0;

  constructor(
    private readonly sent: SentCalls,
    /** Stands in for code whose call is not known. */
    private readonly load: Call,
    methods: SomeHostMethods,
    enqueue: (event: InboxEvent) => void,
  ) {
    this.timers = new GuestTimers((id) => enqueue(`[${In.tick},${id}]`));
    this.streams = new Streams({ enqueue, onAnswerEnd: (call, failure) => sent.finish(call.id)?.close(failure) });
    const reply = (event: InboxEvent): void => {
      this.#unanswered--;
      enqueue(event);
    };
    this.#server = { methods, streams: this.streams, reply };
  }

  /** Whether nothing but a new call can make the guest run again. */
  get isQuiet(): boolean {
    return this.#unanswered === 0 && this.timers.size === 0 && this.streams.size === 0;
  }

  receive(kind: string, id: number, json: string): void {
    const { streams, sent } = this;
    if (streams.places) this.#receiveWithBytes(kind, id, json);
    else if (kind === Out.request) this.#serve(JSON.parse(json), sent.find(id) ?? this.load);
    else if (kind === Out.places) streams.places = JSON.parse(json);
    else if (kind === Out.chunk) streams.onChunk(id, json !== "");
    else if (kind === Out.streamEnd) streams.onEnd(id, json === "" ? undefined : this.#revive(json));
    else if (kind === Out.setTimer) this.timers.set(id, Number(json));
    else if (kind === Out.clearTimer) this.timers.clear(id);
    else if (kind === Out.error) sent.finish(id)?.fail(this.#revive(json));
    else sent.finish(id)?.succeed(new Json(json, kind === Out.tagged));
  }

  #receiveWithBytes(kind: string, id: number, json: string): void {
    const call = this.sent.find(id) ?? this.load;
    const value = this.streams.take(json, call, kind === Out.tagged);
    if (kind === Out.request) this.#serve(value.parse() as HostRequest, call, value);
    else if (call.ended) value.discard();
    else if (!this.streams.keepOpen(call, value)) this.sent.finish(id)?.succeed(value);
  }

  #serve(request: HostRequest, call: Call, attached?: JsonWithBytes): void {
    if (request[0] !== 0) this.#unanswered++;
    serve(request, call, this.#server, attached);
  }

  #revive(json: string): Error {
    const wire = JSON.parse(json);
    return fromWire({ ...wire, stack: mapStack(wire.stack, this.load.target.module.bundle) });
  }
}
