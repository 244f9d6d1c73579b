import type { Duration } from "../../sandbox/api.ts";
import type { JobInput, Jobs } from "../jobs/api.ts";
import type { WorkflowInput, Workflows } from "../workflows/api.ts";

export type ScheduleTiming = { cron: string; timezone?: string } | { every: Duration };

export type ScheduleTarget =
  | { [Name in keyof Jobs]: { job: Name; input?: JobInput<Name> } }[keyof Jobs]
  | { [Name in keyof Workflows]: { workflow: Name; input?: WorkflowInput<Name> } }[keyof Workflows];

export type ScheduleSpec = ScheduleTiming &
  ScheduleTarget & { catchUp?: "none" | "latest" | "all"; overlap?: "skip" | "allow" };

export interface Backfilled {
  started: number;
  /** The ticks that have a job or a run already. */
  duplicates: number;
}

export interface Context {
  readonly schedules: {
    /** Adds a schedule, or replaces the one of that name. It lasts until it is removed. */
    add(name: string, spec: ScheduleSpec): Promise<void>;
    /** Gives whether there was one. */
    remove(name: string): Promise<boolean>;
    /** It fires no tick until it is resumed, and makes up for none then. */
    pause(name: string): Promise<void>;
    resume(name: string): Promise<void>;
    /** Starts the work of its ticks in a span of the past, both ends included. */
    backfill(name: string, span: { from: Date | string | number; to: Date | string | number }): Promise<Backfilled>;
  };
}
