import type { Command } from "commander";
import { stop as stopBundler } from "esbuild";
import { suggest } from "../runtime/base/config/nearest.ts";
import { UserError } from "../runtime/base/config/problem.ts";
import { asDuration } from "../runtime/base/json/arguments.ts";
import { type CheckedApp, checkInspected, inspect } from "../runtime/check.ts";
import { command, loadOptions, parsedBy, parseJson } from "../runtime/feature-kit/command.ts";
import { printJson } from "../runtime/feature-kit/output.ts";
import type { OneOff, OneOffOutcome } from "../runtime/supervisor/one-off.ts";
import { forkChild, wasmPages } from "../runtime/supervisor/spare.ts";

interface RunOptions {
  readonly sandbox: string;
  readonly timeout?: string;
}

const LONGEST_TIMEOUT_MS = 24 * 86_400_000;

function asTimeLimit(text: unknown, name: string): string {
  const limit = asDuration(text, name);
  if (limit < 1 || limit > LONGEST_TIMEOUT_MS) throw new RangeError(`${name} must be from 1ms to 24d`);
  return String(text);
}

function runInChild(oneOff: OneOff): Promise<OneOffOutcome> {
  const child = forkChild(wasmPages(oneOff.app.config.sandboxes), "one-off.js");
  return new Promise<OneOffOutcome>((done, fail) => {
    child.once("message", (outcome: OneOffOutcome) => done(outcome)).on("error", fail);
    child.on("exit", (code, signal) => done({ failure: `error: the handler's process ended (${signal ?? code})` }));
    child.send(oneOff);
  }).finally(() => child.kill("SIGKILL"));
}

async function checkWith(reference: string, sandbox: string, self: Command): Promise<CheckedApp> {
  const inspection = inspect(loadOptions(self));
  const names = [...new Set(["default", ...Object.keys(inspection.settings.config.sandboxes)])];
  if (!names.includes(sandbox) && inspection.findings.problems.length === 0) {
    throw new UserError(
      `there is no sandbox named "${sandbox}"`,
      suggest(sandbox, names, "Declare it under sandboxes"),
    );
  }
  return checkInspected(inspection, { extra: { reference, sandbox } }).finally(stopBundler);
}

async function run(reference: string, input: unknown, options: RunOptions, self: Command): Promise<void> {
  const app = await checkWith(reference, options.sandbox, self);
  const outcome = await runInChild({ app, reference, input: input === undefined ? {} : input, ...options });
  if ("failure" in outcome) {
    console.error(outcome.failure);
    process.exitCode = 1;
  } else if (outcome.result !== "") printJson(JSON.parse(outcome.result));
}

export function addRun(program: Command): void {
  const description = "Applies the migrations, runs one handler with a full ctx, and prints its result as JSON.";
  command(program, "run", description, `run handlers/seed.ts#users '{"count": 10}'`)
    .argument("<handler>", "a file from the folder of app.yml, and after a # its export")
    .argument("[json]", "its input (default: {})", parseJson)
    .option("--sandbox <name>", "the sandbox that it runs in", "default")
    .option("--timeout <duration>", "in place of the sandbox's timeout", parsedBy(asTimeLimit))
    .action(run);
}
