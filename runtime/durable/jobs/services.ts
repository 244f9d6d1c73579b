import type { StoreServices } from "../../data/store/services.ts";
import type { ValidationServices } from "../../pipeline/validation/services.ts";
import { Catalog } from "./catalog.ts";
import { ErrorLog } from "./error-log.ts";
import { Jobs } from "./jobs.ts";
import { Metrics } from "./metrics.ts";
import { declareJobs } from "./rollout.ts";
import { Workers } from "./workers.ts";

export interface AddedServices {
  readonly jobs: Jobs;
  readonly workers: Workers;
  readonly metrics: Metrics;
  readonly errors: ErrorLog;
}

export type JobServices = StoreServices & ValidationServices & AddedServices;

export function open({
  settings: { config },
  store,
  log,
  processes,
  deployments,
  validations,
}: StoreServices & ValidationServices): AddedServices {
  const workers = new Workers(config, store, log);
  const jobs = new Jobs(new Catalog(config, validations), store.jobs, workers);
  declareJobs(deployments, jobs.catalog, config);
  const metrics = new Metrics(config, store.jobs, processes, jobs.meters, workers);
  return { jobs, workers, metrics, errors: new ErrorLog(store.logs) };
}
