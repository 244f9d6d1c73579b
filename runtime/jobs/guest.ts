import { milliseconds } from "../config/units.ts";
import { Released } from "../errors/stopped.ts";
import { callOf } from "../sandbox/guest/context.ts";
import { exactJson } from "../sandbox/guest/exact-json.ts";
import { ask, rejecting, relay, tell, wasRefused } from "../sandbox/guest/host.ts";
import type { RunningJob } from "./api.ts";

const progress = rejecting((value: unknown) => ask<void>("job.progress", exactJson(value, "progress")));

function release(delay = "0s"): never {
  const wait = typeof delay === "string" ? milliseconds(delay) : Number.NaN;
  if (Number.isNaN(wait)) throw new TypeError('release takes a duration with a unit, such as "30s"');
  // The host is told as well, so that a `catch` in the handler cannot undo it.
  tell("job.release", delay);
  throw new Released(wait);
}

/** Noting the caller is a tenth of the time until the job starts. So it stops after this many, until one has failed. */
const TRACED_ENQUEUES = 100;
let enqueues = 0;

function enqueue(name: string, input: unknown = {}, options?: object): Promise<unknown> {
  const send = ++enqueues > TRACED_ENQUEUES && !wasRefused("jobs.enqueue") ? relay : ask;
  return send("jobs.enqueue", name, exactJson(input, "input"), options);
}

const jobs = {
  enqueue: rejecting(enqueue),
  enqueueMany: rejecting((name: string, inputs: unknown[], options?: object) =>
    ask("jobs.enqueueMany", name, exactJson(inputs, "inputs"), options),
  ),
  run: rejecting((name: string, input: unknown = {}) => ask("jobs.run", name, exactJson(input, "input"))),
  get: (id: string) => ask("jobs.get", id),
  cancel: (id: string) => ask("jobs.cancel", id),
};

export const jobsCapability = {
  jobs,
  get job(): RunningJob | undefined {
    const job = callOf(this).context.job as Pick<RunningJob, "id" | "attempt"> | undefined;
    return job && { id: job.id, attempt: job.attempt, progress, release };
  },
};
