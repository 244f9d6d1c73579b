import { randomUUID } from "node:crypto";
import {
  type AdminPart,
  type AdminRequest,
  count,
  type Endpoint,
  flag,
  having,
  listOf,
  object,
  orNull,
  text,
  time,
} from "../../feature-kit/admin.ts";
import { postedTime } from "../jobs/posted-time.ts";
import { isoTime } from "../jobs/view.ts";
import { backfill } from "./backfill.ts";
import { bindTargets } from "./bind-targets.ts";
import type { ScheduleServices } from "./services.ts";
import { inputOf, targetOf } from "./targets.ts";
import { timetableOf } from "./timetable.ts";

export async function listSchedules({ schedules, store }: ScheduleServices): Promise<{ name: string }[]> {
  const [all, now] = await Promise.all([schedules.all(), store.now()]);
  return all
    .sort((a, b) => a.name.localeCompare(b.name))
    .map(({ name, spec, declared, paused = false, last }) => ({
      name,
      declared,
      paused,
      ...spec,
      last: last ? { at: isoTime(last.at), id: last.id } : null,
      next: paused ? null : isoTime(timetableOf(spec)(now)),
    }));
}

async function runNow(services: ScheduleServices, { params, requestId }: AdminRequest): Promise<object> {
  const schedule = await services.schedules.require(params.name);
  const { kind, name } = targetOf(schedule.spec);
  const id = randomUUID();
  const jobs = await bindTargets(services)[kind].prepare(name, inputOf(schedule.spec), { id, requestId });
  await services.store.jobs.add(jobs);
  return { kind, id };
}

const pausing = (verb: string, paused: boolean, summary: string): Endpoint<ScheduleServices> => ({
  method: "POST",
  path: `/schedules/:name/${verb}`,
  summary,
  answer: having({ name: text, paused: flag }),
  async run({ schedules }, { params: { name } }: AdminRequest) {
    await schedules.setPaused(name, paused);
    return { name, paused };
  },
});

const SCHEDULE = having(
  { name: text, declared: flag, paused: flag, last: orNull(having({ at: time }, { id: text })), next: orNull(time) },
  { cron: text, every: text, timezone: text, job: text, workflow: text, input: {} },
);

const endpoints: readonly Endpoint<ScheduleServices>[] = [
  {
    method: "GET",
    path: "/schedules",
    summary: "Lists the schedules, with their last and next times",
    answer: listOf(SCHEDULE),
    run: listSchedules,
  },
  {
    method: "POST",
    path: "/schedules/:name/run",
    summary: "Starts a schedule's work now, and leaves its timetable as it is",
    answer: having({ kind: text, id: text }),
    status: 201,
    run: runNow,
  },
  pausing("pause", true, "Stops a schedule from firing"),
  pausing("resume", false, "Lets a paused schedule go on, from its next tick"),
  {
    method: "POST",
    path: "/schedules/:name/backfill",
    summary: "Starts the work of a schedule's ticks in a span of the past",
    answer: having({ started: count, duplicates: count }),
    body: { ...object({ from: time, to: time }), required: ["from", "to"] },
    run: (services, { params, body }: AdminRequest<unknown, { from: string; to: string }>) =>
      backfill(services, params.name, postedTime(body.from, "from"), postedTime(body.to, "to")),
  },
];

export const admin: AdminPart<ScheduleServices> = { position: 40, endpoints };
