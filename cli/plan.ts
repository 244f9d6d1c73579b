import type { Command } from "commander";
import { command, loadOptions } from "../runtime/feature-kit/command.ts";
import { printJson } from "../runtime/feature-kit/output.ts";

export function addPlan(program: Command): void {
  command(program, "plan", "Says what deploying this app would do, and changes nothing.", "plan --env production")
    .option("--against <git ref or app.yml>", "compare with that app, and not with the one that is running")
    .option("--json", "print { safe, changes, unchecked }")
    .action(async ({ against, json }: { against?: string; json?: boolean }, self: Command) => {
      const { makePlan } = await import("../runtime/tooling/plan/plan.ts");
      const { planJson, planText } = await import("../runtime/tooling/plan/print.ts");
      const plan = await makePlan(loadOptions(self), against);
      if (json) printJson(planJson(plan.report));
      else console.log(planText(plan.report, plan.against));
      if (!plan.report.isSafe) process.exitCode = 1;
    });
}
