import { milliseconds } from "../../base/config/units.ts";
import { Released } from "../../base/errors/stopped.ts";
import type { TransactionalFeature } from "../../data/database/guest.ts";
import type { GuestCall } from "../../sandbox/guest/call.ts";
import { boundToCall } from "../../sandbox/guest/context.ts";
import { exactJson } from "../../sandbox/guest/exact-json.ts";
import { callHost, notifyHost, rejectOnThrow } from "../../sandbox/guest/host.ts";
import type { RunningJob } from "./api.ts";
import { outputJson } from "./output-guest.ts";

function release(call: GuestCall, delay = "0s"): never {
  const wait = typeof delay === "string" ? milliseconds(delay) : Number.NaN;
  if (Number.isNaN(wait)) throw new TypeError('release takes a duration with a unit, such as "30s"');
  // The host is told as well, so that a `catch` in the handler cannot undo it.
  notifyHost(call, "job.release", delay);
  throw new Released(wait);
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
});

function runningJob(call: GuestCall): RunningJob | undefined {
  const { job } = call.context;
  if (!job) return undefined;
  return {
    id: job.id,
    attempt: job.attempt,
    progress: rejectOnThrow((value: unknown) => callHost(call, "job.progress", exactJson(value, "progress"))),
    release: (delay) => release(call, delay),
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
