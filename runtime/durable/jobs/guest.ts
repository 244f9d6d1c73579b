import { milliseconds } from "../../base/config/units.ts";
import { Released } from "../../base/errors/stopped.ts";
import { toWire } from "../../base/errors/wire.ts";
import type { TransactionalFeature } from "../../data/database/guest.ts";
import type { GuestCall } from "../../sandbox/guest/call.ts";
import { boundToCall } from "../../sandbox/guest/context.ts";
import { exactJson } from "../../sandbox/guest/exact-json.ts";
import { callHost, notifyHost, rejectOnThrow } from "../../sandbox/guest/host.ts";
import type { RunningJob } from "./api.ts";
import { outputJson } from "./output-guest.ts";

function release(call: GuestCall, delay = "0s", options: { holdQueue?: boolean } = {}): never {
  const wait = typeof delay === "string" ? milliseconds(delay) : Number.NaN;
  if (Number.isNaN(wait)) throw new TypeError('release takes a duration with a unit, such as "30s"');
  const { holdQueue = false, ...others } = options;
  if (typeof holdQueue !== "boolean" || Object.keys(others).length > 0)
    throw new TypeError("release has one option, holdQueue: true");
  // The host is told as well, so that a `catch` in the handler cannot undo it.
  notifyHost(call, "job.release", delay, holdQueue);
  throw new Released(wait);
}

function failItem(call: GuestCall, index: number, error: unknown): void {
  const count = call.context.job?.ids?.length;
  if (count === undefined) throw new TypeError("failItem is for a job with batch. Throw the error instead.");
  if (!Number.isInteger(index) || index < 0 || index >= count)
    throw new RangeError(`failItem takes an index from 0 to ${count - 1}`);
  if (!call.isRunning) throw new TypeError("failItem can be used only until the job's handler returns");
  notifyHost(call, "job.failItem", index, toWire(typeof error === "string" ? new Error(error) : error));
}

const jobsFor = (call: GuestCall): object => ({
  enqueue: rejectOnThrow((name: string, input: unknown = {}, options?: object) =>
    callHost(call, "jobs.enqueue", name, exactJson(input, "input"), options),
  ),
  enqueueMany: rejectOnThrow((name: string, inputs: unknown[], options?: object) =>
    callHost(call, "jobs.enqueueMany", name, exactJson(inputs, "inputs"), options),
  ),
  run: rejectOnThrow((name: string, input: unknown = {}) =>
    callHost(call, "jobs.run", name, exactJson(input, "input")),
  ),
  get: (id: string) => callHost(call, "jobs.get", id),
  cancel: (id: string) => callHost(call, "jobs.cancel", id),
  reschedule: (id: string, time: object) => callHost(call, "jobs.reschedule", id, time),
});

function runningJob(call: GuestCall): RunningJob | undefined {
  const { job } = call.context;
  if (!job) return undefined;
  return {
    id: job.id,
    attempt: job.attempt,
    name: job.name,
    queue: job.queue,
    priority: job.priority,
    scheduledFor: job.scheduledFor,
    ids: job.ids ?? [job.id],
    progress: rejectOnThrow((value: unknown) => callHost(call, "job.progress", exactJson(value, "progress"))),
    release: (delay, options) => release(call, delay, options),
    failItem: (index, error) => failItem(call, index, error),
  };
}

const jobsCapability = boundToCall({ jobs: jobsFor, job: runningJob });

export const jobsGuest: TransactionalFeature = {
  capabilities: [jobsCapability],
  outputJson,
  inTransaction: (defer) => ({
    jobs: {
      enqueue: async (name: string, input: unknown, options?: object) =>
        defer("jobs", "one", name, exactJson(input === undefined ? {} : input, "input"), options),
      enqueueMany: async (name: string, inputs: unknown[], options?: object) =>
        defer("jobs", "many", name, exactJson(inputs, "inputs"), options),
    },
  }),
};
