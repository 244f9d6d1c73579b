import type { EffectRegistry } from "../../data/database/effect.ts";
import type { Pipeline } from "../../pipeline/middleware/pipeline.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import type { Background } from "../jobs/background.ts";
import { isInternal } from "../jobs/jobs.ts";
import type { Queue } from "../jobs/policy.ts";
import { MESSAGE_QUEUE } from "./dispatcher.ts";
import { workflowEffect } from "./effect.ts";
import { StepExecutor } from "./executor.ts";
import { workflowMethods } from "./methods.ts";
import { stepReviser } from "./rollout.ts";
import type { WorkflowServices } from "./services.ts";
import { StepHandlers } from "./step-handlers.ts";

const MESSAGES: Queue = {
  name: MESSAGE_QUEUE,
  concurrency: 250,
  lease: 5000,
  throttle: undefined,
  isThrottled: false,
  maxBytes: 2 ** 25,
};

interface Parts {
  readonly sandbox: Sandbox;
  readonly outbox: EffectRegistry;
  readonly pipeline: Pipeline;
  readonly background: Background;
}

export function bind(services: WorkflowServices, { sandbox, outbox, pipeline, background }: Parts): undefined {
  const { log, jobs, workflows, deployments } = services;
  const { config } = services.settings;
  const { runner, attempts, rollout } = background;
  const handlers = new StepHandlers({ config, catalog: jobs.catalog, runner, sandbox, pipeline, deployments });
  const steps = new StepExecutor(workflows, handlers, attempts, rollout, log);
  background.add({
    queue: MESSAGES,
    includes: isInternal,
    execute: steps.execute,
    revise: stepReviser(config, jobs.catalog, rollout),
  });
  sandbox.provide(workflowMethods(workflows, jobs.catalog, config));
  outbox.define({ workflows: workflowEffect(services) });
}
