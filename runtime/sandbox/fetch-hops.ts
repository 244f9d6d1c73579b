import { Readable } from "node:stream";
import type { Network } from "./fetch-network.ts";
import { type Outgoing, type Received, receivedOf } from "./fetch-received.ts";
import { ANY_PUBLIC_HOST, grantCovers } from "./host-grant.ts";
import type { SandboxPolicy } from "./policy.ts";
import { isPlainlyPrivate, NotPublic } from "./public-address.ts";

/** One request of a fetch, which makes another for each redirect. */
export interface Hop {
  url: URL;
  method: string;
  headers: Headers;
  body: Outgoing["body"];
  redirected: boolean;
}

export interface Journey {
  redirect: unknown;
  policy: SandboxPolicy;
  signal: AbortSignal;
  network: Network;
}

const MAX_REDIRECTS = 20;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const ORIGIN_HEADERS = ["authorization", "cookie", "proxy-authorization", "host"];
const BODY_HEADERS = ["content-type", "content-length", "content-encoding", "content-language", "content-location"];
const REASON_FIELDS = ["code", "errno", "syscall", "address", "port", "hostname"];

/** Taken before the test kit replaces it. */
const decodeDataUrl = globalThis.fetch;

function describe(error: Error): string {
  if (error instanceof AggregateError && !error.message) return error.errors.map(describe).join("; ");
  return error.message || error.name;
}

/** A network error. An error's `cause` does not cross the boundary, so the guest makes one from `reason`. */
export function networkError(url: URL, error: Error): TypeError {
  const cause = error.cause instanceof Error ? error.cause : error;
  const fields = Object.entries(cause).filter(([name]) => REASON_FIELDS.includes(name));
  const reason = { ...Object.fromEntries(fields), name: cause.name, message: describe(cause) };
  return Object.assign(new TypeError(`fetch of ${url.origin} failed: ${reason.message}`), { reason });
}

function refusal({ url, redirected }: Hop, policy: SandboxPolicy, why = ""): Error {
  return policy.denial(`${redirected ? "follow a redirect to" : "fetch"} ${url.host}${why}`, "fetch", [url.host]);
}

async function send(hop: Hop, { policy, signal, network }: Journey): Promise<Response | Received> {
  const { url, method, headers, body } = hop;
  if (url.protocol === "data:" && !hop.redirected) return decodeDataUrl(url);
  if (url.protocol !== "http:" && url.protocol !== "https:") {
    const what = hop.redirected ? "follows redirects to http: and https:" : "supports http:, https: and data:";
    const reason = { name: "Error", message: "unknown scheme" };
    throw Object.assign(new TypeError(`fetch ${what}, not ${url.protocol}`), { reason });
  }
  const grants = policy.allow.fetch ?? [];
  // Such a sandbox has the network anyway, and comes this way only under the test kit.
  const isUnconfined = policy.engine === "node" && !policy.allow.fetch;
  const isNamed = isUnconfined || grants.some((grant) => grantCovers(grant, url));
  if (!isNamed && !grants.includes(ANY_PUBLIC_HOST)) throw refusal(hop, policy);
  const notPublic = (): Error => refusal(hop, policy, ", which is not a public address");
  if (!isNamed && isPlainlyPrivate(url)) throw notPublic();

  const request = { method, headers, body, signal };
  try {
    return await (isNamed ? network.toAnyAddress(url, request) : network.toPublicAddress(url, request));
  } catch (error) {
    throw (error as Error).cause instanceof NotPublic ? notPublic() : networkError(url, error as Error);
  }
}

/** The next request, by the rules of the Fetch standard. */
function follow(hop: Hop, status: number, location: string): Hop {
  // Headers arrive as Latin-1, and a server that leaves a URL unescaped means UTF-8.
  const url = URL.parse(Buffer.from(location, "latin1").toString(), hop.url.href);
  if (!url) throw networkError(hop.url, new Error("it was redirected to something that is not a URL"));
  if (status !== 303 && hop.body instanceof Readable) {
    throw networkError(hop.url, new Error("it was redirected, and a streamed body cannot be sent twice"));
  }
  const headers = new Headers(hop.headers);
  if (url.origin !== hop.url.origin) for (const name of ORIGIN_HEADERS) headers.delete(name);
  const becomesGet = status === 303 ? hop.method !== "HEAD" : status <= 302 && hop.method === "POST";
  if (!becomesGet) return { ...hop, url, headers, redirected: true };
  for (const name of BODY_HEADERS) headers.delete(name);
  return { url, headers, method: "GET", body: null, redirected: true };
}

/** Sends a request and follows its redirects, checking the sandbox's grants for each. Gives the last of them. */
export async function travel(first: Hop, journey: Journey): Promise<{ hop: Hop; response: Received }> {
  for (let hop = first, count = 0; count <= MAX_REDIRECTS; count++) {
    const answer = await send(hop, journey);
    const response = "hasArrived" in answer ? answer : receivedOf(answer);
    const { status, headers } = response;
    const location =
      REDIRECTS.has(status) && journey.redirect !== "manual" ? new Headers(headers).get("location") : null;
    if (location === null) return { hop, response };
    response.body?.destroy();
    if (journey.redirect === "error") throw networkError(hop.url, new Error("it was redirected"));
    hop = follow(hop, status, location);
  }
  throw networkError(first.url, new Error(`it was redirected more than ${MAX_REDIRECTS} times`));
}
