import type { Command } from "commander";
import { stop as stopBundler } from "esbuild";
import { checkApp } from "../runtime/check.ts";
import { createLogger } from "../runtime/logging/logger.ts";
import { Supervisor } from "../runtime/supervisor/supervisor.ts";
import { command, loadOptions, wholeNumber } from "./command.ts";

/** npm passes a signal on to a process that the terminal has signalled already, so a prompt repeat is not a second ask. */
const REPEAT_MS = 1000;

function stopOnSignal(supervisor: Supervisor, onStopping: (signal: string) => void): void {
  let askedAt: number | undefined;
  for (const signal of ["SIGTERM", "SIGINT"]) {
    process.on(signal, () => {
      if (askedAt === undefined) {
        askedAt = Date.now();
        onStopping(signal);
        supervisor.stop().then(() => process.exit(0));
      } else if (signal === "SIGINT" && Date.now() - askedAt > REPEAT_MS) supervisor.kill();
    });
  }
}

export function addStart(program: Command): void {
  command(program, "start", "Checks the app, applies its migrations and runs it.", "start --port 8080")
    .option("--port <number>", "the port, in place of server.port; 0 picks a free one", wholeNumber(0, 65535))
    .action(async ({ port }: { port?: number }, self: Command) => {
      const app = await checkApp(loadOptions(self));
      await stopBundler();
      if (port !== undefined) app.config.server.port = port;
      const log = createLogger(app);
      const supervisor = new Supervisor(app, log);
      stopOnSignal(supervisor, (signal) => log.info(`stopping on ${signal}`));
      const url = await supervisor.start();
      // Whoever started the app is told where it is, whatever the log's level and file.
      createLogger(app, { level: "info", format: app.config.logging.format }).info(`listening on ${url} (${app.env})`);
    });
}
