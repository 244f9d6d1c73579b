import type { Command } from "commander";
import { checkApp, InvalidApp } from "../runtime/check.ts";
import { UserError } from "../runtime/config/problem.ts";
import { command, loadOptions } from "./command.ts";
import { printJson } from "./output.ts";

export function addValidate(program: Command): void {
  command(program, "validate", "Checks everything and starts nothing.", "validate --env production")
    .option("--json", "print the problems as JSON")
    .action(async ({ json }: { json?: boolean }, self: Command) => {
      try {
        const { env } = await checkApp(loadOptions(self));
        if (json) printJson({ valid: true, problems: [] });
        else console.log(`The app is valid for ${env}.`);
      } catch (error) {
        if (!json || !(error instanceof InvalidApp || error instanceof UserError)) throw error;
        const problems = error instanceof InvalidApp ? error.problems : [{ message: error.problem, fix: error.fix }];
        printJson({ valid: false, problems });
        process.exitCode = 1;
      }
    });
}
