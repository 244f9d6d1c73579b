import type { Command } from "commander";
import { sortProblems, UserError } from "../runtime/base/config/problem.ts";
import { checkInspected, InvalidApp, inspect } from "../runtime/check.ts";
import { command, loadOptions } from "../runtime/feature-kit/command.ts";
import { printJson, printProblems } from "../runtime/feature-kit/output.ts";
import { ownModulesOf } from "../runtime/sandbox/bundle.ts";

interface ValidateOptions {
  readonly json?: boolean;
  readonly strict?: boolean;
  readonly database?: string;
}

async function validate({ json, strict, database }: ValidateOptions, self: Command): Promise<void> {
  try {
    const app = await checkInspected(inspect(loadOptions(self)), { isOnlyChecked: true });
    const { checkSql } = await import("../runtime/data/database/checking/check-sql.ts");
    const sql = await checkSql(app, ownModulesOf(app.program.bundles, app.root), database);
    const warnings = sortProblems([...app.warnings, ...sql.warnings]);
    const valid = !strict || warnings.length === 0;
    if (!valid) process.exitCode = 1;
    if (json) return printJson({ valid, problems: [], warnings, notes: sql.skipped && [sql.skipped] });
    printProblems([], warnings);
    if (sql.skipped) console.log(sql.skipped);
    if (valid) console.log(`The app is valid for ${app.env}.`);
    else console.error("With --strict, a warning fails the check.");
  } catch (error) {
    if (!json) throw error;
    if (error instanceof InvalidApp) printJson({ valid: false, problems: error.problems, warnings: error.warnings });
    else if (error instanceof UserError)
      printJson({ valid: false, problems: [{ message: error.problem, fix: error.fix }], warnings: [] });
    else throw error;
    process.exitCode = 1;
  }
}

export function addValidate(program: Command): void {
  command(program, "validate", "Checks everything and starts nothing.", "validate --env production --strict")
    .option("--json", "print the problems and warnings as JSON")
    .option("--strict", "exit with 1 on warnings too")
    .option("--database <url>", "check SQL in a throwaway database on this PostgreSQL server")
    .action(validate);
}
