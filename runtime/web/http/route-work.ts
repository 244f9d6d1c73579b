import type { ServerResponse } from "node:http";
import type { FastifyRequest } from "fastify";
import { isRecord } from "../../base/json/arguments.ts";
import { Json } from "../../base/json/json.ts";
import type { BuiltIn, EntryPoint, Layer, Work } from "../../pipeline/middleware/work.ts";
import type { RouteDeclaration } from "../../pipeline/routing/route-table.ts";
import type { Uploads } from "../files/uploads.ts";
import type { Offer } from "../formats/offers.ts";
import type { RouteInput } from "./input.ts";
import { checkedHeaders, type Headers, type Outcome, outcomeOf } from "./outcome.ts";
import { statusOf } from "./problem.ts";

export interface RouteWork extends Work {
  readonly request: FastifyRequest;
  readonly response: ServerResponse;
  readonly startedAt: number;
  readonly input: RouteInput;
  readonly logFields: { readonly route: string; requestId: string };
  /** Sent with whatever the answer turns out to be, an error included. */
  readonly headers: Headers;
  readonly state: RequestState;
  /** Set by a `cache` that has guards inside it. It stands in for the handler, so that they run on a hit too. */
  readonly lookUp?: Layer<RouteWork, Outcome>;
}

/** What every layer of one request shares, though each may have its own copy of the work. */
export interface RequestState {
  /** Unset if the client accepts none. */
  offer: Offer | undefined;
  /** From `?format=`. */
  askedFormat?: string;
  pretty: boolean;
  /** It is read once, however often middleware tries what is inside it. */
  body: Promise<unknown> | undefined;
  /** Each step with it holds the main thread for a while. */
  isLargeBody?: boolean;
  /** Set once something has needed the exact bytes. The body is then parsed from these. */
  rawBody?: Promise<Buffer>;
  /** Sees the body before it is validated, and throws to refuse it. */
  onBody?: (body: unknown) => void;
  uploads?: Uploads;
  /** The headers that `auth` has read. */
  credentialHeaders: readonly string[] | undefined;
  /** A last step, for the serialised answer. */
  encode?: (outcome: Outcome) => Promise<Outcome>;
}

export type RouteBuiltIn<Options> = BuiltIn<Options, RouteWork, Outcome>;

/** Whether a middleware's answer has the shape that `next` gives, rather than being data to send. */
export function asOutcome({ text }: Json, inner: Outcome | undefined): Outcome | undefined {
  // Most pass the data on as they got it, and then it need not be read.
  const ending = `,"data":${inner?.data.text ?? ""}}`;
  const passedOn = text.endsWith(ending) ? inner?.data : undefined;
  const answer = new Json(passedOn ? `${text.slice(0, -ending.length)}}` : text).parse();
  if (!isRecord(answer)) return undefined;
  const { status, headers, data = passedOn } = answer;
  const isStatus = typeof status === "number" && Number.isInteger(status) && status >= 200 && status <= 599;
  return isStatus && Object.keys(answer).every((key) => key === "status" || key === "headers" || key === "data")
    ? { status, headers: checkedHeaders(headers), data: Json.of(data) }
    : undefined;
}

const withTypeOf = (inner: Outcome, { headers }: Outcome): Headers => ({
  "content-type": String(inner.headers?.["content-type"]),
  ...headers,
});

/** A view and a body do not cross to middleware, so they are put back on the answer that it passes on. */
function restored(outcome: Outcome, inner: Outcome | undefined): Outcome {
  if (inner?.isOwnBody && outcome.data.text === "") {
    const isPassedOn = inner.status === outcome.status || outcome.headers?.["content-type"] !== undefined;
    return isPassedOn ? { ...inner, ...outcome, headers: withTypeOf(inner, outcome) } : outcome;
  }
  if (inner?.status !== outcome.status) return outcome;
  if (inner.body === undefined || outcome.data.text !== "")
    return inner.view === undefined ? outcome : { ...outcome, view: inner.view };
  const length = inner.headers?.["content-length"];
  return { ...outcome, body: inner.body, headers: { ...outcome.headers, ...(length && { "content-length": length }) } };
}

export function routeEntryPoint({ key, path }: RouteDeclaration): EntryPoint<RouteWork, Outcome> {
  return {
    kind: "route",
    name: key,
    path,
    serializeResult: ({ status, headers = {}, data }) =>
      new Json(`{"status":${status},"headers":${JSON.stringify(headers)}${data.text && `,"data":${data.text}`}}`),
    parseResult(answer, { request: { method, protocol }, response }, inner) {
      const passed = answer.isTagged ? undefined : asOutcome(answer, inner);
      const outcome = passed
        ? restored(passed, inner)
        : outcomeOf(answer, { status: undefined, method, protocol, response });
      if (outcome.file !== undefined) throw new TypeError("Only a route's own handler can return files.send()");
      return outcome;
    },
    describe({ input, request }, ended) {
      const status = "result" in ended ? ended.result.status : statusOf(ended.error);
      return [`${request.method} ${input.path} ${status}`, { status }];
    },
  };
}
