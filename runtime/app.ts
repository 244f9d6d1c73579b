import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { milliseconds } from "./base/config/units.ts";
import type { Role } from "./base/roles.ts";
import type { CheckedApp } from "./check.ts";
import { migrate } from "./data/database/migrate.ts";
import { openDatabase } from "./data/database/open.ts";
import { Background } from "./durable/jobs/background.ts";
import { gather } from "./feature-kit/feature-list.ts";
import { features, type RunningParts, type Services } from "./features.ts";
import { gatherEndpoints } from "./operations/admin/endpoints.ts";
import { bindAdmin } from "./operations/admin/routes.ts";
import { Dashboard } from "./operations/dashboard/dashboard.ts";
import { bindDashboard } from "./operations/dashboard/routes.ts";
import { Outbox } from "./outbox/outbox.ts";
import { Pipeline } from "./pipeline/middleware/pipeline.ts";
import { Gateway } from "./realtime/channels/sockets/gateway.ts";
import { Sandbox } from "./sandbox/sandbox.ts";
import { openServices } from "./services.ts";
import { Connections } from "./web/http/connections.ts";
import { createWeb } from "./web/http/web.ts";

export interface AppOptions {
  readonly log: Logger;
  readonly roles: readonly Role[];
  /** This process has lost a thread. It still works, but should be replaced. */
  readonly onDamaged: (reason: string) => void;
  /** The test kit opens its own, to keep a hand on them. */
  readonly services?: Services;
}

export interface App extends Pick<RunningParts, "sandbox" | "database" | "background"> {
  accept(socket: Socket): void;
  /**
   * Finishes the work in hand, within `server.shutdownGrace`. Idle connections stay open for `linger` milliseconds,
   * so that a busy client hears that it should reconnect instead of having a request cut off.
   */
  stop(linger: number): Promise<void>;
  /** For the test kit, which has moved the clock forward. */
  onClockJump(): Promise<void>;
}

const POLL_MS = 10;

// Loaded with this file, so that a spare process has them before it is told to start.
const [running, endpoints, dashboards] = await Promise.all([
  gather(features, (feature) => feature.running),
  gatherEndpoints(features),
  gather(features, (feature) => feature.dashboard),
]);
const dashboardParts = dashboards.map(({ dashboard }) => dashboard);

export async function startApp(app: CheckedApp, { log, roles, onDamaged, ...given }: AppOptions): Promise<App> {
  const { config } = app;
  const sandbox = new Sandbox(app.program, config.sandboxes, log, () => onDamaged("an isolate failed beyond recovery"));

  const database = await openDatabase(
    app,
    () => onDamaged("a SQLite statement cannot be stopped"),
    (message) => log.warn(message),
  );
  await migrate(
    database,
    app.migrations,
    (name) => log.info(`applied the migration ${name}`),
    (level, message) => log[level](message),
  );

  const services = given.services ?? (await openServices(app, log));
  const { store, processes, deployments } = services;
  const outbox = new Outbox(database, log);
  const tracing = config.monitoring.tracing?.endpoint
    ? (await import("./operations/monitoring/tracing.ts")).startTracing(app, log)
    : undefined;
  const pipeline = new Pipeline(app, sandbox, store.values, log, tracing?.layerAt);
  const background = new Background(services, sandbox, pipeline);
  const web = createWeb(app, {
    log,
    sandbox,
    pipeline,
    validations: services.validations,
    files: services.files,
    traffic: services.monitor.traffic,
    requestErrors: services.requestErrors,
    // Without the web role there are no routes, only the admin API.
    hasRoutes: roles.includes("web"),
  });
  const { server } = web;
  const gateway = new Gateway(config.server, web.toProblem, log);

  const parts: RunningParts = { roles, sandbox, database, outbox, pipeline, background, web, gateway };
  const bound = running.flatMap(({ bind }) => bind(services, parts) ?? []);
  if (tracing) sandbox.wrapMethods(tracing.aroundHostCalls);
  web.bindRoutes();
  bindAdmin(web, endpoints, services);
  bindDashboard(web, new Dashboard(dashboardParts, endpoints, services));
  gateway.listen(server.server);
  await server.ready();
  const connections = new Connections(server.server);

  for (const feature of bound) feature.beforeStart?.();
  await deployments.join(roles, app.outline);
  for (const feature of bound) await feature.start?.();
  await processes.reportNow();
  for (const feature of bound) feature.afterStart?.();

  const isBusy = (): boolean =>
    connections.count > 0 || !sandbox.isIdle || bound.some((feature) => feature.isIdle?.() === false);

  return {
    sandbox,
    database,
    background,
    accept: (socket) => connections.accept(socket),
    async stop(linger) {
      const began = Date.now();
      const deadline = began + milliseconds(config.server.shutdownGrace);
      const lastFirst = bound.toReversed();
      const stopping = Promise.all(lastFirst.map((feature) => feature.stop?.(deadline)));
      void deployments.withdraw();
      gateway.stop();
      connections.discourageReuse();
      while (isBusy() && Date.now() < deadline) {
        await sleep(POLL_MS);
        if (Date.now() - began >= linger) connections.closeIdle();
      }
      const overdue = `work was still running after server.shutdownGrace (${config.server.shutdownGrace})`;
      if (!sandbox.isIdle) log.warn(overdue);
      await stopping;
      sandbox.close(`The process is stopping, and ${overdue}`);
      // Lets the calls that were just stopped send their 503.
      await sleep(POLL_MS);
      connections.closeAll();
      await server.close();
      await Promise.all([...lastFirst.map((feature) => feature.close?.()), tracing?.stop()]);
      await processes.leave();
      await Promise.all([database.close(), store.close()]);
    },
    async onClockJump() {
      for (const feature of bound) await feature.onClockJump?.();
    },
  };
}
