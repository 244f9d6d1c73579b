import type { Logger } from "pino";
import { Streams } from "./channels/streams/streams.ts";
import type { Settings } from "./config/inspection.ts";
import { Catalog } from "./jobs/catalog.ts";
import { ErrorLog } from "./jobs/error-log.ts";
import { Jobs } from "./jobs/jobs.ts";
import { Metrics } from "./jobs/metrics.ts";
import { Workers } from "./jobs/workers.ts";
import { Monitor } from "./monitoring/monitor.ts";
import { Readiness } from "./monitoring/readiness.ts";
import { RequestErrors } from "./monitoring/request-errors.ts";
import { Schedules } from "./schedules/schedules.ts";
import { jobTarget, type Targets } from "./schedules/targets.ts";
import { openStore } from "./store/open.ts";
import { Processes } from "./store/processes.ts";
import type { Store } from "./store/store.ts";
import { Validations } from "./validation/validations.ts";
import { Engine } from "./workflows/engine.ts";
import { Dispatcher } from "./workflows/orders.ts";
import { workflowTarget } from "./workflows/target.ts";
import { RunViews } from "./workflows/view.ts";
import { Workflows } from "./workflows/workflows.ts";

/** The parts that act on an app's stored state and run no handler. Commands use them as the app does. */
export interface Services {
  readonly settings: Settings;
  readonly validations: Validations;
  readonly store: Store;
  readonly processes: Processes;
  readonly jobs: Jobs;
  readonly workers: Workers;
  readonly metrics: Metrics;
  readonly errors: ErrorLog;
  readonly workflows: Workflows;
  readonly streams: Streams;
  readonly schedules: Schedules;
  readonly targets: Targets;
  readonly monitor: Monitor;
  readonly readiness: Readiness;
  readonly requestErrors: RequestErrors;
}

export async function openServices(settings: Settings, log: Logger, opened?: Store): Promise<Services> {
  const { config } = settings;
  const validations = new Validations(config.validations);
  const store = opened ?? (await openStore(settings, log));
  const processes = new Processes(store.records);
  const workers = new Workers();
  const jobs = new Jobs(new Catalog(config, validations), store.jobs, workers);
  const engine = new Engine(store.records, new Dispatcher(config, jobs.catalog));
  const workflows = new Workflows(config, validations, engine, new RunViews(store));
  return {
    ...{ settings, validations, store, processes, jobs, workers, workflows },
    metrics: new Metrics(config, store.jobs, processes, jobs.meters, workers),
    streams: new Streams(config, store, processes),
    errors: new ErrorLog(store.logs),
    requestErrors: new RequestErrors(store.logs),
    monitor: new Monitor(config.monitoring, processes, jobs.meters),
    readiness: new Readiness(log),
    schedules: new Schedules(config.schedules, store),
    targets: { job: jobTarget(jobs), workflow: workflowTarget(workflows, store.jobs) },
  };
}
