import type { ServerResponse } from "node:http";
import type { Outcome } from "./outcome.ts";

const JSON_TYPE = "application/json; charset=utf-8";

/** Writes to Node's response directly: by now there is nothing left for Fastify to decide. */
export function send(response: ServerResponse, { status, headers, data }: Outcome): void {
  if (status === 204 || status === 304) {
    response.writeHead(status, headers).end();
    return;
  }
  const isVerbatim = headers?.["content-type"] !== undefined && data.text.startsWith('"');
  const body = isVerbatim ? String(data.parse()) : data.text;
  const length = String(Buffer.byteLength(body));
  const framing = body === "" ? { "content-length": length } : { "content-type": JSON_TYPE, "content-length": length };
  response.writeHead(status, headers ? { ...framing, ...headers } : framing).end(body);
}
