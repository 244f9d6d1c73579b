import { type Command, Option } from "commander";
import { asId } from "../../base/json/arguments.ts";
import { type AppAccess, command, parsedBy, parseJson, wholeNumber } from "../../feature-kit/command.ts";
import { printJson, printTable, printYaml } from "../../feature-kit/output.ts";
import { RUN_STATES } from "./admin.ts";
import { addGraph } from "./graph-command.ts";
import type { IncomingEvent } from "./run.ts";
import type { WorkflowServices } from "./services.ts";
import type { Workflows } from "./workflows.ts";

type Access = AppAccess<WorkflowServices>;
type Output = { json?: boolean };

const VIEWS = {
  show: ["get", "Shows a run and its steps."],
  tree: ["tree", "Shows a run with its child runs."],
  history: ["history", "Lists a run's events."],
} as const;

const ASKS: [signature: string, description: string, eventOf: (step: string, last: string) => IncomingEvent][] = [
  ["cancel <id>", "Cancels a run and its children.", () => ({ type: "cancel" })],
  ["compensate <id>", "Tries a run's failed compensations again.", () => ({ type: "compensate" })],
  [
    "fail <id> <step> [reason]",
    "Fails a step and everything below it.",
    (step, reason) => ({ type: "fail", step, reason }),
  ],
  [
    "remove-dependency <id> <step> <need>",
    "Stops a step from waiting for another.",
    (step, need) => ({ type: "removeDependency", step, need }),
  ],
  [
    "ignore-dependency <id> <step> <need>",
    "The same, and lets the other fail.",
    (step, need) => ({ type: "ignoreDependency", step, need }),
  ],
  ["detach <id> <step>", "Lets a step's child runs go on alone.", (step) => ({ type: "detach", step })],
];

const exampleOf = (signature: string): string =>
  `workflows ${signature.replace("<id>", "42").replace("<step>", "ship").replace("<need>", "approve").replace(" [reason]", "")}`;

function change(app: Access, self: Command, id: string, act: (workflows: Workflows) => Promise<void>): Promise<void> {
  return app.operate(self, async ({ workflows }) => {
    await act(workflows);
    const run = await workflows.require("get", id);
    if (self.opts<Output>().json) printJson(run);
    else console.log(`The run ${id} is ${run.state}.`);
  });
}

function addWorkflows(program: Command, app: Access): void {
  const workflows = command(
    program,
    "workflows",
    "Starts runs, and looks at and acts on them.",
    "workflows list --state failed",
  );

  command(workflows, "start", "Starts a run, and prints its id.", `workflows start order '{"total": 5}' --id order-42`)
    .argument("<name>", "the workflow")
    .argument("[input]", "its input, as JSON", parseJson)
    .option("--input <json>", "the same as the argument", parseJson)
    .option("--id <id>", "an id, with which a repeat starts nothing", parsedBy(asId))
    .option("--json", "print { id, duplicate }")
    .action(
      (name: string, given: unknown, { json, id, input }: Output & { id?: string; input?: unknown }, self: Command) =>
        app.operate(self, async ({ workflows }) => {
          const started = await workflows.start(name, given ?? input ?? {}, { id });
          if (json) printJson(started);
          else console.log(started.id);
          if (started.duplicate && !json) console.error("note: a duplicate, so nothing was started");
        }),
    );

  command(workflows, "list", "Lists runs, the newest first.", "workflows list --state failed")
    .addOption(new Option("--state <state>", "only those in this state").choices(RUN_STATES))
    .option("--limit <number>", "how many", wholeNumber(1, 1000), 50)
    .option("--cursor <cursor>", "where the last page ended")
    .option("--json", "print { runs, count, cursor }")
    .action((query: Output & { limit: number }, self: Command) =>
      app.operate(self, async ({ workflows }) => {
        const page = await workflows.views.list(query);
        if (query.json) return printJson(page);
        printTable(
          page.runs.map(({ id, workflow, state, createdAt, error }) => ({
            id,
            workflow,
            state,
            started: createdAt,
            error: error?.message.slice(0, 60),
          })),
          "No runs.",
        );
        if (page.cursor) console.log(`\nFor more: --cursor ${page.cursor}`);
      }),
    );

  for (const [name, [view, description]] of Object.entries(VIEWS)) {
    command(workflows, `${name} <id>`, description, `workflows ${name} 42`)
      .option("--json", "print JSON instead of YAML")
      .action((id: string, { json }: Output, self: Command) =>
        app.operate(self, async ({ workflows }) => (json ? printJson : printYaml)(await workflows.require(view, id))),
      );
  }

  command(workflows, "signal <id> <name>", "Sends a run a signal.", `workflows signal 42 approved '{"by": "finance"}'`)
    .argument("[data]", "its data, as JSON", parseJson, {})
    .option("--json", "print the run as JSON")
    .action((id: string, name: string, data: unknown, _options, self: Command) =>
      change(app, self, id, async (runs) => {
        const { delivered } = await runs.signal(id, name, data);
        if (!delivered) console.error("warning: no step can take this signal any more. The run's history has it.");
      }),
    );

  command(workflows, "retry <id>", "Runs a failed run's failed and compensated steps again.", "workflows retry 42")
    .option("--latest", "go on with the graph that app.yml has now")
    .option("--json", "print the run as JSON")
    .action((id: string, { latest }: { latest?: boolean }, self: Command) =>
      change(app, self, id, (runs) => runs.retry(id, latest)),
    );

  for (const [signature, description, eventOf] of ASKS) {
    const asking = command(workflows, signature, description, exampleOf(signature)).option(
      "--json",
      "print the run as JSON",
    );
    asking.action(() => {
      const [id, step, last] = asking.processedArgs;
      return change(app, asking, id, (runs) => runs.intervene(id, eventOf(step, last)));
    });
  }
}

export function addCommands(program: Command, app: Access): void {
  addWorkflows(program, app);
  addGraph(program, app);
}
