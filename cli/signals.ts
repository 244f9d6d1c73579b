import { isatty } from "node:tty";
import type { Supervisor } from "../runtime/supervisor/supervisor.ts";

/** npm passes a signal on to a process that the terminal has signalled already, so a prompt repeat is not a second ask. */
const REPEAT_MS = 1000;

export function stopOnSignal(supervisor: Supervisor, onStopping: (signal: string) => void): void {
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

/** A terminal that closes sends SIGHUP too. That still ends the app, which would otherwise keep its port unseen. */
export function reloadOnSignal(reload: () => void): void {
  const hadTerminal = isatty(1);
  process.on("SIGHUP", () => {
    if (hadTerminal && !isatty(1)) process.removeAllListeners("SIGHUP").kill(process.pid, "SIGHUP");
    else reload();
  });
}
