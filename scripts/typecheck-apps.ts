// Checks the handlers of the default app and of each example against the types that its app.yml gives.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";

const examples = readdirSync("examples").map((name) => `examples/${name}`);

for (const [app, project] of [[".", "handlers"], ...examples.map((folder) => [folder, folder])] as [string, string][]) {
  execFileSync(process.execPath, ["dist/cli/main.js", "types", "-c", app], { stdio: "inherit" });
  execFileSync("npx", ["tsc", "-p", project], { stdio: "inherit" });
}
