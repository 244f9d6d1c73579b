import { BadRequest } from "../../base/errors/errors.ts";
import { noteProgress } from "../../base/logging/progress.ts";
import { BUCKETS, type Bucket, type JobState, type JobStore, type StoredJob } from "../../data/store/job-store.ts";
import type { JobStatus } from "./api.ts";
import { isInternal } from "./jobs.ts";
import { statusOf } from "./view.ts";

export interface JobQuery {
  readonly queue?: string | undefined;
  readonly state?: JobState | undefined;
  readonly limit: number;
  readonly cursor?: string | undefined;
  readonly matches?: ((job: StoredJob) => boolean) | undefined;
}

export interface JobPage {
  readonly jobs: JobStatus[];
  readonly count: number;
  readonly cursor: string | null;
}

export const MAX_PAGE = 1000;
/** A filtered page may come back short, with a cursor, rather than search a million jobs at once. */
const MAX_SCANNED = 5000;
/** A page also ends once it holds this much. A job may have 3MB of data, so a full page could have gigabytes. */
const MAX_PAGE_LENGTH = 32 * 2 ** 20;
const JOBS_A_READ = 100;

const lengthOf = ({ payload, result = "", progress = "" }: StoredJob): number =>
  payload.length + result.length + progress.length;

type Position = [queue: string, bucket: Bucket, cursor: string | null];

function decodeCursor(cursor: string): Position {
  try {
    const [queue, bucket, inner] = JSON.parse(Buffer.from(cursor, "base64url").toString());
    const isPlace = inner === null || (typeof inner === "string" && /^[\d.e+]+:./.test(inner));
    if (typeof queue === "string" && BUCKETS.includes(bucket) && isPlace) return [queue, bucket, inner];
  } catch {
    // Refused below.
  }
  throw new BadRequest("The cursor is not one that an earlier page gave");
}

/** Pages through each queue's buckets, one after another. */
export async function listJobs(store: JobStore, { queue, state, limit, cursor, matches }: JobQuery): Promise<JobPage> {
  const stats = await store.stats();
  const buckets = BUCKETS.filter((bucket) => !state || state === (bucket === "parked" ? "ready" : bucket));
  const queues = Object.keys(stats)
    .filter((name) => name === (queue ?? name))
    .sort();
  const positions = queues.flatMap((name) => buckets.map((bucket): Position => [name, bucket, null]));
  if (cursor) {
    const position = decodeCursor(cursor);
    positions.splice(
      0,
      positions.findIndex(([name, bucket]) => name === position[0] && bucket === position[1]) + 1,
      position,
    );
  }
  const remaining = positions.filter(
    ([name, bucket]) =>
      Object.hasOwn(stats, name) && stats[name]?.counts[bucket] && (bucket === "dead" || !isInternal(name)),
  );
  const jobs: JobStatus[] = [];
  let scanned = 0;
  let length = 0;
  while (remaining[0] && jobs.length < limit && scanned < MAX_SCANNED && length < MAX_PAGE_LENGTH) {
    const position = remaining[0];
    const wanted = Math.min(limit - jobs.length, MAX_SCANNED - scanned, JOBS_A_READ);
    const page = await store.list(position[0], position[1], { limit: wanted, cursor: position[2] ?? undefined });
    scanned += Math.max(page.items.length, 20);
    for (const job of page.items.filter((item) => matches?.(item) ?? true)) {
      length += lengthOf(job);
      jobs.push(statusOf(job));
    }
    if (page.cursor) position[2] = page.cursor;
    else remaining.shift();
  }
  return {
    jobs,
    count: jobs.length,
    cursor: remaining[0] ? Buffer.from(JSON.stringify(remaining[0])).toString("base64url") : null,
  };
}

/** All of a bucket, with one page in memory at a time. */
export async function* pagesOf(
  store: JobStore,
  queue: string,
  bucket: Bucket,
  limit = 500,
): AsyncIterable<StoredJob[]> {
  let cursor: string | undefined;
  do {
    const page = await store.list(queue, bucket, { limit, cursor });
    yield page.items;
    cursor = page.cursor;
  } while (cursor);
}

/** Retries the jobs that are dead in a queue now. Gives how many. */
export async function retryDead(store: JobStore, queue: string): Promise<number> {
  let retried = 0;
  for await (const jobs of pagesOf(store, queue, "dead", JOBS_A_READ)) {
    noteProgress();
    const states = await Promise.all(jobs.map(({ id }) => store.act("retry", id)));
    retried += states.filter((state) => state === "dead").length;
  }
  return retried;
}
