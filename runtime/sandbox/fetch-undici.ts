import { Readable } from "node:stream";
import { type Dispatcher, fetch, getGlobalDispatcher } from "undici";
import type { Outgoing } from "./fetch-received.ts";

/** Makes one request, and follows no redirect. */
export type Send = (url: URL, request: Outgoing) => Promise<Response>;

/** fetch would keep a copy of all that it sends, in case of a redirect. So a stream joins the request beneath it. */
function sending(body: Readable, length: string | null, dispatcher: Dispatcher): Dispatcher {
  const dispatch: Dispatcher["dispatch"] = (options, handler) => {
    const headers = { ...options.headers, "content-length": length ?? undefined };
    return dispatcher.dispatch({ ...options, headers: headers as Record<string, string | undefined>, body }, handler);
  };
  return { dispatch } as Dispatcher;
}

/** Node's own fetch cannot be given a dispatcher safely, as their interface differs between versions of Node. */
export function sendThrough(
  url: URL,
  { method, headers, body, signal }: Outgoing,
  dispatcher: Dispatcher = getGlobalDispatcher(),
): Promise<Response> {
  const content =
    body instanceof Readable
      ? { dispatcher: sending(body, headers.get("content-length"), dispatcher) }
      : { dispatcher, body };
  const response: Promise<unknown> = fetch(url, {
    method,
    headers: [...headers],
    signal,
    redirect: "manual",
    ...content,
  });
  return response as Promise<Response>;
}
