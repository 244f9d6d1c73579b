import { writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import type { Command } from "commander";
import { checkConfig } from "../runtime/check.ts";
import { UserError } from "../runtime/config/problem.ts";
import { features } from "../runtime/features.ts";
import { command, loadOptions } from "./command.ts";

export function addTypes(program: Command): void {
  command(program, "types", "Writes runtime-env.d.ts, which types the handlers.", "types").action(
    async (_, self: Command) => {
      const { root, config } = checkConfig(loadOptions(self)).settings;
      const { generateTypes } = await import("../runtime/typegen/generate.ts");
      const text = await generateTypes(config, features);
      const path = join(root, "runtime-env.d.ts");
      try {
        writeFileSync(path, text);
      } catch (error) {
        const { code } = error as NodeJS.ErrnoException;
        throw new UserError(
          `${path} cannot be written (${code})`,
          "Check that this user may write to the app's folder.",
        );
      }
      console.log(`Wrote ${relative(".", path)}.`);
    },
  );
}
