// A job's life. Every arrow is one atomic change in the store.
//
//   add → held ─approve→ scheduled ─due→ ready ─claim→ running ─settle→ completed | dead | scheduled | ready
//   running ─lease ends→ ready      held, scheduled, ready, running ─cancel→ cancelled
//   scheduled, ready ─expires→ dead      dead, cancelled, scheduled ─retry→ ready
import type { Page } from "./page.ts";

export const JOB_STATES = ["held", "scheduled", "ready", "running", "completed", "dead", "cancelled"] as const;
export type JobState = (typeof JOB_STATES)[number];

/** Where a job is filed. Of the ready jobs with one key, all but the next to run are `parked`, so they block no other. */
export const BUCKETS = [...JOB_STATES, "parked"] as const;
export type Bucket = (typeof BUCKETS)[number];

/** At most `limit` starts in any `period`. */
export interface Throttle {
  readonly limit: number;
  readonly period: number;
}

/** What a queue's jobs with one key share. */
export interface Limit {
  readonly key: string;
  readonly concurrency?: number | undefined;
  readonly throttle?: Throttle | undefined;
  /** Only the oldest that has not completed or been cancelled may run. One that is dead is kept for `FOREVER`. */
  readonly ordered?: true | undefined;
}

export const FOREVER = 100 * 365 * 86_400_000;

/** What the store needs to know of a job. Jobs that share one object are cheaper to add. */
export interface JobSpec {
  readonly queue: string;
  readonly name: string;
  /** 0 to 100, higher first. */
  readonly priority: number;
  /** How long it is kept if it expires or is cancelled. */
  readonly keep: number;
  readonly held?: true | undefined;
  readonly delay?: number | undefined;
  readonly at?: number | undefined;
  /** Counted from when it first becomes ready. It no longer applies once a worker has died holding the job. */
  readonly expires?: number | undefined;
  /** For an id of the caller's choosing: how long it is refused again, even after the job is gone. */
  readonly remember?: number | undefined;
  /** Without a `ttl` the key is held until the job finishes. Death and cancellation always free it. */
  readonly unique?: { readonly key: string; readonly ttl?: number | undefined } | undefined;
  readonly limit?: Limit | undefined;
  /**
   * While a job with this key waits, a new one takes its place, under its id. That puts it off until no later than `max`
   * after it was first added. One that is replaced while it runs is cancelled, rather than wait for another attempt.
   */
  readonly debounce?: { readonly key: string; readonly max?: number | undefined } | undefined;
  /** Opaque to the store: digests of the policy and of the input schema that it was made under. */
  readonly policy?: string | undefined;
  readonly schema?: string | undefined;
  /** Opaque to the store: the settings that are this job's own, which a deploy leaves as they are. */
  readonly own?: readonly ("queue" | "priority" | "expires")[] | undefined;
}

export interface NewJob {
  readonly id: string;
  readonly spec: JobSpec;
  /** Opaque to the store, but for holding no NUL. */
  readonly payload: string;
}

export interface Added {
  /** For a duplicate, the id of the job that came first. */
  readonly id: string;
  readonly duplicate: boolean;
  /** If a job of another name has the id: that name. Nothing was added. */
  readonly clash?: string;
}

/** A new spec for a job. If it is `held` and the old one was not, the job waits for approval. Its `unique` must be the same. */
export interface Revision {
  readonly id: string;
  readonly spec: JobSpec;
}

export interface ClaimedJob extends NewJob {
  readonly token: string;
  /** Counting this one. */
  readonly attempts: number;
  /** How often a worker's lease on it has run out. */
  readonly stalls: number;
  /** See `StoreAction`. */
  readonly abandoned: boolean;
  /** When it became, or becomes, ready. */
  readonly runAt: number;
}

export interface StoredJob extends Omit<ClaimedJob, "token"> {
  readonly state: JobState;
  readonly createdAt: number;
  readonly startedAt: number | undefined;
  readonly finishedAt: number | undefined;
  readonly expired: boolean;
  /** From the last settlement that had one. */
  readonly result: string | undefined;
  readonly progress: string | undefined;
  /** Under an ordered limit: the id of its key's oldest job, if that is another. */
  readonly behind?: string | undefined;
}

/** What becomes of a job after an attempt. */
export type AttemptOutcome =
  /** A `keep` of 0 removes the job at once. */
  | { readonly type: "completed" | "dead"; readonly result: string; readonly keep: number }
  | { readonly type: "retried"; readonly result: string; readonly delay: number }
  /** The attempt does not count. A job that is `declined` never began, so its start is given back to the throttles. */
  | { readonly type: "released" | "declined"; readonly delay: number; readonly spec?: JobSpec | undefined }
  /** Like `released`, and no other job of its queue starts for as long. */
  | { readonly type: "backedOff"; readonly delay: number };

export interface Lease {
  readonly id: string;
  readonly token: string;
}

/** An outcome on its way to the store: the ack or nack of other queues. */
export interface Settlement {
  readonly job: Lease & Pick<NewJob, "spec" | "payload">;
  readonly outcome: AttemptOutcome;
  /** For the queue's totals. */
  readonly waited: number;
  readonly ran: number;
}

export interface ExchangeRequest {
  readonly queue: string;
  readonly settle: readonly Settlement[];
  readonly renew: readonly Lease[];
  readonly claim: number;
  /** The claim ends with the job that takes it past this many bytes. `BATCH_BYTES` unless given. */
  readonly claimBytes?: number;
  /** Unique to this exchange. */
  readonly token: string;
  readonly lease: number;
  readonly throttle?: Throttle | undefined;
  /** Leaves jobs whose leases have expired with their workers, rather than making them ready again. */
  readonly skipReclaim?: boolean;
}

export interface ExchangeResult {
  readonly now: number;
  readonly claimed: ClaimedJob[];
  /** Leases to renew that had been lost. */
  readonly lost: string[];
  /** If fewer were claimed than asked for: how soon time alone may bring more. */
  readonly wait: number | undefined;
}

export const TOTALS = ["enqueued", "completed", "retried", "dead", "waited", "ran", "attempts"] as const;

export interface QueueStats {
  readonly paused: boolean;
  /** While a job that has `backedOff` keeps the others from starting. */
  readonly heldUntil?: number | undefined;
  readonly counts: Record<Bucket, number>;
  readonly totals: Record<(typeof TOTALS)[number], number>;
}

export type JobAction = "approve" | "cancel" | "retry" | "delete";

/**
 * `abandon` marks a job and ends its waits, so that the next worker to claim it can give it up at once. A `retry` of a
 * finished job starts it afresh, without that mark or any other trace of its earlier attempts.
 */
export type StoreAction = JobAction | "abandon";

/** The states that each action applies in. */
export const APPLIES_IN: Record<StoreAction, readonly JobState[]> = {
  approve: ["held"],
  abandon: ["held", "scheduled", "ready", "running"],
  cancel: ["held", "scheduled", "ready", "running"],
  retry: ["dead", "cancelled", "scheduled"],
  delete: JOB_STATES,
};

/** The store publishes a queue's name here when it may have work, and a job's id when it is taken from its worker. */
export const WAKE_TOPIC = "wake";
export const REVOKE_TOPIC = "revoke";

export interface JobStore {
  add(jobs: readonly NewJob[]): Promise<Added[]>;
  /** A worker's one round trip: settles, renews, moves what time has made due, then claims. A stale token changes nothing. */
  exchange(request: ExchangeRequest): Promise<ExchangeResult>;
  updateProgress(lease: Lease, progress: string): Promise<void>;
  /** Gives the state that the job was in, or undefined if there is no such job or a retry finds its unique key taken. */
  act(action: StoreAction, id: string): Promise<JobState | undefined>;
  /** Applies to the jobs that are held, scheduled or ready. Each keeps its place in the order of arrival. */
  revise(revisions: readonly Revision[]): Promise<void>;
  /** Gives a held, scheduled or ready job a new time, from which its expiry counts. Gives the state that it was in. */
  reschedule(id: string, time: Pick<JobSpec, "delay" | "at">): Promise<JobState | undefined>;
  /** To resume a queue also ends its hold. */
  pause(queue: string, paused: boolean): Promise<void>;
  get(id: string): Promise<StoredJob | undefined>;
  /** Waiting jobs in the order that they will run, and finished ones from the latest back. A page of large jobs is short. */
  list(queue: string, bucket: Bucket, page: { limit: number; cursor?: string | undefined }): Promise<Page<StoredJob>>;
  /** Of every queue that has ever had a job or been paused, but for those in `except`. */
  stats(except?: readonly string[]): Promise<Record<string, QueueStats>>;
}

export const isFinished = (state: Bucket): boolean =>
  state === "completed" || state === "dead" || state === "cancelled";

export const isWaiting = (state: Bucket): boolean => state !== "running" && !isFinished(state);

export type Completion = Settlement & { readonly outcome: { readonly result: string; readonly keep: number } };

/** The common case, which every store has a short way for: the job completed, and holds no key. */
export const isPlainCompletion = (settlement: Settlement): settlement is Completion => {
  const { spec } = settlement.job;
  return settlement.outcome.type === "completed" && !spec.unique && !spec.limit && !spec.debounce;
};

export const isRemovedOnComplete = (settlement: Settlement): boolean =>
  isPlainCompletion(settlement) && settlement.outcome.keep === 0;

/** What a settlement makes the store read and write. */
export const weightOf = ({ job, outcome }: Settlement): number =>
  job.payload.length + ("result" in outcome ? outcome.result.length : 0);

let lastSpec: { text: string; spec: JobSpec } | undefined;

/** Jobs that are next to each other mostly share a spec. */
export function parseSpec(text: string): JobSpec {
  if (lastSpec?.text !== text) lastSpec = { text, spec: JSON.parse(text) };
  return lastSpec.spec;
}
