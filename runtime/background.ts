import type { Logger } from "pino";
import { Attempts } from "./jobs/attempts.ts";
import { isInternal } from "./jobs/jobs.ts";
import { jobMethods } from "./jobs/methods.ts";
import type { Queue } from "./jobs/policy.ts";
import { Runner } from "./jobs/runner.ts";
import type { Executor } from "./jobs/turn.ts";
import type { Onion } from "./middleware/onion.ts";
import type { Role } from "./roles.ts";
import type { Sandbox } from "./sandbox/sandbox.ts";
import { scheduleMethods } from "./schedules/methods.ts";
import { Scheduler } from "./schedules/scheduler.ts";
import type { Services } from "./services.ts";
import { keepTidy } from "./store/tidy.ts";
import { StepExecutor } from "./workflows/executor.ts";
import { workflowMethods } from "./workflows/methods.ts";
import { MESSAGE_QUEUE } from "./workflows/orders.ts";
import { StepHandlers } from "./workflows/step-handlers.ts";

const MESSAGES: Queue = { name: MESSAGE_QUEUE, concurrency: 250, lease: 5000, throttle: undefined, isThrottled: false };

export interface Background {
  start(roles: readonly Role[]): Promise<void>;
  /** Finishes what it holds by `deadline`, or hands it back. */
  stop(deadline: number): Promise<void>;
}

/** The part of an app that no request drives: its workers and its scheduler. */
export function bindBackground(services: Services, sandbox: Sandbox, onion: Onion, log: Logger): Background {
  const {
    store,
    jobs,
    workers,
    workflows,
    schedules,
    targets,
    processes,
    settings: { config },
  } = services;
  const attempts = new Attempts(services.errors, jobs.meters, log);
  const runner = new Runner({ config, catalog: jobs.catalog, sandbox, onion, attempts });
  const handlers = new StepHandlers({ config, catalog: jobs.catalog, runner, sandbox, onion });
  const steps = new StepExecutor(workflows, handlers, attempts, log);
  const execute: Executor = (turn) => (isInternal(turn.job.spec.name) ? steps : runner).execute(turn);
  const scheduler = new Scheduler(schedules, targets, store, log);
  sandbox.provide(jobMethods(jobs, runner));
  sandbox.provide(workflowMethods(workflows, jobs.catalog, config));
  sandbox.provide(scheduleMethods(schedules, targets));
  const stopTidying = keepTidy(store);

  return {
    async start(roles) {
      if (roles.includes("worker")) await workers.start(config, [MESSAGES], store, execute, log);
      if (roles.includes("scheduler")) await scheduler.start();
      await processes.join(roles);
    },
    async stop(deadline) {
      stopTidying();
      await Promise.all([scheduler.stop(deadline), workers.stop(deadline)]);
    },
  };
}
