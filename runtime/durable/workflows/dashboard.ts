import type { DashboardPart, Page } from "../../feature-kit/dashboard.ts";
import { RUN_STATES } from "./admin.ts";
import type { RunEvent, RunStatus } from "./api.ts";
import { isOver } from "./run.ts";
import { barOf, drawingOf } from "./run-graph.ts";
import type { WorkflowServices } from "./services.ts";

const MOST_EVENTS_SHOWN = 200;

const runs: Page<WorkflowServices> = {
  title: "Workflows",
  async load(_services, query, callAdmin) {
    const page = await callAdmin<object>("GET /runs", { query: { ...query, limit: "25" } });
    return { isLive: true, states: RUN_STATES, ...page };
  },
};

const run: Page<WorkflowServices> = {
  title: "Run",
  under: "runs",
  async load(services, { id = "" }, callAdmin) {
    const [status, events] = await Promise.all([
      callAdmin<RunStatus>("GET /runs/:id/tree", { params: { id } }),
      callAdmin<RunEvent[]>("GET /runs/:id/history", { params: { id } }),
    ]);
    const drawing = drawingOf(status);
    const declared = services.settings.config.workflows[status.workflow]?.steps ?? {};
    const signals = drawing.nodes.flatMap(({ name, finishedAt }) => (finishedAt ? [] : (declared[name]?.signal ?? [])));
    return {
      isLive: !isOver(status),
      run: status,
      drawing,
      steps: drawing.nodes.map((step) => ({ ...step, bar: barOf(status, step) })),
      signals: status.state === "running" ? [...new Set(signals)] : [],
      isStuck: isOver(status) && drawing.nodes.some(({ state }) => state === "compensationFailed"),
      events: events.slice(-MOST_EVENTS_SHOWN),
    };
  },
};

export const dashboard: DashboardPart<WorkflowServices> = {
  position: 50,
  pages: { runs, run },
  actions: {
    signal: { call: "POST /runs/:id/signals/:name", notice: "The signal was sent." },
    cancelRun: { call: "POST /runs/:id/cancel", notice: "The run was cancelled." },
    retryRun: { call: "POST /runs/:id/retry", notice: "The run is being retried." },
    retryLatest: {
      call: "POST /runs/:id/retry",
      body: () => ({ latest: true }),
      notice: "The run is being retried on the latest graph.",
    },
    compensate: { call: "POST /runs/:id/compensate", notice: "The failed compensations will run again." },
  },
  views: new URL("views/", import.meta.url),
};
