import { BadRequest } from "../../base/errors/errors.ts";
import { ID_WINDOW_MS } from "../jobs/catalog.ts";
import type { Backfilled } from "./api.ts";
import { bindTargets } from "./bind-targets.ts";
import type { ScheduleServices } from "./services.ts";
import { prepareTick, targetOf, tickId } from "./targets.ts";
import { timetableOf } from "./timetable.ts";

const MAX_TICKS = 10_000;
const SLICE = 200;

/** Starts the work of a schedule's ticks from `from` to `to`, both included. A tick whose job or run is kept is left alone. */
export async function backfill(
  services: ScheduleServices,
  name: string,
  from: number,
  to: number,
): Promise<Backfilled> {
  const { schedules, store, jobs, workflows } = services;
  const { spec } = await schedules.require(name);
  if (from > to) throw new BadRequest("from is later than to");
  const timetable = timetableOf(spec);
  const ticks: number[] = [];
  for (let at = timetable(from - 1); at <= to; at = timetable(at)) {
    if (ticks.push(at) > MAX_TICKS)
      throw new BadRequest(`A backfill may have at most ${MAX_TICKS} ticks. Give a shorter span.`);
  }
  if ((ticks.at(-1) ?? 0) > (await store.now()))
    throw new BadRequest("The span has ticks that are still to come. Give an earlier to.");

  const targets = bindTargets(services);
  const isRun = async (at: number): Promise<boolean> =>
    targetOf(spec).kind === "workflow" && (await workflows.engine.current(tickId(name, at))) !== undefined;
  let started = 0;
  for (let first = 0; first < ticks.length; first += SLICE) {
    const slice = ticks.slice(first, first + SLICE);
    const work = await Promise.all(
      slice.map(async (at) => ((await isRun(at)) ? [] : prepareTick(targets, name, spec, at))),
    );
    // The ids are remembered, so a backfill that was cut off can be run again.
    const added = await jobs.addMany(
      work.flat().map((job) => ({ ...job, spec: { ...job.spec, remember: ID_WINDOW_MS } })),
    );
    started += added.filter(({ duplicate }) => !duplicate).length;
  }
  return { started, duplicates: ticks.length - started };
}
