import type { ServerResponse } from "node:http";
import type { Headers, Outcome } from "./outcome.ts";

const JSON_TYPE = "application/json; charset=utf-8";

/** Writes to Node's response directly: by now there is nothing left for Fastify to decide. */
export function send(response: ServerResponse, { status, headers, data }: Outcome, always: Headers = {}): void {
  if (status === 204 || status === 304) {
    response.writeHead(status, Object.assign(always, headers)).end();
    return;
  }
  const isVerbatim = headers?.["content-type"] !== undefined && data.text.startsWith('"');
  const body = isVerbatim ? String(data.parse()) : data.text;
  if (body !== "") always["content-type"] = JSON_TYPE;
  always["content-length"] = String(Buffer.byteLength(body));
  response.writeHead(status, Object.assign(always, headers)).end(body);
}
