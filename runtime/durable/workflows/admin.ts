import { asId, optional } from "../../base/json/arguments.ts";
import {
  type AdminPart,
  type AdminRequest,
  count,
  type Endpoint,
  flag,
  having,
  listOf,
  mapOf,
  object,
  oneOfWords,
  orNull,
  pageLimit,
  text,
  time,
} from "../../feature-kit/admin.ts";
import { ERROR } from "../jobs/answers.ts";
import type { IncomingEvent } from "./run.ts";
import type { WorkflowServices } from "./services.ts";

type Params = AdminRequest["params"] & { readonly step: string; readonly need: string };

export const RUN_STATES = ["running", "compensating", "completed", "failed", "cancelled"];

const TIMES = { createdAt: time, finishedAt: orNull(time) };
const STEP = having(
  {
    state: text,
    needs: listOf(text),
    attempts: count,
    output: {},
    error: orNull(ERROR),
    startedAt: orNull(time),
    finishedAt: orNull(time),
  },
  {
    items: having({ total: count, done: count }),
    failures: listOf(having({ index: count, error: ERROR })),
    rounds: count,
    child: text,
    children: listOf({ type: "object", description: "A run, in this same shape" }),
  },
);
const RUN_SUMMARY = { id: text, workflow: text, state: oneOfWords(RUN_STATES), ...TIMES };
const RUN_FIELDS = {
  ...RUN_SUMMARY,
  input: {},
  output: {},
  error: orNull(ERROR),
  steps: mapOf(STEP),
  parent: orNull(text),
};
const RUN = having(RUN_FIELDS);
const EVENT = having(
  { event: text, runId: text, workflow: text, at: time },
  { step: text, output: {}, error: ERROR, signal: text, data: {} },
);

const viewing = (path: string, view: "get" | "tree" | "history", summary: string): Endpoint<WorkflowServices> => ({
  method: "GET",
  path: `/runs/:id${path}`,
  summary,
  answer: view === "history" ? listOf(EVENT) : RUN,
  run: ({ workflows }, { params }: AdminRequest) => workflows.require(view, params.id),
});

const asking = (
  path: string,
  summary: string,
  eventOf: (params: Params, body: { reason?: string }) => IncomingEvent,
): Endpoint<WorkflowServices> => ({
  method: "POST",
  path: `/runs/:id${path}`,
  summary,
  answer: RUN,
  async run({ workflows }, { params, body }: { params: Params; body: { reason?: string } }) {
    await workflows.intervene(params.id, eventOf(params, body));
    return workflows.require("get", params.id);
  },
});

const endpoints: readonly Endpoint<WorkflowServices>[] = [
  {
    method: "POST",
    path: "/workflows/:name",
    summary: "Starts a run",
    answer: having({ id: text }, { duplicate: flag }),
    body: object({ input: {}, id: text }),
    status: 201,
    run: (
      { workflows },
      { params, body: { input = {}, id }, requestId }: AdminRequest<unknown, { input?: unknown; id?: string }>,
    ) => workflows.start(params.name, input, { id: optional(id, "id", asId), requestId }),
  },
  {
    method: "GET",
    path: "/runs",
    summary: "Lists runs, the newest first",
    answer: having({ runs: listOf(having(RUN_SUMMARY)), cursor: orNull(text) }),
    query: object({
      state: { type: "string", enum: RUN_STATES },
      limit: pageLimit(1000),
      cursor: { type: "string", pattern: "^\\d{1,15}$" },
    }),
    run: ({ workflows }, { query }: AdminRequest<{ limit: number }>) => workflows.views.list(query),
  },
  viewing("", "get", "Shows a run"),
  viewing("/tree", "tree", "Shows a run with its child runs"),
  viewing("/history", "history", "Lists a run's events"),
  {
    method: "POST",
    path: "/runs/:id/signals/:name",
    summary: "Sends a signal, whose data is the body",
    answer: having({ ...RUN_FIELDS, delivered: flag }),
    body: {},
    async run({ workflows }, { params, body }: AdminRequest) {
      const report = await workflows.signal(params.id, params.name, body);
      return { ...(await workflows.require("get", params.id)), ...report };
    },
  },
  asking("/cancel", "Cancels a run and its children", () => ({ type: "cancel" })),
  {
    method: "POST",
    path: "/runs/:id/retry",
    summary: "Runs a failed run's failed and compensated steps again. With `latest`, on the graph that is deployed now",
    answer: RUN,
    body: object({ latest: { type: "boolean" } }),
    async run({ workflows }, { params, body }: AdminRequest<unknown, { latest?: boolean }>) {
      await workflows.retry(params.id, body.latest);
      return workflows.require("get", params.id);
    },
  },
  asking("/compensate", "Tries a run's failed compensations again", () => ({ type: "compensate" })),
  {
    ...asking("/steps/:step/fail", "Fails a step and everything below it", ({ step }, { reason }) => ({
      type: "fail",
      step,
      reason,
    })),
    body: object({ reason: { type: "string", maxLength: 1000 } }),
  },
  asking("/steps/:step/needs/:need/remove", "Stops a step from waiting for another", ({ step, need }) => ({
    type: "removeDependency",
    step,
    need,
  })),
  asking("/steps/:step/needs/:need/ignore", "The same, and lets the other fail", ({ step, need }) => ({
    type: "ignoreDependency",
    step,
    need,
  })),
  asking("/steps/:step/detach", "Lets a step's child runs go on alone", ({ step }) => ({ type: "detach", step })),
];

export const admin: AdminPart<WorkflowServices> = { position: 30, endpoints };
