// The other app, when `--against` names one: an app.yml, its folder, or a commit of the repository that this app is in.
import { execFile } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { globSync } from "tinyglobby";
import { Findings } from "../../base/config/findings.ts";
import type { Settings } from "../../base/config/inspection.ts";
import { loadConfig } from "../../base/config/load.ts";
import { formatProblem, UserError } from "../../base/config/problem.ts";
import { readVariables } from "../../base/config/variables.ts";
import { readMigrationsQuietly } from "../../data/database/migration-files.ts";
import { type Outline, outlineOf } from "../../outline.ts";

export interface OtherApp {
  readonly outline: Outline;
  readonly settings: Settings;
  /** Absent if it shares this app's folder, and so its migrations. */
  readonly migrations: readonly string[] | undefined;
}

const NOT_HANDLERS = ["**/node_modules/**", "**/*.{test,spec,d}.*", "{test,tests,dist,data}/**"];

/** It gets this app's variables, as a commit has no .env. */
function load(path: string, own: Settings, label: string): OtherApp {
  const findings = new Findings();
  const variables = Object.fromEntries(
    [...readVariables(own.root, process.env, [])].map(([name, { value }]) => [name, value]),
  );
  const inspection = loadConfig({ config: path, env: own.env, environment: variables }, findings);
  if (!inspection || findings.problems.length > 0)
    throw new UserError(
      `the app at ${label} cannot be read`,
      findings.problems.map((problem) => formatProblem(problem)).join("\n\n"),
    );
  const { settings } = inspection;
  const files = globSync("**/*.{ts,mts,cts,tsx,js,mjs,cjs,jsx}", { cwd: settings.root, ignore: NOT_HANDLERS });
  const code = files.map((file) => ({ file, code: readFileSync(join(settings.root, file), "utf8") }));
  const isApart = realpathSync(settings.root) !== realpathSync(own.root);
  const migrations = isApart ? readMigrationsQuietly(settings).map(({ name }) => name) : undefined;
  return { outline: outlineOf(inspection, code), settings, migrations };
}

/** Writes a commit's files to `folder`, through an index of its own, so that the repository stays as it is. */
async function checkOut(reference: string, root: string, folder: string): Promise<string> {
  const env = { ...process.env, GIT_INDEX_FILE: join(folder, "index"), GIT_LFS_SKIP_SMUDGE: "1" };
  const git = async (cwd: string, ...args: string[]): Promise<string> =>
    (await promisify(execFile)("git", args, { cwd, env })).stdout.trim();
  try {
    const tree = await git(root, "rev-parse", "--verify", "--end-of-options", `${reference}^{tree}`);
    const top = await git(root, "rev-parse", "--show-toplevel");
    await git(top, "read-tree", "--no-sparse-checkout", tree);
    await git(top, "checkout-index", "--all", `--prefix=${join(folder, "tree")}/`);
    return join(folder, "tree", await git(root, "rev-parse", "--show-prefix"));
  } catch (error) {
    const { code, stderr = "" } = error as { code?: unknown; stderr?: string };
    const cause = code === "ENOENT" ? "git is not installed" : `git says "${stderr.trim().split("\n")[0]}"`;
    throw new UserError(
      `${reference} is neither a file nor a commit: ${cause}`,
      "Give --against a git ref, or the path of an app.yml.",
    );
  }
}

export async function loadOther(against: string, own: Settings, ownFile: string): Promise<OtherApp> {
  // A branch may have the name of a folder that holds no app.
  const isApp = ["app.yml", "app.yaml", "app.json"].some((name) => existsSync(join(against, name)));
  if (isApp || (existsSync(against) && /\.(?:ya?ml|json)$/.test(against))) return load(against, own, against);
  const folder = mkdtempSync(join(tmpdir(), "appyml-plan-"));
  try {
    const root = await checkOut(against, own.root, folder);
    const file = join(root, basename(ownFile));
    if (!existsSync(file))
      throw new UserError(
        `${against} has no ${basename(ownFile)} in this folder`,
        "Give --against a commit that has the app.",
      );
    return load(file, own, against);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
