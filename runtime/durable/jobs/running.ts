import type { Role } from "../../base/roles.ts";
import type { EffectRegistry } from "../../data/database/effect.ts";
import type { Lifecycle } from "../../feature-kit/feature.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import type { Background } from "./background.ts";
import { Backlog } from "./backlog.ts";
import { jobEffect } from "./effect.ts";
import { jobMethods } from "./methods.ts";
import type { JobServices } from "./services.ts";
import { UnworkedQueues } from "./unworked-queues.ts";
import { Upkeep } from "./upkeep.ts";

interface Parts {
  readonly roles: readonly Role[];
  readonly sandbox: Sandbox;
  readonly outbox: EffectRegistry;
  readonly background: Background;
}

export function bind(services: JobServices, { roles, sandbox, outbox, background }: Parts): Lifecycle {
  const { log, store, deployments, jobs, workers } = services;
  sandbox.provide(jobMethods(jobs, background.runner));
  outbox.define({ jobs: jobEffect(jobs) });

  const isWorker = roles.includes("worker");
  const backlog = new Backlog(store, deployments, (job) => background.revise(job), log);
  const unworked = new UnworkedQueues(store.jobs, deployments, isWorker ? workers : undefined, log);
  const revising = new Upkeep(() => backlog.reviseIfDue(), log);
  const checking = new Upkeep(() => unworked.check(), log);
  return {
    async start() {
      if (roles.length === 0) return;
      if (isWorker) await workers.start(background.internalQueues, (attempt) => background.execute(attempt));
      for (const { run } of isWorker ? [checking, revising] : [checking]) {
        deployments.onChange(run);
        void run();
      }
    },
    stop(deadline) {
      for (const part of [backlog, revising, checking]) part.stop();
      return workers.stop(deadline);
    },
  };
}
