import { isBytes, viewOf } from "../bytes.ts";
import { Headers, type HeadersInit } from "./headers.ts";

export type Content = string | Uint8Array | undefined;

export interface RequestInit {
  method?: string;
  headers?: HeadersInit;
  body?: unknown;
  redirect?: string;
  signal?: AbortSignal | null;
}

interface ResponseInit {
  status?: number;
  statusText?: string;
  headers?: HeadersInit;
}

export const CONTENT: unique symbol = Symbol("content");

function contentOf(body: unknown, headers: Headers): Content {
  if (body === undefined || body === null) return undefined;
  if (isBytes(body)) return viewOf(body).slice();
  const isForm = typeof body === "object" && body instanceof URLSearchParams;
  if (!isForm && typeof body !== "string") {
    throw new TypeError("A body must be text, bytes or URLSearchParams. For JSON, pass JSON.stringify(value).");
  }
  const type = isForm ? "application/x-www-form-urlencoded" : "text/plain";
  if (!headers.has("content-type")) headers.set("content-type", `${type};charset=UTF-8`);
  return String(body);
}

/** Bodies are whole, not streams. */
class Message {
  readonly headers: Headers;
  readonly [CONTENT]: Content;
  bodyUsed = false;

  constructor(body: unknown, headers: HeadersInit | undefined) {
    this.headers = new Headers(headers);
    this[CONTENT] = contentOf(body, this.headers);
  }

  #consume(): string | Uint8Array {
    if (this.bodyUsed) throw new TypeError("The body has already been read");
    this.bodyUsed = true;
    return this[CONTENT] ?? "";
  }

  async text(): Promise<string> {
    const content = this.#consume();
    return typeof content === "string" ? content.replace(/^\uFEFF/, "") : new TextDecoder().decode(content);
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  async bytes(): Promise<Uint8Array> {
    const content = this.#consume();
    return typeof content === "string" ? new TextEncoder().encode(content) : content;
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return (await this.bytes()).slice().buffer;
  }
}

export class Request extends Message {
  readonly url: string;
  readonly method: string;
  readonly redirect: string;
  readonly signal: AbortSignal | undefined;

  constructor(input: unknown, init: RequestInit = {}) {
    const base = input instanceof Request ? input : undefined;
    super(init.body ?? base?.[CONTENT], init.headers ?? base?.headers);
    this.url = base?.url ?? String(input);
    this.method = (init.method ?? base?.method ?? "GET").toUpperCase();
    this.redirect = init.redirect ?? base?.redirect ?? "follow";
    this.signal = init.signal ?? base?.signal;
  }

  clone(): Request {
    return new Request(this);
  }
}

export class Response extends Message {
  readonly status: number;
  readonly statusText: string;
  url = "";
  redirected = false;

  static json(data: unknown, init: ResponseInit = {}): Response {
    const headers = new Headers(init.headers);
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return new Response(JSON.stringify(data), { ...init, headers });
  }

  constructor(body?: unknown, init: ResponseInit = {}) {
    super(body, init.headers);
    this.status = init.status ?? 200;
    this.statusText = init.statusText ?? "";
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  clone(): Response {
    return Object.assign(new Response(this[CONTENT], this), { url: this.url, redirected: this.redirected });
  }
}
