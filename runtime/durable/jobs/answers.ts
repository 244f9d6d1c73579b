// What the admin API gives of jobs, for its OpenAPI document.
import { JOB_STATES } from "../../data/store/job-store.ts";
import { count, having, listOf, mapOf, oneOfWords, orNull, text, time } from "../../feature-kit/admin.ts";

export const ERROR = having({ name: text, message: text }, { stack: text, code: text });

export const JOB = having(
  {
    id: text,
    name: text,
    queue: text,
    state: oneOfWords(JOB_STATES),
    attempts: count,
    priority: count,
    input: {},
    output: {},
    error: orNull(ERROR),
    progress: {},
    createdAt: time,
    runAt: time,
    startedAt: orNull(time),
    finishedAt: orNull(time),
  },
  { orderedBy: text, blockedBy: text },
);

export const JOB_PAGE = having({ jobs: listOf(JOB), cursor: orNull(text) });

export const QUEUE_METRICS = having(
  {
    total_workers: count,
    status: oneOfWords(["Running", "Awaiting", "Done", "Paused"]),
    metrics: mapOf({ type: "number" }),
  },
  { paused_until: time },
);
