import type { Config, ScheduleConfig } from "../../base/config/types.generated.ts";
import { hasSameTiming } from "../../durable/schedules/schedules.ts";
import { inputOf, targetOf } from "../../durable/schedules/targets.ts";
import { timetableOf } from "../../durable/schedules/timetable.ts";
import { plural } from "../../feature-kit/output.ts";
import type { Note } from "./report.ts";
import { misfitOf, type StoredWork } from "./stored-work.ts";

type Declared = Config["schedules"];

export function compareSchedules(before: Declared, after: Declared, note: Note): void {
  for (const [name, old] of Object.entries(before)) {
    const now = Object.hasOwn(after, name) ? after[name] : undefined;
    if (!now) note("info", `schedule ${name}`, "It is removed, and ends when the last process that declares it stops.");
    else if (!hasSameTiming(old, now)) {
      const message = "Its timing has changed, so it restarts: no tick from before the deploy is made up for.";
      note("check", `schedule ${name}`, message, `See that it leaves no gap: ${nextTickOf(now)}.`);
    }
  }
}

function nextTickOf(spec: ScheduleConfig): string {
  const minute = Math.ceil(Date.now() / 60_000) * 60_000;
  return spec.every
    ? `it fires every ${spec.every}`
    : `it next fires at ${new Date(timetableOf(spec)(minute - 1)).toISOString()}`;
}

/** One that a handler has added. */
function checkAdded(name: string, spec: ScheduleConfig, work: StoredWork): void {
  const { config } = work.settings;
  const { tally } = work.report;
  const { kind, name: target } = targetOf(spec);
  const subject = `${kind} ${target}`;
  const added = (count: number): string => `${plural(count, "schedule")} that handlers added, such as ${name}`;
  const declared: Record<string, Pick<Config["jobs"][string], "input">> = kind === "job"
    ? config.jobs
    : config.workflows;
  if (Object.hasOwn(config.schedules, name)) {
    tally(
      "check",
      `schedule ${name}`,
      "replaced",
      () => "It replaces a schedule of that name which a handler added.",
      "Give it another name.",
    );
  } else if (!Object.hasOwn(declared, target)) {
    tally(
      "breaks",
      subject,
      "scheduled",
      (count) => `It is no longer declared, and is started by ${added(count)}.`,
      "Remove them with ctx.schedules.remove first.",
    );
  } else {
    const misfit = misfitOf(work, declared[target]?.input, inputOf(spec));
    if (misfit)
      tally(
        "breaks",
        subject,
        "scheduled input",
        (count) => `Its schema refuses the input of ${added(count)}: ${misfit}.`,
        "Give new fields a default.",
      );
  }
}

export async function checkStoredSchedules(work: StoredWork): Promise<void> {
  const stored = await work.schedules.all();
  for (const { name, spec, declared } of stored) if (!declared) checkAdded(name, spec, work);
  for (const { name } of stored.filter(
    ({ name, paused }) => paused && Object.hasOwn(work.settings.config.schedules, name),
  ))
    work.report.noteIn("Stored work")(
      "info",
      `schedule ${name}`,
      "It is paused, and stays so.",
      `\`runtime schedules resume ${name}\` lets it go on.`,
    );
  const declared = Object.fromEntries(stored.filter((one) => one.declared).map(({ name, spec }) => [name, spec]));
  compareSchedules(declared, work.settings.config.schedules, work.report.noteIn("Stored work"));
}
