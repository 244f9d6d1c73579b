import { runDetached } from "../timers.ts";

interface AbortEvent {
  readonly type: "abort";
  readonly target: AbortSignal;
}
type Listener = ((event: AbortEvent) => void) | { handleEvent(event: AbortEvent): void };

const ABORT: unique symbol = Symbol("abort");

export class AbortSignal {
  onabort: Listener | null = null;
  #outcome: { reason: unknown } | undefined;
  readonly #listeners = new Set<Listener>();

  static abort(reason?: unknown): AbortSignal {
    const signal = new AbortSignal();
    signal[ABORT](reason);
    return signal;
  }

  static timeout(milliseconds: number): AbortSignal {
    const signal = new AbortSignal();
    setTimeout(() => signal[ABORT](new DOMException("The operation timed out", "TimeoutError")), milliseconds);
    return signal;
  }

  static any(sources: Iterable<AbortSignal>): AbortSignal {
    const signal = new AbortSignal();
    for (const source of sources) {
      if (source.aborted) signal[ABORT](source.reason);
      else source.addEventListener("abort", () => signal[ABORT](source.reason));
    }
    return signal;
  }

  get aborted(): boolean {
    return this.#outcome !== undefined;
  }

  get reason(): unknown {
    return this.#outcome?.reason;
  }

  throwIfAborted(): void {
    if (this.#outcome) throw this.#outcome.reason;
  }

  addEventListener(type: string, listener: Listener): void {
    if (type === "abort") this.#listeners.add(listener);
  }

  removeEventListener(type: string, listener: Listener): void {
    if (type === "abort") this.#listeners.delete(listener);
  }

  [ABORT](reason: unknown = new DOMException("This operation was aborted", "AbortError")): void {
    if (this.#outcome) return;
    this.#outcome = { reason };
    const event: AbortEvent = { type: "abort", target: this };
    for (const listener of [...(this.onabort ? [this.onabort] : []), ...this.#listeners]) {
      runDetached(() => (typeof listener === "function" ? listener.call(this, event) : listener.handleEvent(event)));
    }
    this.#listeners.clear();
  }
}

export class AbortController {
  readonly signal = new AbortSignal();

  abort(reason?: unknown): void {
    this.signal[ABORT](reason);
  }
}
