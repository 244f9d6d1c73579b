import { failureOf } from "../channels/failure.ts";
import { parseObject } from "../channels/incoming.ts";
import type { Arrival } from "../channels/sockets/handshake.ts";
import type { Link, Protocol } from "../channels/sockets/link.ts";
import { type StreamKey, userIdOf, userStream } from "../channels/streams/entry.ts";
import type { Batch, Member } from "../channels/streams/hub.ts";
import type { Component, LiveParts } from "./component.ts";
import { Instance } from "./instance.ts";
import { type EventMessage, PULSE_MS, type ToBrowser } from "./protocol.ts";

const MAX_INSTANCES = 1000;

const isText = (value: unknown): value is string => typeof value === "string";
const isPair = (value: unknown): boolean => Array.isArray(value) && value.length === 2 && value.every(isText);

function asEvent({ ref, name, seq, fields, isForm, touched }: Record<string, unknown>): EventMessage | undefined {
  const isSound = isText(name) && Number.isSafeInteger(seq) && Array.isArray(fields) && fields.every(isPair);
  if (!isSound || !(touched === undefined || (Array.isArray(touched) && touched.every(isText)))) return undefined;
  return { type: "event", ref: Number(ref), name, seq: Number(seq), fields, isForm: isForm === true, touched };
}

/** The one socket of a page, which all of its components share. */
export class LiveSocket implements Protocol, Member {
  readonly #instances = new Map<number, Instance>();
  readonly #users = new Set<StreamKey>();
  #pulsedAt = Date.now();

  constructor(
    private readonly link: Link,
    private readonly cookies: Arrival["cookies"],
    private readonly components: ReadonlyMap<string, Component>,
    private readonly parts: LiveParts,
    /** Is given what must finish before the process stops. */
    private readonly linger: (ending: Promise<void>) => void,
  ) {}

  onMessage(data: Buffer): Promise<void> | void {
    const message = parseObject(data.toString()) ?? {};
    const { type, ref, token, page } = message;
    const event = type === "event" ? asEvent(message) : undefined;
    if (typeof ref !== "number") this.link.close(1008);
    else if (type === "attach" && isText(token) && isText(page)) return this.#attach(ref, token, page.slice(0, 64));
    else if (type === "detach") this.#detach(ref);
    else if (event) this.#instances.get(ref)?.onEvent(event);
    else this.link.close(1008);
  }

  onClose(): void {
    for (const ref of this.#instances.keys()) this.#detach(ref);
    for (const stream of this.#users) this.parts.streams.hub.leave(stream, this);
  }

  onStop(): void {
    this.link.close(1012);
  }

  /** A page cannot see pings, so it is sent something that it can. */
  onPulse(): void {
    if (Date.now() - this.#pulsedAt < PULSE_MS) return;
    this.#pulsedAt = Date.now();
    this.link.say("{}");
  }

  /** `ctx.disconnect({ user })` sends that user's pages back through their routes' middleware. */
  deliver({ entries }: Batch): void {
    if (!entries.some(({ kind }) => kind === "disconnect")) return;
    for (const [ref, instance] of this.#instances) {
      this.linger(instance.revoke());
      this.#send(ref, { gone: true });
    }
    this.#instances.clear();
  }

  onGap(): void {}

  #send(ref: number, message: Omit<ToBrowser, "ref">): void {
    this.link.say(JSON.stringify({ ref, ...message }));
  }

  #detach(ref: number): void {
    const instance = this.#instances.get(ref);
    this.#instances.delete(ref);
    if (instance) this.linger(instance.end());
  }

  async #attach(ref: number, token: string, page: string): Promise<void> {
    const { tokens, instances, streams } = this.parts;
    this.#detach(ref);
    if (this.#instances.size >= MAX_INSTANCES)
      return this.#send(ref, { error: `A page may have at most ${MAX_INSTANCES} components` });
    try {
      const id = tokens.open(token, this.cookies);
      const found = id === undefined ? undefined : await instances.read(id);
      const component = found && this.components.get(found.saved.component);
      if (!id || !found || !component) return this.#send(ref, { gone: true });
      const send = (message: Omit<ToBrowser, "ref">): void => this.#send(ref, message);
      const tokenFor = (other: string, hasUser: boolean): string => tokens.sign(other, hasUser, this.cookies);
      const instance = new Instance(component, { page, send, tokenFor }, id, found.saved, found.version);
      this.#instances.set(ref, instance);
      instance.start();
      const user = userIdOf(found.saved.context.user);
      if (user === undefined) return;
      this.#users.add(userStream(user));
      await streams.hub.join(userStream(user), this);
    } catch (error) {
      // Most likely the store is away. The page will try again.
      failureOf(error, "live", {}, this.parts);
      this.link.close(1013);
    }
  }
}
