import { HttpError, Unauthorized } from "../../../base/errors/errors.ts";
import type { WorkContext } from "../../../sandbox/work-context.ts";
import { type Channel, type ChannelParts, gate } from "../channel.ts";
import { failure, failureOf } from "../failure.ts";
import { CABLE_PATH } from "../guards.ts";
import { BAD_JSON, guarded, handleText, isWithinRate, parseObject, refuse } from "../incoming.ts";
import { atOwnPath } from "../own-path.ts";
import type { Endpoint } from "../sockets/gateway.ts";
import { type Arrival, requireOrigin } from "../sockets/handshake.ts";
import { limitsOf, tooLarge } from "../sockets/limits.ts";
import type { Link, Protocol } from "../sockets/link.ts";
import type { Streams } from "../streams/streams.ts";
import { UserWatch } from "../streams/user-watch.ts";
import { type Closing, Subscription } from "../subscription.ts";
import { BASIC, cableDialect, EXTENDED, notice, rejection, resumeOf } from "./dialect.ts";
import { type CableCommand, concludeHistory, EXTENSIONS, join } from "./extensions.ts";
import { CABLE, type Gate, handshakeChain, subscriptionGate } from "./subscription-gate.ts";

const MAX_IDENTIFIER_LENGTH = 4096;
/** The runtime's own refusals, which the app has no other way to learn of. */
const EXPLAINED = ["stream_guarded", "bad_path_parameter"];

interface Offered {
  readonly channel: Channel;
  readonly pass: Gate;
}

/** What a cable's handshake came to. */
interface Admitted {
  readonly arrival: Arrival;
  /** By `use.channels`. */
  readonly established: WorkContext;
  readonly pathReaders: Set<string>;
  /** A disconnect from this time on ends the cable, as its credentials are older. */
  readonly since: number;
}

/** `chat_room` is also `ChatRoomChannel`, as Rails would name its class. */
const cableNames = (name: string): string[] => [
  name,
  `${name.replace(/(?:^|[_.-]+)(.)/g, (_, letter) => letter.toUpperCase())}Channel`,
];

function farewell(link: Link, reason: string, reconnect: boolean, code = 1000, detail?: string): void {
  link.say(JSON.stringify({ type: "disconnect", reason, reconnect }));
  link.close(code, detail);
}

/** One socket with any number of subscriptions. Its commands are handled in order, so a repeated one finds the first done. */
class Cable implements Protocol {
  readonly #subscriptions = new Map<string, Subscription>();
  /** It outlasts subscriptions, so a cable without any is disconnected too. */
  readonly #watch: UserWatch;
  #made = 0;

  constructor(
    private readonly link: Link,
    private readonly admitted: Admitted,
    private readonly offered: ReadonlyMap<unknown, Offered>,
    private readonly streams: Streams,
  ) {
    link.say('{"type":"welcome"}');
    this.#watch = new UserWatch(streams, (reason) => farewell(link, "remote", false, 1000, reason));
    void this.#admits(admitted.established);
  }

  onPulse(): void {
    this.link.say(`{"type":"ping","message":${Math.floor(Date.now() / 1000)}}`);
  }

  onStop(): void {
    farewell(this.link, "server_restart", true, 1001);
  }

  onClose(code: number, reason: string): void {
    this.#watch.stop();
    for (const subscription of this.#subscriptions.values()) void subscription.end({ code, reason });
  }

  /** The protocol cannot end one subscription from the server's side, so the whole cable goes. */
  close(_subscription: Subscription, { reason }: Closing): void {
    farewell(this.link, "remote", false, 1000, reason);
  }

  onMessage(data: Buffer): Promise<void> | void {
    const command = parseObject(data.toString());
    const identifier = command?.identifier;
    if (!command || typeof identifier !== "string") return;
    const subscription = this.#subscriptions.get(identifier);
    if (command.command === "subscribe") return subscription ? undefined : this.#subscribe(identifier, command);
    if (!subscription) return;
    if (command.command === "unsubscribe") {
      this.#subscriptions.delete(identifier);
      return subscription.end({ code: 1000, reason: "unsubscribed" });
    }
    const { limits } = subscription.channel;
    if (data.length > limits.maxMessageSize) return refuse(subscription, failure("too_large", tooLarge(limits)));
    if (command.command === "message")
      return typeof command.data === "string" ? handleText(subscription, command.data) : refuse(subscription, BAD_JSON);
    const extension = EXTENSIONS.get(command.command);
    if (extension && isWithinRate(subscription))
      return guarded(subscription, () => extension(subscription, command, identifier));
  }

  /** Sockets go on while the store is away. The watch asks again when it is back. */
  #admits(context: WorkContext): Promise<boolean> {
    const since = this.streams.disconnects.countFrom(this.admitted.since, context);
    return this.#watch.admits(context.user, since).catch(() => true);
  }

  async #subscribe(identifier: string, command: CableCommand): Promise<void> {
    const { link } = this;
    const { arrival, established, pathReaders } = this.admitted;
    const { maxSubscriptions } = link.limits;
    const reject = (reason?: string): void => link.say(rejection(identifier, reason));
    if (identifier.length > MAX_IDENTIFIER_LENGTH)
      return reject(`An identifier may have at most ${MAX_IDENTIFIER_LENGTH} characters`);
    if (this.#subscriptions.size >= maxSubscriptions)
      return reject(`A cable may have at most ${maxSubscriptions} channels (maxSubscriptions)`);
    const { channel: name, ...params } = parseObject(identifier) ?? {};
    const offered = this.offered.get(name);
    if (!offered) return reject();
    const { channel, pass } = offered;
    const resume = resumeOf(command.history);
    const subscription = new Subscription(
      `${arrival.id}-${++this.#made}`,
      channel,
      cableDialect(identifier, link.protocol === EXTENDED),
      resume,
    );
    const logFields = { requestId: subscription.id };
    try {
      requireOrigin(arrival, channel.limits.isListed);
      await pass({
        input: atOwnPath({ ...arrival, params }, channel),
        context: structuredClone(established),
        logFields,
        pathReaders,
        proceed: async (work) => {
          // The channel's own middleware may be the first to say who this is.
          const isAdmitted = link.isOpen && (await this.#admits(work.context));
          if (!isAdmitted) throw new Unauthorized("The cable has been closed");
          await subscription.connect(work, params);
        },
      });
    } catch (error) {
      const { code, message } = failureOf(error, { kind: "channel", name: channel.name, logFields }, channel.parts);
      await subscription.end({ code: 1006, reason: "" });
      return reject(EXPLAINED.includes(code) ? message : undefined);
    }
    this.#subscriptions.set(identifier, subscription);
    subscription.sendEarly(link);
    link.say(notice("confirm_subscription", identifier));
    subscription.closer = this;
    subscription.open(link);
    // The request was for the streams that it has now, not for those that it joins later.
    subscription.resume = undefined;
    if (resume) concludeHistory(subscription, identifier);
    if (command.presence) await guarded(subscription, () => join(subscription, command, identifier));
  }
}

const REFUSED: Protocol = { onMessage() {}, onClose() {}, onStop() {} };

/** `use.channels` runs as the cable connects. Each channel has its own gate for subscriptions. */
export function cableEndpoint(channels: readonly Channel[], parts: ChannelParts): Endpoint {
  const { config, pipeline, streams } = parts;
  const offered = new Map<unknown, Offered>();
  for (const channel of channels) {
    const pass = subscriptionGate(channel);
    for (const name of cableNames(channel.name)) offered.set(name, { channel, pass });
  }
  const pass = gate(CABLE, handshakeChain(config), pipeline);
  const limits = limitsOf(config.sockets);
  const all = [limits, ...channels.map((channel) => channel.limits)];
  return {
    path: CABLE_PATH,
    subprotocols: [EXTENDED, BASIC],
    limits: {
      ...limits,
      isListed: (origin) => all.some(({ isListed }) => isListed(origin)),
      maxMessageSize: Math.max(...all.map(({ maxMessageSize }) => maxMessageSize)),
    },
    onFailure: (error, requestId, identity) =>
      parts.realtimeErrors.add(error, { kind: "channel", name: CABLE_PATH, logFields: { requestId } }, identity),
    async admit(arrival) {
      const began = streams.disconnects.now();
      const input = { ...arrival, path: CABLE_PATH };
      const context = {};
      const pathReaders = new Set<string>();
      const abandon = (): void => undefined;
      try {
        await pass({ input, context, pathReaders, logFields: { requestId: input.id }, proceed: async () => undefined });
        const admitted = {
          arrival: input,
          established: context,
          pathReaders,
          since: streams.disconnects.countFrom(await began, context),
        };
        return { abandon, open: (link) => new Cable(link, admitted, offered, streams) };
      } catch (error) {
        // Anything else may pass, so it fails the handshake and the client tries again.
        if (!(error instanceof HttpError && (error.status === 401 || error.status === 403))) throw error;
        const open = (link: Link): Protocol => {
          farewell(link, "unauthorized", false);
          return REFUSED;
        };
        return { abandon, open };
      }
    },
  };
}
