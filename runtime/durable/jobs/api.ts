import type { Stored } from "../../data/kv/api.ts";
import type { Duration } from "../../sandbox/api.ts";
import type { Awaitable } from "../../web/http/api.ts";

/** Filled in from app.yml: each job's input, as it is `sent` and as it is `received`. */
export interface Jobs {}

export type JobInput<Name extends keyof Jobs> = Jobs[Name] extends { sent: infer Input } ? Input : never;

export interface JobError {
  name: string;
  message: string;
  stack: string;
  code?: string;
}

export interface JobStatus {
  id: string;
  name: string;
  queue: string;
  state: "held" | "scheduled" | "ready" | "running" | "completed" | "dead" | "cancelled";
  attempts: number;
  priority: number;
  input: Stored;
  /** What the handler returned, as JSON has it: a Date is ISO text. */
  output: Stored;
  /** Of the last attempt that failed. */
  error: JobError | null;
  progress: Stored;
  createdAt: string;
  runAt: string;
  startedAt: string | null;
  finishedAt: string | null;
  /** Under `limit.ordered`: its key. If it is dead, it blocks that key. */
  orderedBy?: string;
  /** Under `limit.ordered`: the id of the job at the head of its key, which it waits behind. */
  blockedBy?: string;
}

/** One of the two. With neither, now. */
export interface JobTime {
  delay?: Duration;
  /** A Date, an ISO time with its zone, or milliseconds since 1970. */
  at?: Date | string | number;
}

export interface EnqueueOptions extends JobTime {
  /** A declared queue, in place of the job's own. */
  queue?: string;
  /** 0 to 1,000, in place of the job's own. */
  retries?: number;
  /** 0 to 100, higher first. */
  priority?: number;
  /** A second job with this id, within 24 hours or while the first is kept, is a duplicate. One of another name is a `Conflict`. */
  id?: string;
}

export interface Enqueued {
  id: string;
  /** If so, nothing was enqueued, and `id` is that of the job that came first. With `debounce`, that job has the new input. */
  duplicate: boolean;
}

export interface JobSender {
  enqueue<Name extends keyof Jobs>(
    name: Name,
    ...rest: unknown extends JobInput<Name>
      ? [input?: unknown, options?: EnqueueOptions]
      : [input: JobInput<Name>, options?: EnqueueOptions]
  ): Promise<Enqueued>;
  /** If any input is invalid, none is enqueued. */
  enqueueMany<Name extends keyof Jobs>(
    name: Name,
    inputs: readonly JobInput<Name>[],
    options?: Omit<EnqueueOptions, "id">,
  ): Promise<Enqueued[]>;
}

export interface JobControl extends JobSender {
  /** Runs the job now, with its middleware but no queue or retries, and gives its output as JSON has it: a Date is ISO text. */
  run<Name extends keyof Jobs>(name: Name, input: JobInput<Name>): Promise<Stored>;
  get(id: string): Promise<JobStatus | undefined>;
  /** Gives whether the job was still waiting or running. */
  cancel(id: string): Promise<boolean>;
  /** Gives a job that waits another time to run. Gives false if it has started or ended, or there is no such job. */
  reschedule(id: string, time: JobTime): Promise<boolean>;
}

export interface RunningJob {
  readonly id: string;
  /** From 1. */
  readonly attempt: number;
  /** Of a step with a handler of its own, `<workflow>.<step>`. */
  readonly name: string;
  readonly queue: string;
  readonly priority: number;
  /** If a schedule enqueued it: the tick that it is for, as ISO text. */
  readonly scheduledFor: string | undefined;
  /** In a batch: the id of each input's job. `id` is the first of them. */
  readonly ids: readonly string[];
  progress(value: unknown): Promise<void>;
  /** Ends this attempt without using a retry. The job runs again after `delay`, and with `holdQueue` no other starts till then. */
  release(delay?: Duration, options?: { holdQueue?: boolean }): never;
  /** In a batch: fails the job of one input, which is then retried alone. The handler goes on. */
  failItem(index: number, error: unknown): void;
}

export interface JobContext extends Context {
  readonly job: RunningJob;
}

export type Job<Name extends keyof Jobs> = (
  input: Jobs[Name] extends { received: infer Input } ? (Jobs[Name] extends { batch: true } ? Input[] : Input) : never,
  ctx: JobContext,
) => Awaitable<unknown>;

export interface Context {
  readonly jobs: JobControl;
  /** In a job or a step, and the middleware around one. */
  readonly job?: RunningJob;
}
