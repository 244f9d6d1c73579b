import { byPosition } from "../../base/config/position.ts";
import { ServiceUnavailable } from "../../base/errors/errors.ts";
import { type Endpoint, having, mapOf, text } from "../../feature-kit/admin.ts";
import type { Feature } from "../../feature-kit/feature.ts";
import { gather } from "../../feature-kit/feature-list.ts";
import { appDocument } from "../../web/openapi/app-document.ts";
import { PROMETHEUS_TYPE, prometheusText } from "../monitoring/prometheus.ts";
import type { MonitoringServices } from "../monitoring/services.ts";
import { adminDocument } from "./document.ts";

const DOCUMENT = having({ openapi: text, paths: mapOf({ type: "object" }) });

/** Those that are about the app as a whole. */
const OWN: readonly Endpoint<MonitoringServices>[] = [
  {
    method: "GET",
    path: "/health/check",
    summary: "Answers while the process serves",
    answer: having({ status: text }),
    open: true,
    run: () => ({ status: "OK" }),
  },
  {
    method: "GET",
    path: "/health/ready",
    summary: "Answers 200 if the app can do its work, and 503 if not",
    answer: having({ status: text, checks: mapOf(text) }),
    async run({ readiness }) {
      const checks = await readiness.check();
      const failed = Object.keys(checks).filter((name) => checks[name] !== "OK");
      if (failed.length === 0) return { status: "OK", checks };
      const code = failed.includes("store") ? "store_unavailable" : "not_ready";
      throw new ServiceUnavailable(`Not ready. These checks failed: ${failed.join(", ")}`, { code });
    },
  },
  {
    method: "GET",
    path: "/prometheus",
    summary: "Gives every process's and queue's metrics, for Prometheus",
    answer: text,
    type: PROMETHEUS_TYPE,
    // An outage of the store is when the rest is wanted most.
    run: async ({ monitor, store }) =>
      prometheusText(...(await Promise.all([monitor.all(), store.jobs.stats().catch(() => ({}))]))),
  },
  {
    method: "GET",
    path: "/openapi.json",
    summary: "Describes the app's routes in OpenAPI 3.1",
    answer: DOCUMENT,
    run: ({ settings }) => appDocument(settings),
  },
];

/** The whole admin API, in the order of its OpenAPI document. */
export async function gatherEndpoints<Services extends MonitoringServices>(
  features: readonly Feature<Services>[],
): Promise<Endpoint<Services>[]> {
  const modules = await gather(features, ({ admin }) => admin);
  const parts = modules.map(({ admin }) => admin).sort(byPosition);
  const endpoints: Endpoint<Services>[] = [
    ...OWN,
    {
      method: "GET",
      path: "/admin-openapi.json",
      summary: "Describes this API in OpenAPI 3.1",
      answer: DOCUMENT,
      run: ({ settings }) => adminDocument(endpoints, settings.config),
    },
    ...parts.flatMap((part) => part.endpoints),
  ];
  return endpoints;
}
