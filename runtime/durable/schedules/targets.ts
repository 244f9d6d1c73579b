import type { ScheduleConfig } from "../../base/config/types.generated.ts";
import type { NewJob } from "../../data/store/job-store.ts";
import type { JobOptions } from "../jobs/catalog.ts";

/** A kind of work that a schedule can start. */
export interface Target {
  /** Checks the name and the input. Gives the job that starts the work, which the tick adds as it is recorded. */
  prepare(name: string, input: unknown, options: JobOptions): Promise<NewJob[]>;
  isUnfinished(id: string): Promise<boolean>;
}

export type Targets = Readonly<Record<"job" | "workflow", Target>>;

export function targetOf(spec: ScheduleConfig): { kind: keyof Targets; name: string } {
  const name = spec.job ?? spec.workflow;
  if (name === undefined || (spec.job && spec.workflow))
    throw new TypeError("A schedule needs either a job or a workflow");
  return { kind: spec.job ? "job" : "workflow", name };
}

/** Validation fills defaults in, so each use gets a copy. */
export const inputOf = ({ input }: ScheduleConfig): unknown =>
  input === undefined || input === null ? {} : structuredClone(input);

export const tickId = (schedule: string, at: number): string => `${schedule}@${new Date(at).toISOString()}`;

export function prepareTick(targets: Targets, schedule: string, spec: ScheduleConfig, at: number): Promise<NewJob[]> {
  const { kind, name } = targetOf(spec);
  return targets[kind].prepare(name, inputOf(spec), {
    id: tickId(schedule, at),
    scheduledFor: new Date(at).toISOString(),
  });
}
