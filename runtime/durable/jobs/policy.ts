import type { Config, JobConfig, JobDefaultsConfig, ThrottleConfig } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import type { Throttle } from "../../data/store/job-store.ts";
import { SandboxPolicy } from "../../sandbox/policy.ts";

/** What becomes of a job after an attempt. */
export interface JobPolicy {
  readonly retries: number;
  readonly backoff: {
    readonly doubles: boolean;
    readonly delay: number;
    readonly max: number;
    readonly jitter: boolean;
  };
  readonly keepCompleted: number;
  readonly keepDead: number;
}

export interface Queue {
  readonly name: string;
  readonly concurrency: number;
  readonly lease: number;
  readonly throttle: Throttle | undefined;
  /** Whether the queue, or any job that is declared on it, has a throttle. */
  readonly isThrottled: boolean;
  /** A worker claims no more while the inputs that it holds are this large together. */
  readonly maxBytes: number;
}

const JITTER = 0.25;
/** A sandbox has an input as text and as a value, and needs room to work on it. */
const MEMORY_PER_INPUT_BYTE = 6;

export function withDefaults<T extends JobDefaultsConfig>(
  declared: T,
  defaults: JobDefaultsConfig,
): T & JobDefaultsConfig {
  return {
    ...defaults,
    ...declared,
    backoff: { ...defaults.backoff, ...declared.backoff },
    keep: { ...defaults.keep, ...declared.keep },
  };
}

export function policyOf({ retries = 3, backoff = {}, keep = {} }: JobDefaultsConfig): JobPolicy {
  const { type, delay = "1s", max, jitter = true } = backoff;
  const { completed = "1h", dead = "7d" } = keep;
  const first = milliseconds(delay);
  return {
    retries,
    backoff: {
      doubles: type !== "fixed",
      delay: first,
      max: max ? milliseconds(max) : Math.max(first, milliseconds("1h")),
      jitter,
    },
    keepCompleted: typeof completed === "string" ? milliseconds(completed) : 0,
    keepDead: milliseconds(dead),
  };
}

/** The wait after a job's nth failed attempt. Jitter never takes it under the declared delay, or over the maximum. */
export function backoffDelay(
  { doubles, delay, max, jitter }: JobPolicy["backoff"],
  attempts: number,
  random = Math.random(),
): number {
  const spread = jitter ? JITTER : 0;
  // Short of the maximum, so that jobs which have reached it still spread out.
  const base = Math.min(delay * 2 ** (doubles ? Math.min(attempts - 1, 60) : 0), Math.max(delay, max / (1 + spread)));
  return Math.round(Math.min(max, base * (1 + spread * random)));
}

export const throttleOf = (declared: ThrottleConfig | undefined): Throttle | undefined =>
  declared && { limit: declared.limit, period: milliseconds(declared.period) };

export function queueOf(name: string, config: Config): Queue {
  const { queues } = config;
  const { concurrency = 10, lease = "30s", throttle } = (Object.hasOwn(queues, name) && queues[name]) || {};
  const jobs = [...declaredJobs(config).values()].filter(({ queue }) => queue === name);
  const isThrottled = throttle !== undefined || jobs.some(({ limit }) => limit?.throttle);
  const sandboxes = jobs.length > 0 ? jobs.map(({ sandbox = "default" }) => sandbox) : ["default"];
  const memory = Math.min(...sandboxes.map((sandbox) => new SandboxPolicy(sandbox, config.sandboxes).memory));
  const maxBytes = memory / MEMORY_PER_INPUT_BYTE;
  return { name, concurrency, lease: milliseconds(lease), throttle: throttleOf(throttle), isThrottled, maxBytes };
}

export const queueNames = ({ queues }: Pick<Config, "queues">): string[] => [
  ...new Set(["default", ...Object.keys(queues)]),
];

export function declaredJobs({ jobs, jobDefaults }: Config): Map<string, JobConfig & { queue: string }> {
  return new Map(
    Object.entries(jobs).map(([name, job]) => [name, { queue: "default", ...withDefaults(job, jobDefaults) }]),
  );
}
