import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import { stop as stopBundler } from "esbuild";
import { type CheckedApp, checkApp } from "../runtime/check.ts";
import { command, loadOptions } from "../runtime/feature-kit/command.ts";
import { oneAtATime } from "../runtime/supervisor/one-at-a-time.ts";
import { Spare } from "../runtime/supervisor/spare.ts";
import { RunningApp, type RunOptions, withRunOptions } from "./running-app.ts";
import { reloadOnSignal } from "./signals.ts";

async function start(options: RunOptions, self: Command): Promise<void> {
  const spare = Spare.first();
  const check = (): Promise<CheckedApp> => checkApp(loadOptions(self)).finally(stopBundler);

  async function begin(): Promise<RunningApp> {
    spare.warm();
    const running = new RunningApp(await check(), options, spare);
    // From here on this process only passes sockets along. A rush of them would grow its young heap by 30MB for good.
    setFlagsFromString("--semi-space-growth-factor=1");
    await running.start();
    return running;
  }

  async function reload(): Promise<void> {
    const running = await started;
    try {
      await running.reload(await check());
    } catch (error) {
      running.refuse(error);
    }
  }

  const started = begin().finally(() => spare.discard());
  reloadOnSignal(oneAtATime(started, reload));
  await started;
}

export function addStart(program: Command): void {
  const description = "Checks the app, applies its migrations and runs it. SIGHUP reloads it.";
  withRunOptions(command(program, "start", description, "start --role web --port 8080")).action(start);
}
