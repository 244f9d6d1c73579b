// Most of the time that Node's fetch takes goes into web streams and objects that a handler never sees. This sends the
// same bytes through the same connections without them. A request that fetch treats specially is left to fetch.
import { createRequire } from "node:module";
import { pipeline, Readable, type Transform } from "node:stream";
import { constants, createBrotliDecompress, createGunzip } from "node:zlib";
import { type Dispatcher, getGlobalDispatcher } from "undici";
import type { Outgoing, Received } from "./fetch-received.ts";
import { READ_AHEAD } from "./fetch-received.ts";

const require = createRequire(import.meta.url);
const { badPortsSet }: { badPortsSet: Set<string> } = require("undici/lib/web/fetch/constants.js");
const { createInflate }: { createInflate(options: object): Transform } = require("undici/lib/web/fetch/util.js");

const SPECIAL_HEADER = /^(?:if-|sec-|(?:host|range|content-length|set-cookie|__proto__)$)/;
const BODILESS = [204, 205, 304];
const MOST_CODINGS = 5;
/** As browsers do, a compressed body that ends early is taken as far as it goes. */
const LENIENT = { flush: constants.Z_SYNC_FLUSH, finishFlush: constants.Z_SYNC_FLUSH };
const LENIENT_BROTLI = { flush: constants.BROTLI_OPERATION_FLUSH, finishFlush: constants.BROTLI_OPERATION_FLUSH };
const DECODERS = new Map<string, () => Transform>([
  ["gzip", () => createGunzip(LENIENT)],
  ["x-gzip", () => createGunzip(LENIENT)],
  ["deflate", () => createInflate(LENIENT)],
  ["br", () => createBrotliDecompress(LENIENT_BROTLI)],
]);

export function isOrdinary({ username, password, port }: URL, { headers, body }: Outgoing): boolean {
  if (username || password || badPortsSet.has(port) || body instanceof Readable) return false;
  for (const name of headers.keys()) if (SPECIAL_HEADER.test(name)) return false;
  // A newer Node would decode an answer in this.
  return !headers.get("accept-encoding")?.includes("zstd");
}

function headersOf({ protocol }: URL, { headers: given, body }: Outgoing): Record<string, string> {
  const headers = Object.fromEntries(given);
  if (typeof body === "string") headers["content-type"] ??= "text/plain;charset=UTF-8";
  headers.accept ??= "*/*";
  headers["accept-language"] ??= "*";
  headers["sec-fetch-mode"] = "cors";
  headers["user-agent"] ??= "node";
  headers["accept-encoding"] ??= protocol === "https:" ? "br, gzip, deflate" : "gzip, deflate";
  return headers;
}

function decoded(body: Readable, encoding: string): Readable {
  const codings = encoding.toLowerCase().split(",").reverse();
  if (codings.length > MOST_CODINGS)
    throw new Error(`too many content-encodings in response: ${codings.length}, maximum allowed is ${MOST_CODINGS}`);
  const makers = codings.flatMap((coding) => DECODERS.get(coding.trim()) ?? []);
  if (makers.length < codings.length) return body;
  const decoders = makers.map((make) => make());
  pipeline([body, ...decoders], () => undefined);
  return decoders.at(-1) ?? body;
}

export function sendDirectly(url: URL, request: Outgoing): Promise<Received> {
  const { method, signal } = request;
  return new Promise((resolve, reject) => {
    let abort: ((error?: Error) => void) | undefined;
    let body: Readable | undefined;
    let isOver = false;
    const end = (): void => {
      isOver = true;
      signal.removeEventListener("abort", onAbort);
    };
    const fail = (error: Error): void => {
      if (isOver) return;
      end();
      abort?.(error);
      body?.destroy(error);
      reject(error);
    };
    const onAbort = (): void => fail(signal.reason);
    const handler: Dispatcher.DispatchHandlers = {
      onConnect(given) {
        abort = given;
        if (isOver) given();
      },
      onHeaders(status, raw, resume, statusText) {
        if (status < 200) return true;
        // fetch makes a network error of a proxy's challenge, and gives no reason.
        if (status === 407) throw new Error();
        const headers: Received["headers"] = [];
        for (let at = 0; at < raw.length; at += 2)
          headers.push([String(raw[at]?.toString("latin1")).toLowerCase(), String(raw[at + 1]?.toString("latin1"))]);
        if (method !== "HEAD" && !BODILESS.includes(status)) {
          const destroy = (error: Error | null, closed: (error: Error | null) => void): void => {
            if (!isOver) fail(error ?? new Error("its body is no longer wanted"));
            closed(error);
          };
          body = new Readable({ highWaterMark: READ_AHEAD, read: resume, destroy }).on("error", () => undefined);
        }
        const encoding = headers.flatMap(([name, value]) => (name === "content-encoding" ? value : [])).join();
        resolve({
          status,
          statusText,
          headers,
          body: body ? (encoding ? decoded(body, encoding) : body) : null,
          hasArrived: () => isOver && !encoding && !body?.destroyed,
        });
        return true;
      },
      onData: (chunk) => body?.push(chunk) ?? true,
      onComplete() {
        end();
        body?.push(null);
      },
      onError: fail,
    };
    signal.throwIfAborted();
    signal.addEventListener("abort", onAbort);
    const options = {
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      headers: headersOf(url, request),
      body: request.body,
    };
    getGlobalDispatcher().dispatch(options as Dispatcher.DispatchOptions, handler);
  });
}
