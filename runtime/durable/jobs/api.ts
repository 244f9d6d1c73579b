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
}

export interface EnqueueOptions {
  delay?: Duration;
  /** A Date, an ISO time with its zone, or milliseconds since 1970. */
  at?: Date | string | number;
  /** 0 to 100, higher first. */
  priority?: number;
  /** A second job with this id, within 24 hours or while the first is kept, is a duplicate. One of another name is a `Conflict`. */
  id?: string;
}

export interface Enqueued {
  id: string;
  /** If so, nothing was enqueued, and `id` is that of the job that came first. */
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
}

export interface RunningJob {
  readonly id: string;
  /** From 1. */
  readonly attempt: number;
  progress(value: unknown): Promise<void>;
  /** Ends this attempt without using a retry. The job runs again after `delay`. */
  release(delay?: Duration): never;
}

export interface JobContext extends Context {
  readonly job: RunningJob;
}

export type Job<Name extends keyof Jobs> = (
  input: Jobs[Name] extends { received: infer Input } ? Input : never,
  ctx: JobContext,
) => Awaitable<unknown>;

export interface Context {
  readonly jobs: JobControl;
  /** In a job or a step, and the middleware around one. */
  readonly job?: RunningJob;
}
