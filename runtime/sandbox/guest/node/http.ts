// The client side of node:http and node:https, on top of `fetch` and so under its grants.
import type { OutgoingHttpHeaders, RequestOptions } from "node:http";
import { library } from "../library.ts";
import { ClientRequest, IncomingMessage } from "./http-request.ts";
import { unavailable } from "./missing.ts";

const { EventEmitter } = library("node-events");

/** `fetch` cannot honour these, and to go on without them would change who is trusted or reached. */
const NEED_A_SOCKET = ["socketPath", "createConnection", "lookup", "localAddress", "ca", "cert", "key", "pfx"];

/** The host pools connections itself, so an agent only holds its options. */
function Agent(this: object, options: object = {}): void {
  Reflect.apply(EventEmitter, this, []);
  Object.assign(this, { options, sockets: {}, freeSockets: {}, requests: {} });
}
Object.setPrototypeOf(Agent.prototype, EventEmitter.prototype);
Object.assign(Agent.prototype, { destroy: (): void => undefined });

function requireNoSocket(options: RequestOptions): void {
  const agent: Record<string, unknown> = Object(options.agent);
  if (agent.connect || agent.proxy) throw unavailable("An HTTP agent that makes its own connections");
  const given = NEED_A_SOCKET.find((name) => Reflect.get(options, name) ?? Object(agent.options)[name]);
  if (given) throw unavailable(`The HTTP option ${given}`);
}

const chosen = <T>(option: T | undefined, inUrl: T): T => (option === undefined ? inUrl : option);

/** As in Node, an option hides the URL's part even if it is empty, and an empty one then counts as not given. */
function urlOf(address: URL | undefined, options: RequestOptions, usual: string): string {
  const host = chosen(options.hostname, address?.hostname) || options.host || "localhost";
  const port = chosen(options.port, address?.port) || options.defaultPort;
  const name = /:.*:/.test(host) && !host.startsWith("[") ? `[${host}]` : host.replace(/:\d+$/, "");
  const authority = port ? `${name}:${port}` : name;
  // In a URL, any of these would end the host, and the request would go to another.
  if (/[@/\\?#]/.test(authority)) throw new TypeError(`${JSON.stringify(authority)} is not a valid host and port`);
  const path = chosen(options.path, address && address.pathname + address.search) || "/";
  if (!path.startsWith("/")) throw unavailable("A request through a proxy");
  return `${options.protocol || address?.protocol || usual}//${authority}${path}`;
}

/** Node also takes a list, of pairs or of names and values in turn, in which a name may be repeated. */
function headersOf({ headers }: RequestOptions): OutgoingHttpHeaders {
  if (!Array.isArray(headers)) return (headers ?? {}) as OutgoingHttpHeaders;
  const list: string[] = Array.isArray(headers[0]) ? headers.flat() : headers;
  const values = new Map<string, string[]>();
  for (let at = 0; at < list.length; at += 2) {
    const name = String(list[at]).toLowerCase();
    values.set(name, (values.get(name) ?? []).concat(list[at + 1] ?? []));
  }
  return Object.fromEntries(values);
}

function client(protocol: string): object {
  const request = (...args: unknown[]): ClientRequest => {
    const address = typeof args[0] === "string" || args[0] instanceof URL ? new URL(String(args.shift())) : undefined;
    const options: RequestOptions = typeof args[0] === "function" ? {} : { ...(args.shift() as object) };
    requireNoSocket(options);
    const user = (address?.username || address?.password) && `${address.username}:${address.password}`;
    const auth = options.auth === undefined ? user && decodeURIComponent(user) : options.auth;
    const headers = { ...(auth && { authorization: `Basic ${Buffer.from(auth).toString("base64")}` }) };
    const outgoing = new ClientRequest(urlOf(address, options, protocol), options);
    for (const [name, value] of Object.entries({ ...headers, ...headersOf(options) })) {
      if (value !== undefined) outgoing.setHeader(name, value);
    }
    if (typeof args[0] === "function") outgoing.once("response", args[0] as () => void);
    return outgoing;
  };
  return {
    request,
    get: (...args: unknown[]) => request(...args).end(),
    Agent,
    globalAgent: Reflect.construct(Agent, []),
    ClientRequest,
    IncomingMessage,
    validateHeaderName: (name: string) => void new Headers([[name, ""]]),
    validateHeaderValue: (name: string, value: string) => void new Headers([[name, value]]),
  };
}

export const http: object = client("http:");
export const https: object = client("https:");
