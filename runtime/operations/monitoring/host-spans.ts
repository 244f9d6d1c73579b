import {
  type Attributes,
  type Context,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  type Tracer,
  trace,
} from "@opentelemetry/api";
import { parseTraceParent } from "@opentelemetry/core";
import { asError } from "../../base/errors/wire.ts";
import { Json } from "../../base/json/json.ts";
import { HOST_METHODS, type MethodName } from "../../host-methods.ts";
import type { FetchRequest, FetchResponse } from "../../sandbox/fetch-wire.ts";
import type { Implementation } from "../../sandbox/host-requests.ts";
import { NO_GRANT } from "../../sandbox/method-spec.ts";

const LONGEST_SQL = 2000;

export function contextOf(traceparent: unknown): Context {
  const parent = typeof traceparent === "string" ? parseTraceParent(traceparent) : null;
  return parent ? trace.setSpanContext(ROOT_CONTEXT, { ...parent, isRemote: true }) : ROOT_CONTEXT;
}

export function traceparentOf(span: Span): string {
  const { traceId, spanId, traceFlags } = span.spanContext();
  return `00-${traceId}-${spanId}-0${traceFlags & 1}`;
}

/** A statement's values and a URL's path may hold what users typed, and stay out. The arguments are not checked yet. */
function describe(name: MethodName, args: readonly unknown[], system: string): [string, Attributes] {
  if (name === "fetch.send") {
    const { method, url } = Object(args[0]) as FetchRequest;
    const address = URL.parse(String(url))?.hostname;
    return [String(method), { "http.request.method": String(method), "server.address": address }];
  }
  const parts = name === "db.execute" ? args[1] : name === "db.open" ? args[0] : undefined;
  if (!Array.isArray(parts)) return [name, {}];
  const text = parts.join("?").slice(0, LONGEST_SQL);
  return [/^\s*([a-z]+)/i.exec(text)?.[1]?.toUpperCase() ?? name, { "db.system.name": system, "db.query.text": text }];
}

function withTraceparent([request, ...rest]: readonly unknown[], span: Span): unknown[] {
  const { headers } = Object(request) as FetchRequest;
  if (Array.isArray(headers) && !headers.some((header) => /^traceparent$/i.test(header?.[0])))
    headers.push(["traceparent", traceparentOf(span)]);
  return [request, ...rest];
}

function fail(span: Span, type: string): void {
  span.setStatus({ code: SpanStatusCode.ERROR }).setAttribute("error.type", type);
}

function noteStatus(span: Span, response: unknown): void {
  const { status } = Json.of(response).parse() as FetchResponse;
  span.setAttribute("http.response.status_code", status);
  if (status >= 400) fail(span, String(status));
}

/** Gives a span to each call that reaches beyond the sandbox, inside that of the work which makes it. */
export const hostSpans =
  (tracer: Tracer, databaseSystem: string) =>
  (name: MethodName, method: Implementation): Implementation => {
    const { grant, hasEffect } = HOST_METHODS[name];
    if (grant === NO_GRANT && !hasEffect) return method;
    const isFetch = name === "fetch.send";
    return (args, call, caller) => {
      const parent = call.options.logFields?.traceparent;
      if (parent === undefined) return method(args, call, caller);
      const [title, attributes] = describe(name, args, databaseSystem);
      const span = tracer.startSpan(title, { kind: SpanKind.CLIENT, attributes }, contextOf(parent));
      const onValue = (value: unknown): unknown => {
        if (isFetch) noteStatus(span, value);
        span.end();
        return value;
      };
      const onError = (error: unknown): never => {
        fail(span, asError(error).name);
        span.end();
        throw error;
      };
      try {
        const result = method(isFetch ? withTraceparent(args, span) : args, call, caller);
        return result instanceof Promise ? result.then(onValue, onError) : onValue(result);
      } catch (error) {
        return onError(error);
      }
    };
  };
