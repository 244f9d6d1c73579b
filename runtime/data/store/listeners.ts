import type { Listener } from "./store.ts";

/** This process's subscribers, by topic. */
export class Listeners {
  readonly #byTopic = new Map<string, Set<Listener>>();

  get topics(): string[] {
    return [...this.#byTopic.keys()];
  }

  has(topic: string): boolean {
    return this.#byTopic.has(topic);
  }

  add(topic: string, listener: Listener): void {
    this.#byTopic.set(topic, (this.#byTopic.get(topic) ?? new Set<Listener>()).add(listener));
  }

  /** Gives whether that was the topic's last. */
  remove(topic: string, listener: Listener): boolean {
    const listeners = this.#byTopic.get(topic);
    listeners?.delete(listener);
    return listeners?.size === 0 && this.#byTopic.delete(topic);
  }

  deliver(topic: string, message: string): void {
    for (const listener of this.#byTopic.get(topic) ?? []) listener(message);
  }
}
