// Watches the effects of one trial as they cross the sandbox's boundary, and cuts it off after one of them.

import { isQuery } from "../../data/database/allowed.ts";
import type { WireResult } from "../../data/database/wire.ts";
import type { Services } from "../../features.ts";
import type { MethodName } from "../../host-methods.ts";
import { HOST_METHODS } from "../../host-methods.ts";
import { streamName } from "../../realtime/channels/streams/entry.ts";
import type { Call } from "../../sandbox/call.ts";
import type { FetchRequest } from "../../sandbox/fetch-wire.ts";
import type { Implementation } from "../../sandbox/host-requests.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import { mapStack } from "../../sandbox/stack.ts";
import type { Fact } from "./facts.ts";

const READS = ["GET", "HEAD", "OPTIONS"];
const IDEMPOTENT = ["PUT", "DELETE"];
const KEY_HEADER = /idempoten|^paypal-request-id$/i;
const KEY_FIELD = /\bidempoten\w*[-_]?key"?\s*[:=]\s*"?([^"&,}\s]+)/i;
/** What `jobs.run` runs has effects of its own. The other two change nothing outside a transaction or the job. */
const NO_CUT: readonly MethodName[] = ["jobs.run", "db.defer", "job.progress"];

/** The first line of the app's own code in a stack. */
function placeOf(caller: string | undefined, call: Call): string | undefined {
  const frames = mapStack(caller ?? "", call.target.module.bundle).matchAll(/^ {4}at (?:.* \()?(.+:\d+):\d+\)?$/gm);
  return [...frames].map(([, place = ""]) => place).find((place) => !/node_modules|^\w+:\D/.test(place));
}

function isCutPoint(name: MethodName, args: readonly unknown[], result: unknown): boolean {
  if (name === "fetch.send") return !READS.includes((args[0] as FetchRequest).method);
  if (name !== "db.execute") return !NO_CUT.includes(name);
  const [, parts, , transaction] = args as [unknown, string[], unknown, number | null];
  // A statement in a transaction is undone by a crash. Its commit is the effect.
  return (
    !transaction &&
    (!isQuery(parts[0] ?? "") ||
      (result as WireResult).changes > 0 ||
      /\b(?:insert|update|delete)\b/i.test(parts.join()))
  );
}

export class Effects {
  /** Where each effect so far was made. */
  readonly places: string[] = [];
  readonly #requests = new Map<unknown, Fact>();
  readonly #broadcasts: Fact[] = [];
  /** A commit is made by the runtime's code, so it goes by its transaction's last statement. */
  readonly #lastPlaces = new WeakMap<Call, string>();
  isCut = false;

  /** `cutAfter` counts from 1. */
  constructor(private readonly cutAfter?: number) {}

  /** Those that leave nothing in the app's own storage. */
  get facts(): Fact[] {
    return [...this.#requests.values(), ...this.#broadcasts];
  }

  watch(sandbox: Sandbox, { streams: { broadcasts } }: Services): void {
    this.isCut = false;
    const send = broadcasts.send.bind(broadcasts);
    broadcasts.send = (streams, json, header, fleeting) => {
      if (!header?.kind)
        this.#broadcasts.push({
          subject: `a broadcast to ${streams.map(streamName).join(", ")}`,
          family: "broadcast",
          verb: "sent",
          data: json,
        });
      return send(streams, json, header, fleeting);
    };
    const watched =
      (name: MethodName, method: Implementation): Implementation =>
      async (args, call, caller) => {
        const place = placeOf(caller, call) ?? this.#lastPlaces.get(call) ?? call.target.reference;
        this.#lastPlaces.set(call, place);
        if (name === "fetch.send") this.#noteRequest(args[0] as FetchRequest);
        const result = await method(args, call);
        if (this.isCut || !isCutPoint(name, args, result) || this.places.push(place) !== this.cutAfter) return result;
        this.isCut = true;
        sandbox.close("The crash test has cut it off");
        return result;
      };
    sandbox.wrapMethods((name, method) => (HOST_METHODS[name].hasEffect ? watched(name, method) : method));
  }

  /** A server acts on the first request with an idempotency key, and is left as the last PUT or DELETE leaves it. */
  #noteRequest({ method, url, headers, body }: FetchRequest): void {
    if (READS.includes(method)) return;
    const { host = "", pathname = url, search = "" } = URL.parse(url) ?? {};
    const text = typeof body === "string" || body instanceof Uint8Array ? Buffer.from(body).toString() : "";
    const key = headers.find(([name]) => KEY_HEADER.test(name))?.[1] ?? KEY_FIELD.exec(`${search}&${text}`)?.[1];
    const identity = IDEMPOTENT.includes(method)
      ? `${method} ${url}`
      : key
        ? `${method} ${host}${pathname} ${key}`
        : {};
    if (this.#requests.has(identity) && !IDEMPOTENT.includes(method)) return;
    const data = { host, path: pathname, query: search, body: text };
    this.#requests.set(identity, { subject: `${method} ${pathname}`, family: `${method} ${host}`, verb: "sent", data });
  }
}
