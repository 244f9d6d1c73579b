import { findConfigFile, type LoadOptions } from "../../base/config/load.ts";
import { UserError } from "../../base/config/problem.ts";
import { ServiceUnavailable } from "../../base/errors/errors.ts";
import { createLogger } from "../../base/logging/logger.ts";
import { type CheckedApp, checkApp } from "../../check.ts";
import { openStore, prefixOf } from "../../data/store/open.ts";
import { NoStore } from "../../data/store/store.ts";
import { plural } from "../../feature-kit/output.ts";
import { ProgressLine } from "../../feature-kit/progress-line.ts";
import type { Services } from "../../features.ts";
import type { Outline } from "../../outline.ts";
import { openServices } from "../../services.ts";
import { loadOther, type OtherApp } from "./against.ts";
import { ClientChanges } from "./clients.ts";
import { compareGrants } from "./grants.ts";
import { compareGuards } from "./guards.ts";
import { planMigrations } from "./migrations.ts";
import { Report } from "./report.ts";
import { checkStoredJobs } from "./stored-jobs.ts";
import { checkStoredRuns } from "./stored-runs.ts";
import { checkStoredSchedules, compareSchedules } from "./stored-schedules.ts";

export interface Plan {
  readonly report: Report;
  /** What the app was compared with, for a person. */
  readonly against: string;
}

interface Recorded {
  readonly outlines: readonly Outline[];
  readonly label: string;
}

const NOTHING: Recorded = { outlines: [], label: "what is stored, as no process has recorded its app" };

async function recordedIn({ deployments }: Services, report: Report): Promise<Recorded> {
  await deployments.refresh();
  const { live, hasUnrecorded, records } = deployments;
  if (hasUnrecorded) {
    report.unchecked.add(
      "The app of a process that runs appyml 0.1.0, which records none. Such a worker fails work that it does not know, so upgrade it before you add a job or a step.",
    );
    if (live.length === 0) return NOTHING;
  }
  const outlines = (await records.outlines(live.map(({ id }) => id))).map((text): Outline => JSON.parse(text));
  if (outlines.length === 0) return NOTHING;
  if (live.length === 0) return { outlines, label: "the app that was started last" };
  return { outlines, label: live.length === 1 ? "the running app" : `the ${plural(live.length, "running app")}` };
}

async function readStore(app: CheckedApp, report: Report): Promise<Recorded> {
  const log = createLogger(app, { level: "silent", format: "json" });
  const services = await openServices(app, log, await openStore(app, log, { isReadOnly: true }));
  const progress = new ProgressLine((count) => `Read ${count} jobs and runs`);
  try {
    const work = { ...services, app, report, progress, now: await services.store.now() };
    for (const check of [checkStoredJobs, checkStoredRuns, checkStoredSchedules]) await check(work);
    return await recordedIn(services, report);
  } finally {
    progress.end();
    await services.store.close();
  }
}

/** The store that is read is this app's, so only the other app can show that it has moved. */
function compareStores({ settings }: OtherApp, app: CheckedApp, report: Report): void {
  const [before, after] = [settings, app].map((one) =>
    one.config.store.url ? [one.config.store.url, prefixOf(one)] : [],
  );
  if (String(before) === String(after)) return;
  const message = "Its URL or prefix has changed, so the jobs, runs and values in the old one are left behind.";
  report.noteIn("Stored work")("check", "store", message, "The prefix follows app.name, unless store.prefix is set.");
}

/** What deploying the app would do. It changes nothing. */
export async function makePlan(options: LoadOptions, against?: string): Promise<Plan> {
  const app = await checkApp(options);
  const other =
    against === undefined ? undefined : await loadOther(against, app, findConfigFile(options.config ?? "."));
  const report = new Report();
  const recorded = await readStore(app, report).catch((error: Error) => {
    if (error instanceof NoStore) {
      report.unchecked.add(`Stored work, as ${app.env} has no store here yet.`);
      return NOTHING;
    }
    if (!(error instanceof ServiceUnavailable)) throw error;
    if (!other)
      throw new UserError(error.message, "Check store.url. With --against, plan compares two apps without it.");
    report.unchecked.add(`Stored work. ${error.message}.`);
    return NOTHING;
  });
  const outlines = other ? [other.outline] : recorded.outlines;
  if (outlines.length === 0)
    report.unchecked.add(
      "Clients, guards, grants and the SQL in use, as the running app is not known. Name it with --against.",
    );
  const { config } = app.outline;
  for (const { config: before } of outlines) {
    new ClientChanges(before, config, report.noteIn("Clients")).compare();
    compareGuards(before, config, report.noteIn("Safety"));
    compareGrants(before, config, report.noteIn("Safety"));
  }
  if (other) {
    compareSchedules(other.settings.config.schedules, app.config.schedules, report.noteIn("Stored work"));
    compareStores(other, app, report);
  }
  await planMigrations(
    app,
    other?.migrations,
    outlines.length > 0 ? outlines.flatMap(({ sql }) => sql) : undefined,
    report,
  );
  report.unchecked.add("What handlers and views do, beyond what app.yml declares of them.");
  return { report, against: against ?? recorded.label };
}
