import type { OutgoingHttpHeader, RequestOptions } from "node:http";
import { library } from "../library.ts";
import { DECODED_BY_FETCH } from "../web/body.ts";
import { abortError } from "./abort-error.ts";
import { Buffer } from "./buffer.ts";
import { stream } from "./stream.ts";

type Done = (error?: Error | null) => void;

/** `fetch` sets these itself. */
const OF_THE_CONNECTION = ["host", "connection", "keep-alive", "transfer-encoding", "expect"];
/** A longer body is sent as it is written. */
const HELD_BYTES = 2 ** 20;

/** Clients listen to the socket and tune it, though none of that concerns a connection of the host's. */
function socketStandIn(): object {
  const socket = new (library("node-events").EventEmitter)();
  const methods = ["setTimeout", "setKeepAlive", "setNoDelay", "ref", "unref", "destroy"];
  return Object.assign(
    socket,
    { connecting: false, writable: true },
    Object.fromEntries(methods.map((name) => [name, () => socket])),
  );
}

export class IncomingMessage extends stream.Readable {
  readonly httpVersion = "1.1";
  readonly statusCode: number;
  readonly statusMessage: string;
  readonly headers: Record<string, string | string[]>;
  readonly rawHeaders: string[];
  readonly trailers = {};
  complete = false;
  readonly #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  constructor(
    response: Response,
    readonly req: ClientRequest,
    readonly socket: object,
  ) {
    super();
    this.statusCode = response.status;
    this.statusMessage = response.statusText;
    const isDecoded = DECODED_BY_FETCH.test(response.headers.get("content-encoding") ?? "") && response.body !== null;
    const headers = [...response.headers].filter(
      ([name]) => !(isDecoded && /^content-(?:encoding|length)$/.test(name)),
    );
    this.rawHeaders = headers.flat();
    this.headers = Object.fromEntries(headers);
    if (this.headers["set-cookie"]) this.headers["set-cookie"] = response.headers.getSetCookie();
    this.#reader = response.body?.getReader();
  }

  setTimeout(delay: number, listener?: () => void): this {
    this.req.setTimeout(delay, listener);
    return this;
  }

  override _read(): void {
    Promise.resolve(this.#reader?.read()).then(
      (next) => {
        this.req.restartTimer();
        this.complete = next?.value === undefined;
        this.push(next?.value ?? null);
      },
      (error) => this.destroy(error),
    );
  }

  override _destroy(error: Error | null, done: Done): void {
    queueMicrotask(() => this.req.destroy());
    done(this.listenerCount("error") > 0 ? error : null);
  }
}

export class ClientRequest extends stream.Writable {
  readonly method: string;
  readonly socket = socketStandIn();
  aborted = false;
  headersSent = false;
  res: IncomingMessage | undefined;
  readonly #headers = new Map<string, OutgoingHttpHeader>();
  readonly #controller = new AbortController();
  readonly #held: Buffer[] = [];
  #heldBytes = 0;
  #upload: WritableStreamDefaultWriter<Uint8Array> | undefined;
  #timeout = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly url: string,
    { method, timeout, signal }: RequestOptions,
  ) {
    super({ autoDestroy: false });
    this.method = (method || "GET").toUpperCase();
    if (timeout) this.setTimeout(timeout);
    const onAbort = (): void => void this.destroy(abortError(signal));
    if (signal?.aborted) onAbort();
    signal?.addEventListener("abort", onAbort, { signal: this.#controller.signal });
    queueMicrotask(() => this.emit("socket", this.socket));
  }

  setHeader(name: string, value: OutgoingHttpHeader): this {
    this.#headers.set(name.toLowerCase(), value);
    return this;
  }

  getHeader(name: string): OutgoingHttpHeader | undefined {
    return this.#headers.get(name.toLowerCase());
  }

  getHeaders(): object {
    return Object.fromEntries(this.#headers);
  }

  hasHeader(name: string): boolean {
    return this.#headers.has(name.toLowerCase());
  }

  removeHeader(name: string): void {
    this.#headers.delete(name.toLowerCase());
  }

  /** As in Node, it counts the time in which nothing arrives or is sent, and only tells of it. */
  setTimeout(delay: number, listener?: () => void): this {
    if (listener) this.once("timeout", listener);
    this.#timeout = delay;
    this.restartTimer();
    return this;
  }

  restartTimer(): void {
    clearTimeout(this.#timer);
    if (this.#timeout > 0 && !this.destroyed) this.#timer = setTimeout(() => this.emit("timeout"), this.#timeout);
  }

  setNoDelay(): void {}

  setSocketKeepAlive(): void {}

  flushHeaders(): void {}

  abort(): void {
    this.aborted = true;
    this.emit("abort");
    this.destroy();
  }

  override _write(chunk: Buffer, _encoding: string, done: Done): void {
    this.restartTimer();
    this.#held.push(chunk);
    this.#heldBytes += chunk.length;
    if (this.#heldBytes <= HELD_BYTES) {
      done();
      return;
    }
    if (!this.#upload) {
      const { readable, writable } = new TransformStream();
      this.#upload = writable.getWriter();
      this.#send(readable);
    }
    this.#upload.write(Buffer.concat(this.#held.splice(0))).then(() => done(), done);
  }

  override _final(done: Done): void {
    if (this.#upload) this.#upload.close().then(() => done(), done);
    else {
      this.#send(this.#heldBytes > 0 ? Buffer.concat(this.#held) : null);
      done();
    }
  }

  override _destroy(error: Error | null, done: Done): void {
    clearTimeout(this.#timer);
    this.#controller.abort(error ?? undefined);
    const hungUp = Object.assign(new Error("socket hang up"), { code: "ECONNRESET" });
    if (this.res && !this.res.complete) this.res.destroy(error ?? hungUp);
    done(error ?? (this.res ? null : hungUp));
  }

  #send(body: BodyInit | null): void {
    this.headersSent = true;
    const headers = [...this.#headers]
      .filter(([name]) => !OF_THE_CONNECTION.includes(name))
      .flatMap(([name, value]) => [value].flat().map((item): [string, string] => [name, String(item)]));
    const init = {
      method: this.method,
      headers,
      body,
      redirect: "manual",
      duplex: "half",
      signal: this.#controller.signal,
    };
    fetch(this.url, init as RequestInit).then(
      (response) => {
        this.restartTimer();
        const message = new IncomingMessage(response, this, this.socket);
        this.res = message;
        queueMicrotask(() => this.emit("response", message) || message.resume());
      },
      // Clients look for the system's code, such as ECONNREFUSED, on the error itself.
      (error) => this.destroy(error.cause?.code ? Object.assign(error, { code: error.cause.code }) : error),
    );
  }
}
