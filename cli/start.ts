import { randomBytes } from "node:crypto";
import { setFlagsFromString } from "node:v8";
import { type Command, InvalidArgumentError } from "commander";
import { stop as stopBundler } from "esbuild";
import { checkApp } from "../runtime/check.ts";
import { UserError } from "../runtime/config/problem.ts";
import { createLogger } from "../runtime/logging/logger.ts";
import { ROLES, type Role } from "../runtime/roles.ts";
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

function parseRoles(text: string, earlier: Role[] = []): Role[] {
  const names = text.split(",").map((name) => name.trim());
  if (names.some((name) => !ROLES.includes(name as Role)))
    throw new InvalidArgumentError(`The roles are ${ROLES.join(", ")}.`);
  return ROLES.filter((role) => names.includes(role) || earlier.includes(role));
}

async function start(
  { port, role: roles = [...ROLES] }: { port?: number; role?: Role[] },
  self: Command,
): Promise<void> {
  const app = await checkApp(loadOptions(self));
  await stopBundler();
  // From here on this process only passes sockets along. A rush of them would grow its young heap by 30MB for good.
  setFlagsFromString("--semi-space-growth-factor=1");
  const { server, admin, store, logging } = app.config;
  if (roles.length < ROLES.length && !store.url) {
    const problem = "--role needs store.url: the embedded store serves one process, which must do all the work";
    throw new UserError(problem, "Set store.url or REDIS_URL to a Redis, or leave --role out.");
  }
  server.port = port ?? server.port;
  const madeUpToken = !admin.token && app.env === "development" ? randomBytes(18).toString("base64url") : undefined;
  admin.token ||= madeUpToken;

  const log = createLogger(app);
  const supervisor = new Supervisor(app, roles, log);
  stopOnSignal(supervisor, (signal) => log.info(`stopping on ${signal}`));
  // Processes of other roles often share a machine, and so the configured port, with the web one.
  const url = await supervisor.start(roles.includes("web") || port !== undefined);

  // Whoever started the app is told where it is, whatever the log's level and file.
  const announce = createLogger(app, { level: "info", format: logging.format });
  if (url && madeUpToken) announce.info(`admin sign-in: ${url}${admin.path}?token=${madeUpToken}`);
  announce.info(url ? `listening on ${url} (${app.env})` : `running as ${roles.join(" and ")} (${app.env})`);
}

export function addStart(program: Command): void {
  command(program, "start", "Checks the app, applies its migrations and runs it.", "start --role web --port 8080")
    .option("--port <number>", "the port, in place of server.port; 0 picks a free one", wholeNumber(0, 65535))
    .option("--role <roles>", `which of ${ROLES.join(",")} to be (default: all)`, parseRoles)
    .action(start);
}
