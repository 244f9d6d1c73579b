import { randomUUID } from "node:crypto";
import type { Logger } from "pino";
import { Listeners } from "../listeners.ts";
import type { Bus, Listener } from "../store.ts";
import { type Client, createClient, firstContact, HEARTBEAT_MS, type RedisSettings } from "./client.ts";
import { type Connection, unavailable } from "./connection.ts";
import { refusalOf } from "./refusals.ts";
import { parseRedisUrl } from "./url.ts";

const MOST_UNHEARD = 2;

interface Subscriber {
  readonly client: Client;
  readonly contact: Promise<Error | undefined>;
}

/**
 * A subscriber only reads, so it would never notice that a proxy has dropped its connection. This process therefore
 * publishes to itself, and replaces a subscriber that stops hearing that.
 */
export class RedisBus implements Bus {
  readonly #listeners = new Listeners();
  readonly #resumed: (() => void)[] = [];
  /** Redis shares channels between its databases, so the number is part of the name. */
  readonly prefix: string;
  readonly #heartbeatTopic = `heartbeat:${randomUUID()}`;
  #subscriber: Subscriber | undefined;
  #timer: NodeJS.Timeout | undefined;
  /** The heartbeats that Redis has taken since one was last heard. */
  #unheard = 0;

  constructor(
    private readonly connection: Connection,
    private readonly settings: RedisSettings,
    private readonly log: Logger,
  ) {
    this.prefix = `${connection.prefix}${parseRedisUrl(settings.url).db}:`;
  }

  async publish(topic: string, message: string): Promise<void> {
    await this.connection.send((client) => client.publish(this.prefix + topic, message), message.length);
  }

  async subscribe(topic: string, listener: Listener): Promise<() => void> {
    this.#listeners.add(topic, listener);
    // While Redis is down this fails, and the next connection subscribes to whatever is wanted by then.
    await this.#subscribe(topic).catch(() => undefined);
    return () => {
      if (this.#listeners.remove(topic, listener))
        this.#subscriber?.client.unsubscribe(this.prefix + topic).catch(() => undefined);
    };
  }

  onResume(listener: () => void): void {
    this.#resumed.push(listener);
  }

  /** Starts the heartbeat. Throws if Redis forbids this user to subscribe. */
  async requireAllowed(): Promise<void> {
    this.#listeners.add(this.#heartbeatTopic, () => {
      this.#unheard = 0;
    });
    const refusal = await this.#subscribe(this.#heartbeatTopic).then(() => undefined, refusalOf);
    if (refusal) {
      this.close();
      throw refusal;
    }
    this.#timer = setInterval(() => this.#beat(), HEARTBEAT_MS).unref();
  }

  requireHearing(): void {
    if (this.#unheard >= MOST_UNHEARD) throw unavailable("its messages do not reach this process");
  }

  close(): void {
    clearInterval(this.#timer);
    this.#subscriber?.client.disconnect();
  }

  async #subscribe(topic: string): Promise<void> {
    this.#subscriber ??= this.#connect();
    const { client, contact } = this.#subscriber;
    await contact;
    await client.subscribe(this.prefix + topic);
  }

  #beat(): void {
    if (this.#unheard > 0 && this.#unheard % MOST_UNHEARD === 0 && this.#subscriber?.client.status === "ready") {
      this.log.warn("the connection on which Redis sends messages has gone silent, and is being replaced");
      this.#subscriber.client.disconnect();
      const subscriber = this.#connect();
      this.#subscriber = subscriber;
      subscriber.contact
        .then((failure) => (failure ? undefined : this.#resume(subscriber.client)))
        .catch(() => undefined);
    }
    // Counted first, as it may be heard before Redis has answered.
    this.#unheard++;
    this.publish(this.#heartbeatTopic, "").catch(() => {
      this.#unheard = 0;
    });
  }

  #connect(): Subscriber {
    const client = createClient(this.settings);
    // The command connection reports outages.
    client.on("error", () => undefined);
    client.on("message", (channel: string, message: string) =>
      this.#listeners.deliver(channel.slice(this.prefix.length), message),
    );
    const contact = firstContact(client).then((failure) => {
      client.on("ready", () => this.#resume(client).catch(() => undefined));
      return failure;
    });
    return { client, contact };
  }

  async #resume(client: Client): Promise<void> {
    await Promise.all(this.#listeners.topics.map((topic) => client.subscribe(this.prefix + topic)));
    this.#unheard = 0;
    for (const listener of this.#resumed) listener();
  }
}
