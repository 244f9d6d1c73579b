import type { Command } from "commander";
import { suggest } from "../../base/config/nearest.ts";
import { UserError } from "../../base/config/problem.ts";
import { type AppAccess, command } from "../../feature-kit/command.ts";
import { printJson, printTable } from "../../feature-kit/output.ts";
import type { JobServices } from "./services.ts";

export function addQueues(program: Command, { operate }: AppAccess<JobServices>): void {
  const queues = command(program, "queues", "Looks at, pauses and resumes queues.", "queues pause mail");

  command(queues, "list", "Lists the queues, with how many jobs each has.", "queues list")
    .option("--json", "print them as JSON")
    .action(({ json }: { json?: boolean }, self: Command) =>
      operate(self, async ({ metrics }) => {
        const rows = Object.entries(await metrics.byQueue()).map(
          ([name, { status, paused_until: until, total_workers, metrics }]) => {
            const { waiting, scheduled, held, processing: running, completed, dead_letters: dead } = metrics;
            return { name, status, until, workers: total_workers, waiting, scheduled, held, running, completed, dead };
          },
        );
        if (json) printJson(rows.map((row) => ({ ...row, paused: row.status === "Paused" })));
        else printTable(rows, "No queues.");
      }),
    );

  for (const action of ["pause", "resume"]) {
    const description = action === "pause" ? "Stops a queue's jobs from starting." : "Lets a paused queue go on.";
    command(queues, `${action} <name>`, description, `queues ${action} mail`).action(
      (name: string, _options, self: Command) =>
        operate(self, async ({ metrics, store }) => {
          const names = Object.keys(await metrics.byQueue());
          if (!names.includes(name))
            throw new UserError(`there is no queue named ${name}`, suggest(name, names, "Declare it"));
          await store.jobs.pause(name, action === "pause");
          console.log(`The queue ${name} is ${action}d.`);
        }),
    );
  }
}
