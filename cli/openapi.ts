import type { Command } from "commander";
import { checkConfig } from "../runtime/check.ts";
import { command, loadOptions } from "../runtime/feature-kit/command.ts";
import { printJson } from "../runtime/feature-kit/output.ts";
import { features } from "../runtime/features.ts";
import { adminDocument } from "../runtime/operations/admin/document.ts";
import { gatherEndpoints } from "../runtime/operations/admin/endpoints.ts";
import { appDocument } from "../runtime/web/openapi/app-document.ts";

export function addOpenapi(program: Command): void {
  command(program, "openapi", "Prints the OpenAPI 3.1 document of the routes.", "openapi > openapi.json")
    .option("--admin", "print that of the admin API instead")
    .option("--json", "print it as JSON, which is the only form")
    .action(async ({ admin }: { admin?: boolean }, self: Command) => {
      const { settings } = checkConfig(loadOptions(self));
      if (admin) printJson(adminDocument(await gatherEndpoints(features), settings.config));
      else printJson(appDocument(settings));
    });
}
