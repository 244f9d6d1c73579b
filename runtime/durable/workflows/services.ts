import type { JobServices } from "../jobs/services.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Engine } from "./engine.ts";
import { declareWorkflows } from "./rollout.ts";
import { RunViews } from "./view.ts";
import { Workflows } from "./workflows.ts";

export interface AddedServices {
  readonly workflows: Workflows;
}

export type WorkflowServices = JobServices & AddedServices;

export function open({ settings: { config }, store, validations, jobs, deployments }: JobServices): AddedServices {
  declareWorkflows(deployments, config, validations);
  const engine = new Engine(store.records, new Dispatcher(config, jobs.catalog));
  return { workflows: new Workflows(config, validations, engine, new RunViews(store)) };
}
