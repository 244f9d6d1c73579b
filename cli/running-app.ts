import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { type Command, InvalidArgumentError } from "commander";
import type { Logger } from "pino";
import { appUrl, basePathOf } from "../runtime/base/config/app-url.ts";
import { UserError } from "../runtime/base/config/problem.ts";
import { createLogger } from "../runtime/base/logging/logger.ts";
import { ROLES, type Role } from "../runtime/base/roles.ts";
import { type CheckedApp, InvalidApp } from "../runtime/check.ts";
import { wholeNumber } from "../runtime/feature-kit/command.ts";
import { printProblems } from "../runtime/feature-kit/output.ts";
import type { Spare } from "../runtime/supervisor/spare.ts";
import { Supervisor } from "../runtime/supervisor/supervisor.ts";
import { stopOnSignal } from "./signals.ts";
import { describeBound, describeStorage } from "./summary.ts";

export interface RunOptions {
  readonly port?: number;
  readonly role?: Role[];
}

function parseRoles(text: string, earlier: Role[] = []): Role[] {
  const names = text.split(",").map((name) => name.trim());
  if (names.some((name) => !ROLES.includes(name as Role)))
    throw new InvalidArgumentError(`The roles are ${ROLES.join(", ")}.`);
  return ROLES.filter((role) => names.includes(role) || earlier.includes(role));
}

export function withRunOptions(command: Command): Command {
  return command
    .option("--port <number>", "the port, in place of server.port; 0 picks a free one", wholeNumber(0, 65535))
    .option("--role <roles>", `which of ${ROLES.join(",")} to be (default: all)`, parseRoles);
}

/** Whoever started the app is told how it stands, whatever the log's level and file. */
const announcerOf = (app: CheckedApp): Logger =>
  createLogger(app, { level: "info", format: app.config.logging.format });

/** An app as `start` and `dev` run it: under a supervisor, with the command's options, saying what happens to it. */
export class RunningApp {
  readonly #roles: readonly Role[];
  readonly #madeUpToken = randomBytes(18).toString("base64url");
  readonly #first: CheckedApp;
  readonly #supervisor: Supervisor;
  #app: CheckedApp;
  #log: Logger;
  #url: string | undefined;
  announce: Logger;

  constructor(
    checked: CheckedApp,
    private readonly options: RunOptions,
    spare: Spare,
  ) {
    this.#roles = options.role ?? ROLES;
    this.#app = this.#first = this.#withOptions(checked);
    this.#log = createLogger(this.#app);
    this.announce = announcerOf(this.#app);
    this.#supervisor = new Supervisor(this.#app, this.#roles, this.#log, spare);
  }

  get isStopping(): boolean {
    return this.#supervisor.isStopping;
  }

  async start(): Promise<void> {
    const { env, config } = this.#app;
    this.#showWarnings();
    stopOnSignal(this.#supervisor, (signal) => this.#log.info(`stopping on ${signal}`));
    // Processes of other roles often share a machine, and so the configured port, with the web one.
    const url = await this.#supervisor.start(this.#roles.includes("web") || this.options.port !== undefined);
    this.#url = url;
    this.announce.info(describeStorage(this.#app));
    this.announce.info(`bound ${describeBound(this.#app, this.#roles)}`);
    // With a base path, the dashboard works only through the proxy.
    const front = basePathOf(config) && config.app.url ? appUrl(this.#app) : url;
    if (url && config.admin.token === this.#madeUpToken)
      this.announce.info(`admin sign-in: ${front}${config.admin.path}?token=${this.#madeUpToken}`);
    this.announce.info(url ? `listening on ${url} (${env})` : `running as ${this.#roles.join(" and ")} (${env})`);
  }

  /** If this throws, the old app is still running. */
  async reload(checked: CheckedApp): Promise<void> {
    const app = this.#withOptions(checked);
    if (app.env !== this.#first.env) {
      const problem = `the environment has changed from ${this.#first.env} to ${app.env}, which needs a restart`;
      throw new UserError(problem, "Restart the app, or change it back.");
    }
    const logsAlike = isDeepStrictEqual(app.config.logging, this.#app.config.logging);
    const log = logsAlike ? this.#log : createLogger(app);
    await this.#supervisor.reload(app, log);
    this.#app = app;
    this.#log = log;
    if (!logsAlike) this.announce = announcerOf(app);
    this.#showWarnings();
    for (const key of ["host", "port"] as const) {
      const wanted = app.config.server[key];
      if (this.#url && wanted !== this.#first.config.server[key])
        this.announce.warn(`server.${key} is now ${wanted}, which needs a restart; the app stays at ${this.#url}`);
    }
    this.announce.info(`reloaded: ${describeBound(app, this.#roles)}`);
  }

  /** Says why there was no reload. Not even a fault of the runtime's own may take the old app down. */
  refuse(error: unknown): void {
    if (this.isStopping) return;
    const kept = "the reload failed, so the last good app keeps running";
    if (error instanceof UserError) this.announce.error(`${kept}: ${error.problem}. ${error.fix}`);
    else if (!(error instanceof InvalidApp)) this.announce.error({ stack: (error as Error).stack }, kept);
    else if (this.#app.config.logging.format === "json") {
      // Without the source lines, which may hold a secret and would be kept with the log.
      this.announce.error({ problems: error.problems.map(({ source: _, ...problem }) => problem) }, kept);
    } else {
      printProblems(error.problems, error.warnings);
      this.announce.error(kept);
    }
  }

  #showWarnings(): void {
    const { warnings, config } = this.#app;
    if (config.logging.format !== "json") printProblems([], warnings);
    else {
      // Without the source lines, which may hold a secret and would be kept with the log.
      for (const { file, line, column, message, fix } of warnings)
        this.announce.warn({ file, line, column, fix }, `warning: ${message}`);
    }
  }

  #withOptions(app: CheckedApp): CheckedApp {
    const { server, admin, store } = app.config;
    if (this.#roles.length < ROLES.length && !store.url) {
      const problem = "--role needs store.url: the embedded store serves one process, which must do all the work";
      throw new UserError(problem, "Set store.url to a Redis or a PostgreSQL, or leave --role out.");
    }
    const port = this.options.port ?? server.port;
    const token = admin.token || (app.env === "development" ? this.#madeUpToken : undefined);
    return { ...app, config: { ...app.config, server: { ...server, port }, admin: { ...admin, token } } };
  }
}
