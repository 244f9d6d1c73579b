import { Released } from "../../base/errors/stopped.ts";
import type { Json } from "../../base/json/json.ts";
import type { Lease } from "../../data/store/job-store.ts";
import type { EntryPoint, Work } from "../../pipeline/middleware/work.ts";
import { queueLane } from "../../sandbox/call.ts";

import type { Slot } from "./claimed-attempt.ts";

/** A job or a step on its way to its handler. */
export interface JobWork extends Work {
  readonly input: Json;
  /** Absent when it is run in place. */
  readonly lease?: Lease | undefined;
  /** In a batch: those of all its jobs. */
  readonly leases?: readonly Lease[] | undefined;
  readonly slot?: Slot | undefined;
  /** In a batch: what was given to `ctx.job.failItem`, by index. */
  readonly failedItems?: Map<number, Error>;
  /** Shared by every layer. `release` is the delay that was given to `ctx.job.release`. */
  readonly progress: { hasStarted: boolean; release: number | undefined; holdsQueue?: boolean };
  /** How long it was ready before it was claimed, as far as that counts towards its expiry. */
  readonly waited?: number;
  /** For a compensation: the JSON of the output that it undoes. */
  readonly undoes?: string | undefined;
  /** How many calls of `jobs.run` it is inside. */
  readonly depth?: number;
}

export type Perform = (work: JobWork) => Promise<Json>;

export const isJobWork = (work: object): work is JobWork => "progress" in work;

/** Notes that the work has got past its middleware, to its handler. */
export function started(work: JobWork): JobWork {
  work.progress.hasStarted = true;
  return work;
}

export function queuedEntryPoint(kind: "job" | "step", name: string, queue: string): EntryPoint<JobWork, Json> {
  return {
    kind,
    name,
    queue,
    lane: queueLane(queue),
    serializeResult: (result) => result,
    parseResult: (answer) => answer,
    describe(_work, ended) {
      const outcome = "result" in ended ? "completed" : ended.error instanceof Released ? "released" : "failed";
      return [`${kind} ${name} ${outcome}`, { outcome }];
    },
  };
}
