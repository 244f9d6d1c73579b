import { asId, optional } from "../../base/json/arguments.ts";
import { type AdminPart, type AdminRequest, type Endpoint, object, pageLimit, text } from "../../feature-kit/admin.ts";
import type { IncomingEvent } from "./run.ts";
import type { WorkflowServices } from "./services.ts";

type Params = AdminRequest["params"] & { readonly step: string; readonly need: string };

export const RUN_STATES = ["running", "compensating", "completed", "failed", "cancelled"];

const viewing = (path: string, view: "get" | "tree" | "history", summary: string): Endpoint<WorkflowServices> => ({
  method: "GET",
  path: `/runs/:id${path}`,
  summary,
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
