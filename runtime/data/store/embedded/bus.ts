import { randomUUID } from "node:crypto";
import { Listeners } from "../listeners.ts";
import type { Bus, Listener } from "../store.ts";
import type { StoreFile } from "./file.ts";

const POLL_MS = 50;
/** A serving process renews its mark this often, and one that has not for three such intervals is taken for gone. */
const MARK_MS = 2000;

/**
 * Delivers within the process. Messages also go through a table, but only while another process is listening: the app,
 * for a command run beside it, or a replacement that overlaps with the process it replaces.
 */
export class EmbeddedBus implements Bus {
  readonly #listeners = new Listeners();
  readonly #id = randomUUID();
  #timer: NodeJS.Timeout | undefined;
  #seen: number;
  #markedAt = 0;
  #hasCompany = false;

  constructor(private readonly file: StoreFile) {
    this.#seen = file.value<number>("select max(seq) from messages") ?? 0;
    this.#lookForCompany();
  }

  /** For use inside a transaction. Listeners hear of it once that has ended. */
  send(topic: string, message: string): void {
    if (this.#hasCompany) {
      this.file.run(
        "insert into messages (sender, topic, text, at) values (?, ?, ?, ?)",
        this.#id,
        topic,
        message,
        this.file.now(),
      );
    }
    queueMicrotask(() => this.#listeners.deliver(topic, message));
  }

  async publish(topic: string, message: string): Promise<void> {
    if (this.#hasCompany) await this.file.write(() => this.send(topic, message));
    else this.send(topic, message);
  }

  async subscribe(topic: string, listener: Listener): Promise<() => void> {
    this.#listeners.add(topic, listener);
    if (!this.#timer) {
      this.#timer = setInterval(() => this.#poll(), POLL_MS).unref();
      this.#poll();
    }
    return () => void this.#listeners.remove(topic, listener);
  }

  /** A file is never away, so nothing is ever missed. */
  onResume(): void {}

  close(): void {
    clearInterval(this.#timer);
    if (this.#timer) this.#tolerantly(() => this.file.run("delete from kv where key = ?", `listener:${this.#id}`));
  }

  #lookForCompany(): void {
    const sql = "select 1 from kv where key > 'listener:' and key < 'listener;' and key != ? and expires > ?";
    this.#hasCompany = this.file.get(sql, `listener:${this.#id}`, this.file.now()) !== undefined;
  }

  #poll(): void {
    const now = this.file.now();
    if (now - this.#markedAt >= MARK_MS) {
      this.#tolerantly(() => {
        this.file.run("insert or replace into kv values (?, '', ?)", `listener:${this.#id}`, now + 3 * MARK_MS);
        this.#markedAt = now;
      });
    }
    this.#tolerantly(() => {
      this.#lookForCompany();
      type Row = { seq: number; sender: string; topic: string; text: string };
      for (const { seq, sender, topic, text } of this.file.all<Row>(
        "select * from messages where seq > ?",
        this.#seen,
      )) {
        this.#seen = seq;
        if (sender !== this.#id) this.#listeners.deliver(topic, text);
      }
    });
  }

  /** A full disk is reported to those who write. Here the next poll just tries again. */
  #tolerantly(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!String((error as { code?: string }).code).startsWith("SQLITE_")) throw error;
    }
  }
}
