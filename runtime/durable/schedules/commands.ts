import type { Command } from "commander";
import { suggest } from "../../base/config/nearest.ts";
import { UserError } from "../../base/config/problem.ts";
import type { ScheduleConfig } from "../../base/config/types.generated.ts";
import { asTime } from "../../base/json/arguments.ts";
import { type AppAccess, command, parsedBy, wholeNumber } from "../../feature-kit/command.ts";
import { plural, printJson } from "../../feature-kit/output.ts";
import type { ScheduleServices } from "./services.ts";
import { timetableOf } from "./timetable.ts";

interface NextOptions {
  from?: number;
  count: number;
  json?: boolean;
}

function printTimes(spec: ScheduleConfig, { from = Date.now(), count, json }: NextOptions): void {
  const timetable = timetableOf(spec);
  const times: Date[] = [];
  for (let time = timetable(from); times.length < count; time = timetable(time)) times.push(new Date(time));
  const local = (time: Date): string =>
    spec.timezone ? `  ${time.toLocaleString("sv", { timeZone: spec.timezone })} ${spec.timezone}` : "";
  if (json) printJson(times);
  else console.log(times.map((time) => time.toISOString() + local(time)).join("\n"));
}

export function addCommands(program: Command, { settings, operate }: AppAccess<ScheduleServices>): void {
  const schedules = command(
    program,
    "schedules",
    "Looks at schedules, and pauses, resumes and backfills them.",
    "schedules next nightly",
  );
  command(
    schedules,
    "next <name>",
    "Prints the times at which a schedule will fire.",
    "schedules next nightly --count 3",
  )
    .option("--from <time>", "count from this ISO time instead of now", parsedBy(asTime))
    .option("--count <number>", "how many", wholeNumber(1, 1000), 5)
    .option("--json", "print a list of ISO times")
    .action(async (name: string, options: NextOptions, self: Command) => {
      const declared = new Map(Object.entries(settings(self).config.schedules));
      const spec = declared.get(name);
      if (spec) return printTimes(spec, options);
      await operate(self, async ({ schedules }) => {
        const [added] = await schedules.read([name]);
        if (!added)
          throw new UserError(`there is no schedule named ${name}`, suggest(name, [...declared.keys()], "Declare it"));
        printTimes(added.spec, options);
      });
    });

  for (const [verb, paused, description] of [
    ["pause", true, "Stops a schedule from firing."],
    ["resume", false, "Lets a paused schedule go on, from its next tick."],
  ] as const) {
    command(schedules, `${verb} <name>`, description, `schedules ${verb} nightly`)
      .option("--json", "print { name, paused }")
      .action((name: string, { json }: { json?: boolean }, self: Command) =>
        operate(self, async (services) => {
          await services.schedules.setPaused(name, paused);
          if (json) printJson({ name, paused });
          else console.log(`The schedule ${name} is ${verb}d.`);
        }),
      );
  }

  const example = "schedules backfill nightly --from 2030-01-01T00:00:00Z --to 2030-01-08T00:00:00Z";
  command(schedules, "backfill <name>", "Starts the work of a schedule's ticks in a span of the past.", example)
    .requiredOption("--from <time>", "the start of the span, as an ISO time", parsedBy(asTime))
    .requiredOption("--to <time>", "its end. A tick at either end is included", parsedBy(asTime))
    .option("--json", "print { started, duplicates }")
    .action((name: string, { from, to, json }: { from: number; to: number; json?: boolean }, self: Command) =>
      operate(self, async (services) => {
        const { backfill } = await import("./backfill.ts");
        const done = await backfill(services, name, from, to);
        if (json) printJson(done);
        else console.log(`Started ${plural(done.started, "tick")}. ${done.duplicates} had been started already.`);
      }),
    );
}
