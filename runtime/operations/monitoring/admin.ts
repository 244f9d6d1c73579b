import { KEPT_FAILURES } from "../../data/store/journal.ts";
import type { JobFailure } from "../../durable/jobs/error-log.ts";
import {
  type AdminPart,
  type AdminRequest,
  count,
  type Endpoint,
  having,
  listOf,
  mapOf,
  object,
  pageLimit,
  text,
  time,
} from "../../feature-kit/admin.ts";
import { errorGroups } from "./error-groups.ts";
import type { MonitoringServices } from "./services.ts";

const WINDOW_SECONDS = 3600;

const FAILURE = {
  error_type: text,
  error_message: text,
  backtrace: listOf(text),
  fingerprint: text,
  occurred_at: time,
};

type Filter = { limit: number; type?: string; queue?: string };

const listing = (path: string, summary: string, required: string[]): Endpoint<MonitoringServices> => ({
  method: "GET",
  path,
  summary,
  answer: listOf(
    having({ ...FAILURE, job_id: text, queue_name: text, job_type: text, retry_count: count }, { run_id: text }),
  ),
  query: object({ limit: pageLimit(KEPT_FAILURES), type: text, queue: text }, required),
  async run({ errors }, { query: { limit, type, queue } }: AdminRequest<Filter>) {
    const matches = ({ error_type, queue_name }: JobFailure): boolean =>
      error_type === (type ?? error_type) && queue_name === (queue ?? queue_name);
    return (await errors.recent()).filter(matches).slice(0, limit);
  },
});

const endpoints: readonly Endpoint<MonitoringServices>[] = [
  {
    method: "GET",
    path: "/errors/stats",
    summary: "Counts the last hour's failed attempts by type",
    answer: having({ error_counts: mapOf(count), recent_errors_count: count, time_window: count }),
    async run({ errors, store }) {
      const since = (await store.now()) - WINDOW_SECONDS * 1000;
      const recent = (await errors.recent()).filter(({ occurred_at }) => Date.parse(occurred_at) >= since);
      const counts = new Map<string, number>();
      for (const { error_type } of recent) counts.set(error_type, (counts.get(error_type) ?? 0) + 1);
      return {
        error_counts: Object.fromEntries(counts),
        recent_errors_count: recent.length,
        time_window: WINDOW_SECONDS,
      };
    },
  },
  {
    method: "GET",
    path: "/errors/groups",
    summary: "Groups the latest errors of requests, jobs, channels and components by fingerprint",
    answer: listOf(having({ fingerprint: text, latest: having(FAILURE), count, first_seen: time })),
    run: errorGroups,
  },
  listing("/errors/recent", "Lists the latest failed attempts", []),
  listing("/errors/by-type", "Lists the latest failed attempts with one type of error", ["type"]),
  listing("/errors/by-queue", "Lists the latest failed attempts in one queue", ["queue"]),
];

export const admin: AdminPart<MonitoringServices> = { position: 20, endpoints };
