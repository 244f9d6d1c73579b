import type { Driver } from "../../data/database/driver.ts";
import type { Lifecycle } from "../../feature-kit/feature.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import { watchAlerts } from "./alerts.ts";
import { reportErrors } from "./error-reports.ts";
import type { MonitoringServices } from "./services.ts";

interface Parts {
  readonly sandbox: Sandbox;
  readonly database: Driver;
  readonly gateway: { readonly count: number };
}

function addReadinessChecks({ readiness, store, settings }: MonitoringServices, { sandbox, database }: Parts): void {
  readiness.add("store", () => store.probe());
  readiness.add("database", () => database.ping());
  for (const [name, { handler, ...placement }] of Object.entries(settings.config.monitoring.checks ?? {})) {
    const check = sandbox.bind(handler, { ...placement, lane: "checks" });
    readiness.add(name, async () => (await check({}, { logFields: { check: name } })).parse(), placement.timeout);
  }
}

/** Points the monitor, the readiness checks and the alerts at a running app. */
export function bind(services: MonitoringServices, parts: Parts): Lifecycle {
  const { monitor, log } = services;
  let stopAlerts: (() => void) | undefined;
  addReadinessChecks(services, parts);
  reportErrors(services, parts.sandbox);
  return {
    beforeStart() {
      monitor.start(() => ({ sockets: parts.gateway.count, sandboxes: parts.sandbox.usage() }));
      stopAlerts = watchAlerts(services, log);
    },
    stop() {
      stopAlerts?.();
      monitor.stop();
    },
  };
}
