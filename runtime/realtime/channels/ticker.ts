/** Runs a socket's `tick`, in turn with its messages, as they all change one `socket.state`. */
export class Ticker {
  readonly #timer: NodeJS.Timeout;
  #last: Promise<unknown> = Promise.resolve();
  #isDue = false;
  #isStopped = false;

  /** `tick` must not reject. One that is still waiting or running takes the place of the next. */
  constructor(interval: number, tick: () => Promise<void>) {
    this.#timer = setInterval(async () => {
      if (this.#isDue) return;
      this.#isDue = true;
      await this.inTurn(() => (this.#isStopped ? undefined : tick()));
      this.#isDue = false;
    }, interval);
  }

  inTurn(task: () => unknown): Promise<unknown> {
    const turn = this.#last.then(task);
    this.#last = turn.catch(() => undefined);
    return turn;
  }

  /** Resolves once nothing runs. */
  stop(): Promise<unknown> {
    this.#isStopped = true;
    clearInterval(this.#timer);
    return this.#last;
  }
}
