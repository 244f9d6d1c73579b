import type { SchemaObject } from "ajv";
import { suggest } from "../../base/config/nearest.ts";
import { NotFound, ValidationError } from "../../base/errors/errors.ts";
import { asId, optional } from "../../base/json/arguments.ts";
import { JOB_STATES, type JobAction } from "../../data/store/job-store.ts";
import {
  type AdminPart,
  type AdminRequest,
  count,
  type Endpoint,
  flag,
  having,
  listOf,
  mapOf,
  object,
  pageLimit,
  text,
} from "../../feature-kit/admin.ts";
import { standalone } from "../../pipeline/validation/standalone.ts";
import { JOB, JOB_PAGE, QUEUE_METRICS } from "./answers.ts";
import { type JobQuery, listJobs, MAX_PAGE, retryDead } from "./listing.ts";
import { queueNames } from "./policy.ts";
import { postedTime } from "./posted-time.ts";
import type { JobServices } from "./services.ts";

interface Posted {
  job_type?: string;
  data?: unknown;
  queue?: string;
  priority?: number;
  delay?: number;
  retries?: number;
  id?: string;
  jid?: string;
  expires?: number;
  status?: unknown;
}

const TEN_YEARS_S = 3650 * 86_400;
const PAGING = { queue: text, limit: pageLimit(MAX_PAGE), cursor: text };
const POSTED: SchemaObject = {
  ...object({ queue: text, retries: { type: "integer", minimum: 0, maximum: 1000 } }),
  additionalProperties: true,
  if: { required: ["job_type"] },
  then: object({
    job_type: text,
    data: {},
    id: text,
    priority: { type: "integer", minimum: 0, maximum: 100 },
    delay: { type: "number", minimum: 0, maximum: TEN_YEARS_S },
  }),
  else: object({ jid: text, expires: { type: "number", minimum: 0, maximum: 1e14 } }),
};

/** JoobQ's clients give seconds to live, or a Unix time in seconds or milliseconds. */
function lifeOf(expires: number): number {
  if (expires < 1e9) return Math.ceil(expires * 1000);
  return Math.max(0, Math.round((expires < 1e11 ? expires * 1000 : expires) - Date.now()));
}

async function enqueue(
  { jobs, settings }: JobServices,
  { body, requestId }: AdminRequest<unknown, Posted>,
): Promise<object> {
  const { job_type, data = {}, queue, retries, priority, delay = 0, id } = body;
  const queues = queueNames(settings.config);
  if (queue !== undefined && !queues.includes(queue))
    throw new ValidationError({ queue: `is not declared. ${suggest(queue, queues, "Declare it")}` });
  const kinds = [...jobs.catalog.kinds.values()].filter((kind) =>
    job_type ? kind.name === job_type : kind.declared.queue === queue,
  );
  const [kind, other] = kinds;
  if (!kind || other) {
    const unknown = job_type && `is not declared. ${suggest(job_type, [...jobs.catalog.kinds.keys()], "Declare it")}`;
    throw new ValidationError({ job_type: unknown || "is required, unless queue has exactly one kind of job" });
  }
  const { jid, queue: _queue, retries: _retries, expires, status: _status, ...flat } = body;
  const added = await (job_type
    ? jobs.enqueue(kind.name, data, {
        id: optional(id, "id", asId),
        queue,
        retries,
        priority,
        delay: Math.round(delay * 1000),
        requestId,
      })
    : jobs.enqueue(kind.name, flat, {
        id: optional(jid, "jid", asId),
        retries,
        expires: expires ? lifeOf(expires) : undefined,
        requestId,
      }));
  return { status: "Job enqueued", queue: queue ?? kind.declared.queue, job_id: added.id, duplicate: added.duplicate };
}

const listing = (path: string, summary: string, fixed: Partial<JobQuery>): Endpoint<JobServices> => ({
  method: "GET",
  path,
  summary,
  answer: JOB_PAGE,
  query: object(fixed.state ? PAGING : { ...PAGING, state: { type: "string", enum: JOB_STATES } }),
  run: ({ store }, { query }: AdminRequest<JobQuery>) => listJobs(store.jobs, { ...query, ...fixed }),
});

const action = (name: JobAction, summary: string): Endpoint<JobServices> => ({
  method: name === "delete" ? "DELETE" : "POST",
  path: name === "delete" ? "/jobs/:id" : `/jobs/:id/${name}`,
  summary,
  answer: JOB,
  run: ({ jobs }, { params }: AdminRequest) => jobs.act(name, params.id),
});

const onQueue = (
  name: string,
  summary: string,
  act: (services: JobServices, queue: string) => Promise<object>,
): Endpoint<JobServices> => ({
  method: "POST",
  path: `/queues/:name/${name}`,
  summary,
  answer: having({ queue: text, ...(name === "reprocess" ? { reprocessed: count } : { paused: flag }) }),
  async run(services, { params: { name: queue } }: AdminRequest) {
    if (!Object.hasOwn(await services.metrics.byQueue(), queue)) throw new NotFound(`There is no queue named ${queue}`);
    return { queue, ...(await act(services, queue)) };
  },
});

const setPaused =
  (paused: boolean) =>
  async ({ store }: JobServices, queue: string) => {
    await store.jobs.pause(queue, paused);
    return { paused };
  };

const endpoints: readonly Endpoint<JobServices>[] = [
  {
    method: "POST",
    path: "/jobs",
    summary: "Enqueues a job",
    answer: having({ status: text, queue: text, job_id: text, duplicate: flag }),
    body: POSTED,
    status: 201,
    run: enqueue,
  },
  {
    method: "GET",
    path: "/jobs/registry",
    summary: "Gives each job's input as a JSON Schema",
    answer: mapOf({}),
    run: ({ jobs, validations }) =>
      Object.fromEntries(
        [...jobs.catalog.kinds].map(([name, { declared }]) => [
          name,
          standalone(declared.input ?? {}, validations.library),
        ]),
      ),
  },
  listing("/jobs", "Lists jobs", {}),
  listing("/jobs/dead", "Lists the dead letters", { state: "dead" }),
  listing("/jobs/retrying", "Lists the jobs that wait for a retry", {
    state: "scheduled",
    matches: ({ attempts }) => attempts > 0,
  }),
  {
    method: "GET",
    path: "/jobs/:id",
    summary: "Shows a job",
    answer: JOB,
    run: ({ jobs }, { params }: AdminRequest) => jobs.require(params.id),
  },
  action("retry", "Runs a dead, cancelled or scheduled job now"),
  {
    method: "POST",
    path: "/jobs/:id/reschedule",
    summary: "Gives a waiting job another time: `delay` in seconds, or `at` as an ISO time",
    answer: JOB,
    body: {
      ...object({
        delay: { type: "number", minimum: 0, maximum: TEN_YEARS_S },
        at: { type: "string", format: "date-time" },
      }),
      maxProperties: 1,
      minProperties: 1,
    },
    run: ({ jobs }, { params, body: { delay = 0, at } }: AdminRequest<unknown, { delay?: number; at?: string }>) =>
      jobs.reschedule(params.id, at === undefined ? { delay: Math.round(delay * 1000) } : { at: postedTime(at, "at") }),
  },
  action("cancel", "Cancels a waiting or running job"),
  action("approve", "Lets a held job run"),
  action("delete", "Deletes a job"),
  onQueue("pause", "Stops a queue's jobs from starting", setPaused(true)),
  onQueue("resume", "Lets a paused queue go on", setPaused(false)),
  onQueue("reprocess", "Retries a queue's dead letters", async ({ store }, queue) => ({
    reprocessed: await retryDead(store.jobs, queue),
  })),
  {
    method: "GET",
    path: "/metrics",
    summary: "Gives each queue's figures",
    answer: listOf(mapOf(QUEUE_METRICS)),
    run: async ({ metrics }) => Object.entries(await metrics.byQueue()).map(([name, figures]) => ({ [name]: figures })),
  },
];

export const admin: AdminPart<JobServices> = { position: 10, endpoints };
