import { parseSetCookie } from "cookie";
import type { Answer, Received, RequestOptions } from "./requests.ts";

/** Makes requests as one browser would: it keeps its cookies, and its forms carry the CSRF token. */
export interface Visitor {
  request<Body = Received>(method: string, path: string, options?: RequestOptions): Promise<Answer<Body>>;
  get<Body = Received>(path: string): Promise<Answer<Body>>;
  /** Posts a form, with the CSRF token of the last page that had one. */
  submit<Body = Received>(path: string, fields?: Record<string, string | Blob>): Promise<Answer<Body>>;
  /** The Cookie header for a path, as for `app.connect` or `app.events`. */
  cookie(path?: string): string;
}

const CSRF_FIELD = /<input type="hidden" name="_csrf" value="([^"]*)"/;

const isUnder = (path: string, folder: string): boolean =>
  `${path.split("?")[0]}/`.startsWith(folder.endsWith("/") ? folder : `${folder}/`);

export function visitorOf(send: Visitor["request"]): Visitor {
  const jar = new Map<string, { readonly pair: string; readonly path: string }>();
  let csrfToken: string | undefined;

  function keep(line: string): void {
    const { name, value, path = "/", maxAge, expires } = parseSetCookie(line, { decode: (text) => text });
    const isDeleted = maxAge === undefined ? expires !== undefined && expires.getTime() <= Date.now() : maxAge <= 0;
    if (isDeleted) jar.delete(`${name} ${path}`);
    else jar.set(`${name} ${path}`, { pair: `${name}=${value}`, path });
  }

  const cookie = (path = "/"): string =>
    [...jar.values()].flatMap((kept) => (isUnder(path, kept.path) ? kept.pair : [])).join("; ");

  const request: Visitor["request"] = async (method, path, options = {}) => {
    const headers = new Headers({ accept: "text/html, */*;q=0.8", cookie: cookie(path) });
    for (const [name, value] of Object.entries(options.headers ?? {})) headers.set(name, value);
    const answer = await send(method, path, { ...options, headers: Object.fromEntries(headers) });
    for (const line of answer.headers.getSetCookie()) keep(line);
    csrfToken = CSRF_FIELD.exec(answer.text)?.[1] ?? csrfToken;
    return answer;
  };

  return {
    request,
    cookie,
    get: (path) => request("GET", path),
    submit(path, fields = {}) {
      const hasFile = Object.values(fields).some((value) => value instanceof Blob);
      const body = hasFile ? new FormData() : new URLSearchParams();
      const all = { ...(csrfToken && { _csrf: csrfToken }), ...fields };
      for (const [name, value] of Object.entries(all)) body.append(name, value as string);
      return request("POST", path, { body });
    },
  };
}
