// The entry of a serving process. The supervisor hands it a checked app, then connections, then the word to stop.

import type { Socket } from "node:net";
import { type App, startApp } from "../app.ts";
import { basePathOf } from "../base/config/app-url.ts";
import { UserError } from "../base/config/problem.ts";
import { createLogger } from "../base/logging/logger.ts";
import { scrubber } from "../base/logging/secrets.ts";
import type { Role } from "../base/roles.ts";
import type { CheckedApp } from "../check.ts";
import type { OpenPages } from "../tooling/dev/open-pages.ts";
import { startHeartbeat, startStackReader } from "./heartbeat.ts";
import type { FromChild, ToChild } from "./messages.ts";
import { keepTicksQuick } from "./quick-ticks.ts";

const GROUP_SIGNAL_MS = 1000;

keepTicksQuick();

let app: App | undefined;
let pages: OpenPages | undefined;

const sendToSupervisor = (message: FromChild): void => void process.send?.(message, () => undefined);

async function start(checked: CheckedApp, roles: readonly Role[]): Promise<void> {
  try {
    const onDamaged = (reason: string): void => sendToSupervisor({ type: "retiring", reason });
    const log = createLogger(checked, checked.config.logging, scrubber(checked, checked.program.guest.env));
    if (checked.revision)
      pages = new (await import("../tooling/dev/open-pages.ts")).OpenPages(
        checked.revision,
        basePathOf(checked.config),
      );
    const served = { ...checked, pages };
    app = await startApp(served, { log, roles, onDamaged });
    sendToSupervisor({ type: "ready" });
    startHeartbeat(() => sendToSupervisor({ type: "alive" }));
    startStackReader(({ message }) => log.warn(`if this process gets stuck, its stack cannot be read: ${message}`));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    sendToSupervisor({ type: "refused", problem: error.problem, fix: error.fix });
  }
}

process.on("message", async (message: ToChild, socket: Socket | undefined) => {
  if (message.type === "start") await start(message.app, message.roles);
  else if (message.type === "connection") {
    sendToSupervisor({ type: "accepted", id: message.id });
    // The client may have gone while its socket was on the way.
    if (socket) app?.accept(socket);
  } else {
    pages?.release();
    await app?.stop(message.linger);
    sendToSupervisor({ type: "stopped" });
  }
});

// process.exit waits for every isolate's thread, and a lost one never comes. A signal does not wait.
const die = (): void => void process.kill(process.pid, "SIGKILL");
process.on("disconnect", die);
process.on("uncaughtException", (error) => {
  console.error(error);
  die();
});
if (!process.connected) die();

// A terminal signals the whole group. The supervisor hears that too, and decides.
for (const signal of ["SIGINT", "SIGHUP"]) process.on(signal, () => undefined);
// SIGTERM may be meant for this process alone. If it is for them all, the supervisor is stopping by the time it is told.
process.on("SIGTERM", () =>
  setTimeout(sendToSupervisor, GROUP_SIGNAL_MS, { type: "retiring", reason: "it was sent SIGTERM" }),
);
