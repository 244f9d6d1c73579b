import { Command, CommanderError } from "commander";
import { unsupportedNode } from "../runtime/base/config/native.ts";
import { packageVersion } from "../runtime/base/config/package.ts";
import { UserError } from "../runtime/base/config/problem.ts";
import { InvalidApp } from "../runtime/check.ts";
import { gather } from "../runtime/feature-kit/feature-list.ts";
import { printProblems } from "../runtime/feature-kit/output.ts";
import { features } from "../runtime/features.ts";
import { addBackup } from "./backup.ts";
import { addConfig } from "./config.ts";
import { addDev } from "./dev.ts";
import { addGenerate } from "./generate.ts";
import { addInit } from "./init.ts";
import { addMigrate } from "./migrate.ts";
import { addOpenapi } from "./openapi.ts";
import { appAccess } from "./operate.ts";
import { addPlan } from "./plan.ts";
import { addRoutes } from "./routes.ts";
import { addRun } from "./run.ts";
import { addStart } from "./start.ts";
import { addTypes } from "./types.ts";
import { addValidate } from "./validate.ts";

const PROBLEM_IN_APP = 1;
const WRONG_USAGE = 2;

const program = new Command("runtime")
  .description("Checks and runs the app that an app.yml declares.")
  .version(packageVersion)
  .option("-c, --config <path>", "the app.yml, or its folder")
  .option("--env <name>", "the environment (default: APP_ENV, NODE_ENV, or development)")
  .configureHelp({ showGlobalOptions: true })
  .addHelpText("after", "\nExample:\n  runtime init shop")
  .showHelpAfterError("Add --help to see what it takes.")
  .exitOverride();

for (const add of [
  addInit,
  addGenerate,
  addDev,
  addValidate,
  addPlan,
  addStart,
  addTypes,
  addConfig,
  addRoutes,
  addOpenapi,
  addMigrate,
  addRun,
  addBackup,
])
  add(program);
for (const { addCommands } of await gather(features, ({ commands }) => commands)) addCommands(program, appAccess);

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = PROBLEM_IN_APP;
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
  else if (error instanceof InvalidApp) printProblems(error.problems, error.warnings);
  else if (error instanceof UserError) console.error(`error: ${error.message}`);
  else {
    // An old Node fails at the first function that it lacks, long before a native module is loaded.
    const unsupported = unsupportedNode(`the command failed (${error})`);
    if (!unsupported) throw error;
    console.error(`error: ${unsupported.message}`);
  }
}
