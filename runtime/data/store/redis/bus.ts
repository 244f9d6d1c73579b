import { Listeners } from "../listeners.ts";
import type { Bus, Listener } from "../store.ts";
import { type Client, createClient, firstContact, type RedisSettings } from "./client.ts";
import type { Connection } from "./connection.ts";
import { parseRedisUrl } from "./url.ts";

export class RedisBus implements Bus {
  readonly #listeners = new Listeners();
  readonly #resumed: (() => void)[] = [];
  /** Redis shares channels between its databases, so the number is part of the name. */
  readonly prefix: string;
  #subscriber: { client: Client; contact: Promise<unknown> } | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly settings: RedisSettings,
  ) {
    this.prefix = `${connection.prefix}${parseRedisUrl(settings.url).db}:`;
  }

  async publish(topic: string, message: string): Promise<void> {
    await this.connection.send((client) => client.publish(this.prefix + topic, message), message.length);
  }

  async subscribe(topic: string, listener: Listener): Promise<() => void> {
    this.#listeners.add(topic, listener);
    this.#subscriber ??= this.#connect();
    const { client, contact } = this.#subscriber;
    await contact;
    // While Redis is down these fail, and the next connection subscribes to whatever is wanted by then.
    await client.subscribe(this.prefix + topic).catch(() => undefined);
    return () => {
      if (this.#listeners.remove(topic, listener)) client.unsubscribe(this.prefix + topic).catch(() => undefined);
    };
  }

  onResume(listener: () => void): void {
    this.#resumed.push(listener);
  }

  close(): void {
    this.#subscriber?.client.disconnect();
  }

  #connect(): { client: Client; contact: Promise<unknown> } {
    const client = createClient(this.settings);
    // The command connection reports outages.
    client.on("error", () => undefined);
    client.on("message", (channel: string, message: string) =>
      this.#listeners.deliver(channel.slice(this.prefix.length), message),
    );
    const contact = firstContact(client).then(() =>
      client.on("ready", () => this.#resume(client).catch(() => undefined)),
    );
    return { client, contact };
  }

  async #resume(client: Client): Promise<void> {
    await Promise.all(this.#listeners.topics.map((topic) => client.subscribe(this.prefix + topic)));
    for (const listener of this.#resumed) listener();
  }
}
