/** What an AbortController does, at a cost that every request can afford. */
export class Cancellation {
  reason: Error | undefined;
  #listeners: ((reason: Error) => void)[] | undefined;

  /** Runs `listener` on cancellation, or at once if that has happened. */
  onCancel(listener: (reason: Error) => void): void {
    if (this.reason) listener(this.reason);
    else if (this.#listeners) this.#listeners.push(listener);
    else this.#listeners = [listener];
  }

  /** One that follows `parent`, and can also be cancelled alone. */
  static within(parent: Cancellation | undefined): Cancellation {
    const child = new Cancellation();
    parent?.onCancel((reason) => child.cancel(reason));
    return child;
  }

  /** Waits, unless cancelled first. */
  sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(resolve, milliseconds);
      this.onCancel((reason) => {
        clearTimeout(timer);
        reject(reason);
      });
    });
  }

  cancel(reason: Error): void {
    if (this.reason) return;
    this.reason = reason;
    for (const listener of this.#listeners ?? []) listener(reason);
    this.#listeners = undefined;
  }
}
