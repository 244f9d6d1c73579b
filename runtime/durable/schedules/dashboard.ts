import type { DashboardPart, Page } from "../../feature-kit/dashboard.ts";
import { listSchedules } from "./admin.ts";
import type { ScheduleServices } from "./services.ts";

const MOST_SCHEDULES_SHOWN = 200;

/** A datetime-local field has no zone, and may have no seconds. */
const inUtc = (time = ""): string => `${time}${/T\d\d:\d\d$/.test(time) ? ":00" : ""}Z`;

const schedules: Page<ScheduleServices> = {
  title: "Schedules",
  async load(services, { search = "" }) {
    const all = await listSchedules(services);
    const found = all.filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()));
    const shown = found.slice(0, MOST_SCHEDULES_SHOWN);
    return { isLive: all.length <= MOST_SCHEDULES_SHOWN, schedules: shown, more: found.length - shown.length };
  },
};

export const dashboard: DashboardPart<ScheduleServices> = {
  position: 40,
  pages: { schedules },
  actions: {
    runNow: { call: "POST /schedules/:name/run", notice: "The schedule's work has been started." },
    pauseSchedule: { call: "POST /schedules/:name/pause", notice: "The schedule is paused." },
    resumeSchedule: { call: "POST /schedules/:name/resume", notice: "The schedule goes on from its next tick." },
    backfill: {
      call: "POST /schedules/:name/backfill",
      body: ({ from, to }) => ({ from: inUtc(from), to: inUtc(to) }),
      notice: "The work of those ticks has been started.",
    },
  },
  views: new URL("views/", import.meta.url),
};
