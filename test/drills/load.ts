import { WebSocket } from "ws";
import { until } from "../support/project.ts";
import { HttpClient } from "./http-client.ts";

const KINDS = ["request", "job", "run", "message"];
const SOCKETS = 4;
/** So that sockets come and go, as well as carry messages. */
const MESSAGES_PER_SOCKET = 20;
const MOST_IN_FLIGHT = 200;
const RECONNECT_MS = 100;
export const PATIENCE_MS = 90_000;

/** Requests, jobs, runs and socket messages in turn, at a steady rate. It notes which of them the app acknowledged. */
export class Load {
  /** Where the app is. Nothing is sent while this is undefined. */
  url;
  acknowledged = [];
  /** Those that got an error or no answer, by kind and status. */
  refused = {};
  #counts = Object.fromEntries(KINDS.map((kind) => [kind, 0]));
  #client = new HttpClient();
  #sockets = Array.from({ length: SOCKETS });
  #sent = 0;
  #inFlight = 0;
  #timers = [];
  #awaitsRefusal = false;

  /** `isBehind` holds it back, so that a slow machine builds up no backlog. */
  start(perSecond, isBehind = () => false) {
    // During an outage the app cannot catch up, and there would be nothing for it to refuse.
    const maySend = () => this.url && this.#inFlight < MOST_IN_FLIGHT && (this.#awaitsRefusal || !isBehind());
    this.#connect();
    this.#timers = [
      setInterval(() => maySend() && this.#send(), 1000 / perSecond),
      setInterval(() => this.#connect(), RECONNECT_MS),
    ];
  }

  /** A socket that is closed for its client to reconnect is no failure. */
  get failedRequests() {
    return Object.keys(this.refused).filter((what) => what !== "message closed");
  }

  /** Waits until `count` more of every kind have been acknowledged. */
  async flows(count) {
    const before = { ...this.#counts };
    await until(() => KINDS.every((kind) => this.#counts[kind] >= before[kind] + count), PATIENCE_MS).catch(() => {
      throw new Error(`The load does not flow: ${JSON.stringify({ before, now: this.#counts, ...this.refused })}`);
    });
  }

  /** Waits for more refusals, such as "job 503". */
  async isRefused(what) {
    const before = this.refused[what] ?? 0;
    this.#awaitsRefusal = true;
    await until(() => this.refused[what] >= before + 10, PATIENCE_MS).catch(() => {
      throw new Error(`There is no ${what} among ${JSON.stringify(this.refused)}`);
    });
    this.#awaitsRefusal = false;
  }

  /** Waits until one and the same broadcast has reached every socket, whichever process each is on. */
  async reachesEverySocket() {
    for (const socket of this.#sockets) socket?.heard.clear();
    const hasReachedAll = (key) => this.#sockets.every((socket) => socket?.heard.has(key));
    await until(() => [...(this.#sockets[0]?.heard ?? [])].some(hasReachedAll), PATIENCE_MS);
  }

  /** Sends no more, and waits for the answers that are due. */
  async stop() {
    for (const timer of this.#timers) clearInterval(timer);
    await until(() => this.#inFlight === 0, PATIENCE_MS);
  }

  close() {
    for (const timer of this.#timers) clearInterval(timer);
    for (const socket of this.#sockets) socket?.terminate();
    this.#client.close();
  }

  async #send() {
    const kind = KINDS[this.#sent % KINDS.length];
    const key = `${kind}-${this.#sent++}`;
    const socket = this.#sockets.find((one) => one?.readyState === WebSocket.OPEN && !one.awaited);
    if (kind === "message" && !socket) return;
    this.#inFlight++;
    const status = await (kind === "message"
      ? this.#say(socket, key)
      : this.#client.post(`${this.url}/${kind}`, JSON.stringify({ key })));
    this.#inFlight--;
    if (status >= 200 && status < 300) {
      this.acknowledged.push(key);
      this.#counts[kind]++;
    } else this.refused[`${kind} ${status}`] = (this.refused[`${kind} ${status}`] ?? 0) + 1;
  }

  /** A message is acknowledged when its sender hears it broadcast. */
  async #say(socket, key) {
    const status = await new Promise((answer) => {
      socket.awaited = { key, answer };
      socket.send(JSON.stringify({ type: "say", key }));
    });
    socket.awaited = undefined;
    if (++socket.said === MESSAGES_PER_SOCKET) socket.close();
    return status;
  }

  #connect() {
    if (this.url) for (const slot of this.#sockets.keys()) this.#sockets[slot] ??= this.#open(slot);
  }

  #open(slot) {
    const socket = Object.assign(new WebSocket(`${this.url.replace("http", "ws")}/room`), {
      heard: new Set(),
      said: 0,
    });
    socket.on("error", () => {});
    socket.on("message", (data) => {
      const { type, key, code } = JSON.parse(data);
      if (type === "error") return socket.awaited?.answer(code);
      socket.heard.add(key);
      if (key === socket.awaited?.key) socket.awaited.answer(200);
    });
    return socket.on("close", () => {
      socket.awaited?.answer("closed");
      this.#sockets[slot] = undefined;
    });
  }
}
