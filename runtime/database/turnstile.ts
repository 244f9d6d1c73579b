import type { Cancellation } from "../sandbox/cancellation.ts";

/** Lets one holder through at a time, in order of arrival. */
export class Turnstile {
  readonly #waiting = new Set<() => void>();
  #taken = false;

  get isFree(): boolean {
    return !this.#taken;
  }

  enter(cancellation?: Cancellation): Promise<void> {
    if (!this.#taken) {
      this.#taken = true;
      return Promise.resolve();
    }
    return new Promise((resolve, reject) => {
      this.#waiting.add(resolve);
      cancellation?.onCancel((reason) => this.#waiting.delete(resolve) && reject(reason));
    });
  }

  leave(): void {
    const [next] = this.#waiting;
    this.#taken = next !== undefined;
    if (!next) return;
    this.#waiting.delete(next);
    next();
  }
}
