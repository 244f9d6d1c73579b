import { once } from "node:events";
import { createServer } from "node:http";

/** What handlers say they have begun and ended. It lives in the drill's process, out of reach of every fault. */
export class Ledger {
  /** How often each piece of work has begun. */
  begun = new Map();
  ended = new Set();
  #held;
  #server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const [, event, key] = request.url.split("/");
    if (event === "ended") this.ended.add(key);
    else this.begun.set(key, (this.begun.get(key) ?? 0) + 1);
    if (this.#held && event === "began") this.#held.push({ key, response });
    else response.end();
  });

  static async start() {
    const ledger = new Ledger();
    await once(ledger.#server.listen(0, "127.0.0.1"), "listening");
    ledger.host = `127.0.0.1:${ledger.#server.address().port}`;
    return ledger;
  }

  /** Keeps jobs and steps waiting once they have begun, so that a fault is sure to find some half done. */
  hold() {
    this.#held = [];
  }

  get held() {
    return this.#held.map(({ key }) => key);
  }

  release() {
    for (const { response } of this.#held ?? []) response.end();
    this.#held = undefined;
  }

  close() {
    this.#server.close().closeAllConnections();
  }
}
