import type { ScheduleConfig } from "../../base/config/types.generated.ts";
import { asChoice, asId, asOptions, asString, asTime, optional } from "../../base/json/arguments.ts";
import type { Call, HostMethods } from "../../sandbox/call.ts";
import { backfill } from "./backfill.ts";
import type { ScheduleServices } from "./services.ts";
import { inputOf, type Targets, targetOf } from "./targets.ts";
import { timetableOf } from "./timetable.ts";

const LONGEST_NAME = 150;

function grantedName(given: unknown, call: Call): string {
  const name = asId(given, "The schedule's name");
  if (name.length > LONGEST_NAME) throw new RangeError(`A schedule's name may have at most ${LONGEST_NAME} characters`);
  call.policy.require("schedules", name);
  return name;
}

function asSpec(given: unknown): ScheduleConfig {
  const spec = asOptions(given, ["cron", "timezone", "every", "job", "workflow", "input", "catchUp", "overlap"]);
  return {
    cron: optional(spec.cron, "cron", asString),
    timezone: optional(spec.timezone, "timezone", asString),
    every: optional(spec.every, "every", asString),
    job: optional(spec.job, "job", asString),
    workflow: optional(spec.workflow, "workflow", asString),
    input: spec.input,
    catchUp: optional(spec.catchUp, "catchUp", asChoice(["none", "latest", "all"])),
    overlap: optional(spec.overlap, "overlap", asChoice(["skip", "allow"])),
  };
}

export function scheduleMethods(services: ScheduleServices, targets: Targets): HostMethods<"schedules"> {
  const { schedules } = services;
  return {
    "schedules.add": async ([givenName, givenSpec], call) => {
      const name = grantedName(givenName, call);
      const spec = asSpec(givenSpec);
      const target = targetOf(spec);
      // Otherwise a schedule would be a way round the grant.
      call.policy.require(`${target.kind}s`, target.name);
      timetableOf(spec);
      await targets[target.kind].prepare(target.name, inputOf(spec), {});
      await schedules.add(name, spec);
    },
    "schedules.remove": ([name], call) => schedules.remove(grantedName(name, call)),
    "schedules.pause": ([name], call) => schedules.setPaused(grantedName(name, call), true),
    "schedules.resume": ([name], call) => schedules.setPaused(grantedName(name, call), false),
    "schedules.backfill": async ([givenName, span], call) => {
      const { name, spec } = await schedules.require(grantedName(givenName, call));
      const { from, to } = asOptions(span, ["from", "to"]);
      const target = targetOf(spec);
      call.policy.require(`${target.kind}s`, target.name);
      return backfill(services, name, asTime(from, "from"), asTime(to, "to"));
    },
  };
}
