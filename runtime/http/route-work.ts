import type { FastifyRequest } from "fastify";
import type { Site, Work } from "../middleware/work.ts";
import { isRecord } from "../sandbox/arguments.ts";
import { Json } from "../sandbox/call.ts";
import type { RouteInput } from "./input.ts";
import { checkedHeaders, type Headers, type Outcome, outcomeOf } from "./outcome.ts";
import { statusOf } from "./problem.ts";
import type { RouteDeclaration } from "./route-table.ts";

export interface RouteWork extends Work {
  readonly request: FastifyRequest;
  readonly input: RouteInput;
  readonly logFields: { readonly route: string; requestId: string };
  /** Sent with whatever the answer turns out to be, an error included. */
  readonly headers: Headers;
  /** The body is read and validated once, however often middleware tries what is inside it. */
  readonly once: { input: Promise<RouteInput> | undefined };
}

/** Whether a middleware's answer has the shape that `next` gives, rather than being data to send. */
function asOutcome(answer: unknown): Outcome | undefined {
  if (!isRecord(answer)) return undefined;
  const { status, headers, data, ...others } = answer;
  const isStatus = typeof status === "number" && Number.isInteger(status) && status >= 200 && status <= 599;
  return isStatus && Object.keys(others).length === 0
    ? { status, headers: checkedHeaders(headers), data: Json.of(data) }
    : undefined;
}

export function routeSite({ key, method }: RouteDeclaration): Site<RouteWork, Outcome> {
  return {
    kind: "route",
    name: key,
    show: ({ status, headers = {}, data }) =>
      new Json(`{"status":${status},"headers":${JSON.stringify(headers)}${data.text && `,"data":${data.text}`}}`),
    adopt: (answer, { request }) =>
      (answer.isTagged ? undefined : asOutcome(answer.parse())) ??
      outcomeOf(answer, { status: undefined, method, protocol: request.protocol }),
    describe({ input }, ended) {
      const status = "result" in ended ? ended.result.status : statusOf(ended.error);
      return [`${input.method} ${input.path} ${status}`, { status }];
    },
  };
}
