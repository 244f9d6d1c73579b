import { type Command, Option } from "commander";
import { asDuration, asId, asTime } from "../../base/json/arguments.ts";
import { JOB_STATES, type JobAction } from "../../data/store/job-store.ts";
import { type AppAccess, command, parsedBy, parseJson, wholeNumber } from "../../feature-kit/command.ts";
import { printJson, printTable, printYaml } from "../../feature-kit/output.ts";
import type { JobOptions } from "./catalog.ts";
import { type JobQuery, listJobs, MAX_PAGE } from "./listing.ts";
import { addQueues } from "./queue-commands.ts";
import type { JobServices } from "./services.ts";

type Output = { json?: boolean };

const ACTIONS: Record<JobAction, [description: string, done: string]> = {
  retry: ["Runs a dead, cancelled or scheduled job now.", "Retried"],
  cancel: ["Cancels a waiting or running job.", "Cancelled"],
  approve: ["Lets a held job run.", "Approved"],
  delete: ["Deletes a job.", "Deleted"],
};

const delayOption = (): Option =>
  new Option("--delay <duration>", "how long until it runs").argParser(parsedBy(asDuration)).conflicts("at");
const atOption = (): Option => new Option("--at <time>", "when it runs, as an ISO time").argParser(parsedBy(asTime));

function addJobs(program: Command, { operate }: AppAccess<JobServices>): void {
  const jobs = command(program, "jobs", "Enqueues jobs, and looks at and acts on them.", "jobs list --state dead");

  command(jobs, "enqueue", "Enqueues a job, and prints its id.", `jobs enqueue sendReceipt '{"id": 1}' --delay 5m`)
    .argument("<name>", "the job")
    .argument("[input]", "its input, as JSON", parseJson)
    .option("--input <json>", "the same as the argument", parseJson)
    .addOption(delayOption())
    .addOption(atOption())
    .option("--priority <number>", "0 to 100, higher first", wholeNumber(0, 100))
    .option("--queue <name>", "in place of the job's own")
    .option("--retries <number>", "in place of the job's own", wholeNumber(0, 1000))
    .option("--id <id>", "an id, which makes a repeat a duplicate", parsedBy(asId))
    .option("--json", "print { id, duplicate }")
    .action(
      (
        name: string,
        given: unknown,
        { json, input, ...options }: JobOptions & Output & { input?: unknown },
        self: Command,
      ) =>
        operate(self, async ({ jobs }) => {
          const added = await jobs.enqueue(name, given ?? input ?? {}, options);
          if (json) printJson(added);
          else console.log(added.duplicate ? `${added.id} (a duplicate: nothing was enqueued)` : added.id);
        }),
    );

  command(jobs, "list", "Lists jobs.", "jobs list --queue mail --state dead")
    .option("--queue <name>", "only this queue's")
    .addOption(new Option("--state <state>", "only those in this state").choices(JOB_STATES))
    .option("--limit <number>", "how many", wholeNumber(1, MAX_PAGE), 50)
    .option("--cursor <cursor>", "where the last page ended")
    .option("--json", "print { jobs, count, cursor }")
    .action((query: JobQuery & Output, self: Command) =>
      operate(self, async ({ store }) => {
        const page = await listJobs(store.jobs, query);
        const rows = page.jobs.map(({ id, name, queue, state, attempts, blockedBy, error }) => ({
          id,
          name,
          queue,
          state,
          attempts,
          behind: blockedBy,
          error: error?.message.slice(0, 60),
        }));
        if (query.json) return printJson(page);
        printTable(rows, "No jobs.");
        if (page.cursor) console.log(`\nFor more: --cursor ${page.cursor}`);
      }),
    );

  command(jobs, "show <id>", "Shows a job, with its input, output and error.", "jobs show 42")
    .option("--json", "print JSON instead of YAML")
    .action((id: string, { json }: Output, self: Command) =>
      operate(self, async ({ jobs }) => (json ? printJson : printYaml)(await jobs.require(id))),
    );

  command(jobs, "reschedule <id>", "Gives a waiting job another time to run.", "jobs reschedule 42 --delay 1h")
    .addOption(delayOption())
    .addOption(atOption())
    .option("--json", "print the job as JSON")
    .action((id: string, { json, ...time }: JobOptions & Output, self: Command) =>
      operate(self, async ({ jobs }) => {
        const job = await jobs.reschedule(id, time);
        if (json) printJson(job);
        else console.log(`${job.name} ${id} is due at ${job.runAt}.`);
      }),
    );

  for (const [action, [description, done]] of Object.entries(ACTIONS)) {
    command(jobs, `${action} <id>`, description, `jobs ${action} 42`)
      .option("--json", "print the job as JSON")
      .action((id: string, { json }: Output, self: Command) =>
        operate(self, async ({ jobs }) => {
          const job = await jobs.act(action as JobAction, id);
          if (json) printJson(job);
          else console.log(`${done} ${job.name} ${id}.`);
        }),
      );
  }
}

export function addCommands(program: Command, app: AppAccess<JobServices>): void {
  addJobs(program, app);
  addQueues(program, app);
}
