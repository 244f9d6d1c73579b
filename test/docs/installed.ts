import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { init } from "../../runtime/tooling/scaffold/init.ts";
import { project } from "../support/fixtures.ts";
import { CLI, exec, ROOT } from "../support/project.ts";

const LINKS = {
  appyml: ROOT,
  ".bin/runtime": CLI,
  ...Object.fromEntries(
    [
      "@types/node",
      "csv-stringify",
      "drizzle-orm",
      "openai",
      "stripe",
      "typescript",
      "vitest",
      ".bin/tsc",
      ".bin/vitest",
    ].map((name) => [name, join(ROOT, "node_modules", name)]),
  ),
};

/** What `npm install` gives an app that `init` made. Linked, so that it needs no registry and compiles nothing. */
export function linkPackages(dir) {
  for (const [name, target] of Object.entries(LINKS)) {
    const link = join(dir, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(target, link);
  }
}

/** An app as `init` makes it, with its tsconfig files but none of its code. */
export async function emptyApp() {
  const app = project();
  await init(app.dir, false);
  for (const name of ["handlers/hello.ts", "test/app.test.ts"]) rmSync(join(app.dir, name));
  app.write({ "app.yml": "" });
  linkPackages(app.dir);
  return app;
}

/** What an installed tool prints if it fails, as a list that is otherwise empty. */
export async function failureOf(app, tool, ...args) {
  const { code, output } = await exec(join(app.dir, "node_modules/.bin", tool), args, { cwd: app.dir });
  return code === 0 ? [] : [output];
}
