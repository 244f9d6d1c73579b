/** An isolate has no clock to wait on, so the host keeps its timers. */
export class GuestTimers {
  readonly #timers = new Map<number, NodeJS.Timeout>();

  constructor(private readonly onDue: (id: number) => void) {}

  get size(): number {
    return this.#timers.size;
  }

  set(id: number, delay: number): void {
    const fire = (): void => {
      this.#timers.delete(id);
      this.onDue(id);
    };
    this.#timers.set(id, setTimeout(fire, delay));
  }

  clear(id: number): void {
    clearTimeout(this.#timers.get(id));
    this.#timers.delete(id);
  }

  clearAll(): void {
    for (const id of this.#timers.keys()) this.clear(id);
  }
}
