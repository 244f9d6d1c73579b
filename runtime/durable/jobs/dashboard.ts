import { BadRequest } from "../../base/errors/errors.ts";
import { APPLIES_IN, JOB_STATES, type StoredJob } from "../../data/store/job-store.ts";
import type { DashboardPart, Page } from "../../feature-kit/dashboard.ts";
import type { JobStatus } from "./api.ts";
import { isInternal } from "./jobs.ts";
import { listJobs } from "./listing.ts";
import type { JobServices } from "./services.ts";

const PAGE_SIZE = 25;
const LONGEST_SEARCH = 200;

function actionsOn({ state, name }: JobStatus): string[] {
  // A step's job is cancelled and retried through its run.
  const offered =
    isInternal(name) && state !== "dead" ? (["approve"] as const) : (["approve", "retry", "cancel", "delete"] as const);
  return offered.filter((action) => APPLIES_IN[action].includes(state));
}

/** `blocker` is the state of the job that one waits behind. */
async function shown({ store }: JobServices, statuses: readonly JobStatus[]): Promise<object[]> {
  const blockers = new Set(statuses.flatMap(({ blockedBy }) => blockedBy ?? []));
  const found = await Promise.all([...blockers].map((id) => store.jobs.get(id)));
  return statuses.map((status) => ({
    ...status,
    actions: actionsOn(status),
    blocker: found.find((other) => other?.id === status.blockedBy)?.state,
  }));
}

function mentioning(search: string): (job: StoredJob) => boolean {
  const wanted = search.toLowerCase();
  // As JSON has it inside a string, and as it is stored where the page shows it with spaces.
  const forms = [wanted, JSON.stringify(wanted).slice(1, -1), wanted.replaceAll('": ', '":')];
  return ({ id, spec, payload, result = "" }) =>
    [id, spec.name, payload, result].some((text) => forms.some((form) => text.toLowerCase().includes(form)));
}

const jobs: Page<JobServices> = {
  title: "Jobs",
  async load(services, { queue, state: asked, search, cursor }) {
    if (search && search.length > LONGEST_SEARCH)
      throw new BadRequest(`Search for at most ${LONGEST_SEARCH} characters`);
    const state = JOB_STATES.find((known) => known === asked);
    const matches = search ? mentioning(search) : undefined;
    // An id is found at once, however far down a queue its job is.
    const named = search ? await services.jobs.get(search.trim()) : undefined;
    const [queues, page] = await Promise.all([
      services.metrics.byQueue(),
      named
        ? { jobs: [named], cursor: null }
        : listJobs(services.store.jobs, { queue, state, cursor, matches, limit: PAGE_SIZE }),
    ]);
    return {
      isLive: !search,
      states: JOB_STATES,
      queues: Object.entries(queues).map(([name, figures]) => ({ name, ...figures })),
      jobs: await shown(services, page.jobs),
      cursor: page.cursor,
    };
  },
};

const job: Page<JobServices> = {
  title: "Job",
  under: "jobs",
  async load(services, { id = "" }) {
    const status = await services.jobs.require(id);
    const [job] = await shown(services, [status]);
    return { isLive: !status.finishedAt, job };
  },
};

export const dashboard: DashboardPart<JobServices> = {
  position: 20,
  pages: { jobs, job },
  actions: {
    retry: { call: "POST /jobs/:id/retry", notice: "The job will run again." },
    cancel: { call: "POST /jobs/:id/cancel", notice: "The job was cancelled." },
    approve: { call: "POST /jobs/:id/approve", notice: "The job was approved." },
    delete: { call: "DELETE /jobs/:id", notice: "The job was deleted." },
    pause: { call: "POST /queues/:name/pause", notice: "The queue is paused." },
    resume: { call: "POST /queues/:name/resume", notice: "The queue is running again." },
    reprocess: { call: "POST /queues/:name/reprocess", notice: "The queue's dead jobs will run again." },
  },
  views: new URL("views/", import.meta.url),
};
