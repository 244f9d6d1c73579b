import { randomUUID } from "node:crypto";
import { Released, Stopped } from "../../base/errors/stopped.ts";
import { fromWire, type WireError } from "../../base/errors/wire.ts";
import {
  asDuration,
  asId,
  asInteger,
  asList,
  asOptions,
  asRecord,
  asStorable,
  asString,
  asTime,
  optional,
} from "../../base/json/arguments.ts";
import { Json } from "../../base/json/json.ts";
import { originOf } from "../../base/logging/origin.ts";
import { APPLIES_IN, isWaiting } from "../../data/store/job-store.ts";
import type { Call, HostMethods } from "../../sandbox/call.ts";
import { Cancellation } from "../../sandbox/cancellation.ts";
import type { JobStatus } from "./api.ts";
import type { JobOptions } from "./catalog.ts";
import { isJobWork, type JobWork } from "./job-work.ts";
import { isInternal, type Jobs } from "./jobs.ts";
import type { Runner } from "./runner.ts";

const MAX_MANY = 100_000;
const MAX_RUN_DEPTH = 8;

const SHARED_OPTIONS = ["delay", "at", "priority", "queue", "retries"] as const;

function timeOf({ delay, at }: { delay?: unknown; at?: unknown }): Pick<JobOptions, "delay" | "at"> {
  if (delay !== undefined && at !== undefined) throw new TypeError("Give either delay or at, not both");
  return { delay: optional(delay, "delay", asDuration), at: optional(at, "at", asTime) };
}

export function jobOptions(given: unknown, call: Call, allowId = true): JobOptions {
  const options = asOptions(given, allowId ? [...SHARED_OPTIONS, "id"] : SHARED_OPTIONS);
  return {
    ...timeOf(options),
    priority: optional(options.priority, "priority", (value, name) => asInteger(value, name, 0, 100)),
    queue: optional(options.queue, "queue", asString),
    retries: optional(options.retries, "retries", (value, name) => asInteger(value, name, 0, 1000)),
    id: optional(options.id, "id", asId),
    ...originOf(call.options.logFields),
  };
}

export function grantedJob(given: unknown, call: Call): string {
  const name = asString(given, "The job's name");
  call.policy.require("jobs", name);
  return name;
}

export function asInputs(given: unknown): unknown[] {
  const inputs = asList(given, "inputs");
  if (inputs.length > MAX_MANY) throw new RangeError(`At most ${MAX_MANY} inputs can be given at a time`);
  return inputs;
}

function workOf({ options }: Call): JobWork {
  if (isJobWork(options)) return options;
  throw new TypeError("ctx.job can be used only until the job's handler returns");
}

async function runInPlace(jobs: Jobs, runner: Runner, name: string, input: unknown, call: Call): Promise<Json> {
  const depth = (isJobWork(call.options) ? (call.options.depth ?? 0) : 0) + 1;
  if (depth > MAX_RUN_DEPTH) throw new RangeError(`jobs.run may be nested at most ${MAX_RUN_DEPTH} deep`);
  const kind = jobs.catalog.get(name);
  if (kind.declared.approval) throw new TypeError(`${name} needs approval, so it cannot be run in place. Enqueue it.`);
  await kind.check(input);
  if (call.stopped) throw call.stopped;
  const id = randomUUID();
  const cancellation = new Cancellation();
  const release = call.onEnd(() => call.stopped && cancellation.cancel(call.stopped));
  const logFields = { ...originOf(call.options.logFields), job: name, jobId: id };
  const json = new Json(asStorable(input, "A job's input"));
  try {
    return await runner.performer(kind)({
      input: json,
      logFields,
      cancellation,
      depth,
      context: { job: { id, attempt: 1, name, queue: kind.declared.queue, priority: kind.declared.priority ?? 0 } },
      progress: { hasStarted: false, release: undefined },
    });
  } catch (error) {
    // Thrown on as it is, it would release the caller.
    throw error instanceof Released
      ? new Stopped("unavailable", `${name} asked to be released, but is being run in place`)
      : error;
  } finally {
    release();
  }
}

export function jobMethods(jobs: Jobs, runner: Runner): HostMethods<"jobs" | "job"> {
  const visible = async (id: unknown, call: Call): Promise<JobStatus | undefined> => {
    if (!call.policy.granted("jobs")) call.policy.require("jobs");
    const job = await jobs.get(asId(id, "id"));
    if (job) call.policy.require("jobs", job.name);
    return job;
  };
  return {
    "jobs.enqueue": ([name, input, options], call) =>
      jobs.enqueue(grantedJob(name, call), input, jobOptions(options, call)),
    "jobs.enqueueMany": ([name, inputs, options], call) =>
      jobs.enqueueMany(grantedJob(name, call), asInputs(inputs), jobOptions(options, call, false)),
    "jobs.run": ([name, input], call) => runInPlace(jobs, runner, grantedJob(name, call), input, call),
    "jobs.get": ([id], call) => visible(id, call),
    "jobs.cancel": async ([id], call) => {
      const job = await visible(id, call);
      const state = job && !isInternal(job.name) ? await jobs.store.act("cancel", job.id) : undefined;
      return state !== undefined && APPLIES_IN.cancel.includes(state);
    },
    "jobs.reschedule": async ([id, given], call) => {
      const job = await visible(id, call);
      const time = timeOf(asOptions(given, ["delay", "at"]));
      const state = job && !isInternal(job.name) ? await jobs.store.reschedule(job.id, time) : undefined;
      return state !== undefined && isWaiting(state);
    },
    "job.progress": async ([value], call) => {
      const { lease, leases = lease ? [lease] : [] } = workOf(call);
      const progress = asStorable(value, "Progress");
      await Promise.all(leases.map((lease) => jobs.store.updateProgress(lease, progress)));
    },
    "job.release": ([delay, holdsQueue], call) => {
      const { progress } = workOf(call);
      progress.release = asDuration(delay, "delay");
      progress.holdsQueue = holdsQueue === true;
    },
    "job.failItem": ([index, error], call) => {
      const failure = fromWire(asRecord(error, "error") as unknown as WireError);
      workOf(call).failedItems?.set(asInteger(index, "index"), failure);
    },
  };
}
