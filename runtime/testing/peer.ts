import type { Serializable } from "node:child_process";

/** Either end of a child process's channel. */
interface Port {
  send?(message: Serializable, callback: (error: Error | null) => void): boolean;
  on(event: "message", listener: (message: Message) => void): unknown;
}

type Message =
  | { id: number; method: string; args: unknown[] }
  | { id: number; value: unknown }
  | { id: number; error: { name: string; message: string; errors: unknown } };

type Methods<T> = { [Name in keyof T]: (...args: never[]) => unknown };

/** Calls the methods of another process, and answers its calls of `own`. */
export class Peer<Theirs extends Methods<Theirs>> {
  readonly #pending = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  #lastId = 0;
  #ended: Error | undefined;

  constructor(
    private readonly port: Port,
    private readonly own: object,
  ) {
    port.on("message", (message) => {
      if ("method" in message) return void this.#answer(message.id, message.method, message.args);
      const waiting = this.#pending.get(message.id);
      this.#pending.delete(message.id);
      if ("error" in message) waiting?.reject(Object.assign(new Error(message.error.message), message.error));
      else waiting?.resolve(message.value);
    });
  }

  call<Name extends keyof Theirs & string>(
    method: Name,
    ...args: Parameters<Theirs[Name]>
  ): Promise<Awaited<ReturnType<Theirs[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.#ended) throw this.#ended;
      const id = ++this.#lastId;
      this.#send({ id, method, args });
      this.#pending.set(id, { resolve, reject });
    });
  }

  /** Fails the calls that are waiting, and any to come. */
  end(reason: Error): void {
    this.#ended ??= reason;
    for (const { reject } of this.#pending.values()) reject(this.#ended);
    this.#pending.clear();
  }

  async #answer(id: number, method: string, args: unknown[]): Promise<void> {
    try {
      this.#send({ id, value: await Reflect.apply(Reflect.get(this.own, method), this.own, args) });
    } catch (thrown) {
      const error = thrown instanceof Error ? thrown : new Error(String(thrown));
      this.#send({ id, error: { name: error.name, message: error.message, errors: Reflect.get(error, "errors") } });
    }
  }

  /** A channel that has closed is noticed by the other process's end. */
  #send(message: Message): void {
    this.port.send?.(message, () => undefined);
  }
}
