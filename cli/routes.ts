import type { Command } from "commander";
import { checkConfig } from "../runtime/check.ts";
import { routeTable } from "../runtime/http/route-table.ts";
import { command, loadOptions } from "./command.ts";
import { printJson, printTable } from "./output.ts";

export function addRoutes(program: Command): void {
  command(program, "routes", "Lists the routes.", "routes --json")
    .option("--json", "print them as JSON")
    .action(({ json }: { json?: boolean }, self: Command) => {
      const { config } = checkConfig(loadOptions(self)).settings;
      const routes = routeTable(config.routes).map(({ method, path, name = null, handler, sandbox = "default" }) => ({
        method,
        path,
        name,
        handler,
        sandbox,
      }));
      if (json) printJson(routes);
      else printTable(routes, "The app has no routes.");
    });
}
