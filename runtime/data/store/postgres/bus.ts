// Messages go through a table, which every process reads from where it left off. A notification only makes it read sooner.
// So a message may be of any size, none is lost with a connection, and it works behind a pooler, which passes no
// notifications.
import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { batchLength } from "../batcher.ts";
import { Listeners } from "../listeners.ts";
import type { Bus, Listener, LogPage, Logs } from "../store.ts";
import type { Connection, PostgresSettings } from "./connection.ts";
import { Doorbell } from "./doorbell.ts";
import { lane } from "./lane.ts";

export const MESSAGE_LIFE_MS = 60_000;
const POLL_MS = 100;
/** In case a notification is lost. */
const LISTENING_POLL_MS = 1000;

type Message = [seq: number, topic: string, text: string | null, size: number];
type Outgoing = { readonly texts: readonly string[] } | { readonly text: string };

export class PostgresBus implements Bus {
  readonly #listeners = new Listeners();
  readonly #resumed: (() => void)[] = [];
  readonly #send: (message: Outgoing & Record<string, unknown>) => Promise<unknown>;
  #doorbell: Doorbell | undefined;
  #timer: NodeJS.Timeout | undefined;
  #snapshot: string | undefined;
  #readAt = Number.NEGATIVE_INFINITY;
  #reading: Promise<void> = Promise.resolve();
  #nextRead: Promise<void> | undefined;
  #hasFailed = false;
  #isClosed = false;

  constructor(
    private readonly connection: Connection,
    private readonly settings: PostgresSettings,
    private readonly log: Logger,
  ) {
    this.#send = lane<Outgoing, undefined>(
      async (messages) => {
        await connection.call("send", messages);
        if (this.#timer) void this.#readSoon();
        return messages.map((_, position) => [position, undefined]);
      },
      (message) =>
        "text" in message ? message.text.length : message.texts.reduce((sum, { length }) => sum + length, 0),
    );
  }

  /** An append shares the lane of messages, so that the two stay in order. */
  readonly logs: Logs = {
    append: async (log, texts, keep, topic) => {
      await this.#send({ log, texts, ...keep, topic, epoch: randomBytes(6).toString("hex") });
    },
    read: async (log, after) =>
      (await this.connection.call<LogPage | null>("read_log", { log, after })) ?? {
        epoch: undefined,
        last: 0,
        entries: [],
      },
  };

  async publish(topic: string, text: string): Promise<void> {
    await this.#send({ topic, text });
  }

  async subscribe(topic: string, listener: Listener): Promise<() => void> {
    this.#timer ??= setInterval(() => this.#poll(), POLL_MS).unref();
    // What was published before now is not for this listener.
    if (!this.#listeners.has(topic)) await this.#readSoon();
    this.#listeners.add(topic, listener);
    return () => void this.#listeners.remove(topic, listener);
  }

  onResume(listener: () => void): void {
    this.#resumed.push(listener);
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
    this.#doorbell?.close();
  }

  #poll(): void {
    const wait = this.#doorbell?.isListening ? LISTENING_POLL_MS : 0;
    if (performance.now() - this.#readAt >= wait) void this.#readSoon();
  }

  /** Resolves after a read that begins later than this call. Calls that come during one read share the next. */
  #readSoon(): Promise<void> {
    this.#nextRead ??= this.#reading.then(() => {
      this.#nextRead = undefined;
      this.#reading = this.#read().catch(() => {
        this.#hasFailed = true;
      });
      return this.#reading;
    });
    return this.#nextRead;
  }

  async #read(): Promise<void> {
    if (this.#isClosed) return;
    const began = performance.now();
    const { snapshot, messages } = await this.connection.call<{ snapshot: string; messages: Message[] }>("receive", {
      after: this.#snapshot,
    });
    const wanted = messages.filter(([, topic]) => this.#listeners.has(topic));
    const texts = await this.#longTexts(wanted.filter(([, , text]) => text === null));
    const mayHaveMissed = this.#snapshot === undefined ? this.#hasFailed : began - this.#readAt > MESSAGE_LIFE_MS / 2;
    this.#snapshot = snapshot;
    this.#readAt = began;
    for (const [seq, topic, short] of wanted) {
      const text = short ?? texts.get(seq);
      if (text !== undefined) this.#listeners.deliver(topic, text);
    }
    if (mayHaveMissed) for (const listener of this.#resumed) listener();
    const url = this.settings.listenUrl || (!this.connection.isPooled && this.settings.url);
    if (url && !this.#isClosed)
      this.#doorbell ??= new Doorbell(url, this.connection.schema, () => void this.#readSoon(), this.log);
  }

  async #longTexts(messages: Message[]): Promise<Map<number, string>> {
    const texts = new Map<number, string>();
    while (messages.length > 0) {
      const batch = messages.splice(0, batchLength(messages, { weigh: ([, , , size]) => size }));
      for (const [seq, text] of await this.connection.call<[number, string][]>(
        "texts",
        batch.map(([seq]) => seq),
      ))
        texts.set(seq, text);
    }
    return texts;
  }
}
