import { Forbidden } from "../../base/errors/errors.ts";
import { isRecord } from "../../base/json/arguments.ts";
import { failureOf } from "../channels/failure.ts";
import { parseObject } from "../channels/incoming.ts";
import type { Arrival } from "../channels/sockets/handshake.ts";
import type { Link, Protocol } from "../channels/sockets/link.ts";
import { UserWatch } from "../channels/streams/user-watch.ts";
import type { Component, LiveParts } from "./component.ts";
import { Instance } from "./instance.ts";
import { type EventMessage, PULL_HEADER, PULSE_MS, type ToBrowser } from "./protocol.ts";
import { Pulls } from "./pulls.ts";
import { sinceOf } from "./saved.ts";

const MAX_INSTANCES = 1000;
/** No pull's number begins with it, so a client may send its JSON in binary frames. */
const OPENING_BRACE = 0x7b;

const isText = (value: unknown): value is string => typeof value === "string";
const isPair = (value: unknown): boolean => Array.isArray(value) && value.length === 2 && value.every(isText);

const isChosenFile = (file: unknown): boolean =>
  isRecord(file) &&
  [file.field, file.name, file.type].every(isText) &&
  [file.id, file.size].every((number) => Number.isSafeInteger(number) && Number(number) >= 0);
const isListOf = (list: unknown, isItem: (item: unknown) => boolean): boolean =>
  Array.isArray(list) && list.every(isItem);

function isEvent(message: Record<string, unknown>): boolean {
  const { name, seq, fields, touched = [], files = [], notice = { reset: true } } = message;
  const isNotice = isRecord(notice) && ("query" in notice ? isText(notice.query) : notice.reset === true);
  const hasLists = isListOf(fields, isPair) && isListOf(touched, isText) && isListOf(files, isChosenFile);
  return isText(name) && Number.isSafeInteger(seq) && isNotice && hasLists;
}

/** The one socket of a page, which all of its components share. */
export class LiveSocket implements Protocol {
  readonly #instances = new Map<number, Instance>();
  readonly #watch: UserWatch;
  readonly #pulls: Pulls;
  #pulsedAt = Date.now();

  constructor(
    private readonly link: Link,
    private readonly cookies: Arrival["cookies"],
    private readonly components: ReadonlyMap<string, Component>,
    private readonly parts: LiveParts,
    /** Is given what must finish before the process stops. */
    private readonly linger: (ending: Promise<void>) => void,
  ) {
    this.#pulls = new Pulls(link.limits.maxMessageSize);
    this.#watch = new UserWatch(parts.streams, () => this.#revoke());
  }

  onMessage(data: Buffer, isBinary: boolean): Promise<void> | void {
    if (isBinary && data.length >= PULL_HEADER && data[0] !== OPENING_BRACE) return this.#pulls.onFrame(data);
    const message = parseObject(data.toString()) ?? {};
    const { type, ref, token, page } = message;
    const event =
      type === "event" && isEvent(message) && ({ ...message, isForm: message.isForm === true } as EventMessage);
    if (typeof ref !== "number") this.link.close(1008);
    else if (type === "attach" && isText(token) && isText(page)) return this.#attach(ref, token, page.slice(0, 64));
    else if (type === "detach") this.#detach(ref);
    else if (event) this.#instances.get(ref)?.onEvent(event);
    else this.link.close(1008);
  }

  onClose(): void {
    for (const ref of this.#instances.keys()) this.#detach(ref);
    this.#watch.stop();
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
  #revoke(): void {
    for (const [ref, instance] of this.#instances) {
      this.linger(instance.revoke());
      this.#send(ref, { gone: true });
    }
    this.#instances.clear();
  }

  #send(ref: number, message: Omit<ToBrowser, "ref">): void {
    this.link.say(JSON.stringify({ ref, ...message }));
  }

  #detach(ref: number): void {
    const instance = this.#instances.get(ref);
    this.#instances.delete(ref);
    if (instance) this.linger(instance.end());
  }

  async #attach(ref: number, token: string, page: string): Promise<void> {
    const { tokens, instances } = this.parts;
    this.#detach(ref);
    if (this.#instances.size >= MAX_INSTANCES)
      return this.#send(ref, { error: `A page may have at most ${MAX_INSTANCES} components` });
    try {
      const id = tokens.open(token, this.cookies);
      const found = id === undefined ? undefined : await instances.read(id);
      const component = found && this.components.get(found.saved.component);
      if (!id || !found || !component) return this.#send(ref, { gone: true });
      if (!(await this.#watch.admits(found.saved.context.user, sinceOf(id)))) {
        await instances.write(id, found.version, 0);
        return this.#send(ref, { gone: true });
      }
      // A deploy may have given one of its streams to another declaration since the page was rendered.
      component.requireReach(found.saved, () => false);
      const send = (message: Omit<ToBrowser, "ref">): void => this.#send(ref, message);
      const tokenFor = (other: string, hasUser: boolean): string => tokens.sign(other, hasUser, this.cookies);
      const instance = new Instance(
        component,
        { page, send, tokenFor, pulls: this.#pulls },
        id,
        found.saved,
        found.version,
      );
      this.#instances.set(ref, instance);
      instance.start();
    } catch (error) {
      if (error instanceof Forbidden) return this.#send(ref, { gone: true });
      // Most likely the store is away. The page will try again.
      failureOf(error, { kind: "component", name: "live" }, this.parts);
      this.link.close(1013);
    }
  }
}
