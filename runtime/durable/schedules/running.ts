import type { Role } from "../../base/roles.ts";
import type { Lifecycle } from "../../feature-kit/feature.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import { bindTargets } from "./bind-targets.ts";
import { scheduleMethods } from "./methods.ts";
import { Scheduler } from "./scheduler.ts";
import type { ScheduleServices } from "./services.ts";

interface Parts {
  readonly roles: readonly Role[];
  readonly sandbox: Sandbox;
}

export function bind(services: ScheduleServices, { roles, sandbox }: Parts): Lifecycle | undefined {
  const { schedules, store, deployments, log } = services;
  const targets = bindTargets(services);
  sandbox.provide(scheduleMethods(services, targets));
  if (!roles.includes("scheduler")) return undefined;
  const scheduler = new Scheduler(schedules, targets, store, deployments, log);
  return {
    start: () => scheduler.start(),
    stop: (deadline) => scheduler.stop(deadline),
    onClockJump: () => scheduler.fireDue(),
  };
}
