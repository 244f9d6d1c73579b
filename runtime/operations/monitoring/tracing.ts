import { type Attributes, type Context, SpanKind, SpanStatusCode } from "@opentelemetry/api";
import { setGlobalErrorHandler } from "@opentelemetry/core";
import { resourceFromAttributes } from "@opentelemetry/resources";
import {
  BatchSpanProcessor,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
  TracerProvider,
} from "@opentelemetry/sdk-trace";
import type { Logger } from "pino";
import type { Settings } from "../../base/config/inspection.ts";
import { asError } from "../../base/errors/wire.ts";
import { dialectOf } from "../../data/database/driver.ts";
import { type EntryPoint, isQueued, type Observer, type Work } from "../../pipeline/middleware/work.ts";
import type { RouteWork } from "../../web/http/route-work.ts";
import { contextOf, hostSpans, traceparentOf } from "./host-spans.ts";
import { exporterTo } from "./span-exporter.ts";

const EXPORT_MS = 1000;

export interface Tracing {
  readonly layerAt: Observer;
  readonly aroundHostCalls: ReturnType<typeof hostSpans>;
  /** Sends the spans that are left. */
  stop(): Promise<void>;
}

const isRouteWork = (work: Work): work is RouteWork => "response" in work;

const parentOf = (work: Work): Context =>
  contextOf(isRouteWork(work) ? work.request.headers.traceparent : work.logFields?.traceparent);

/** Names and ids only. Paths, inputs and error messages may hold what users typed, and stay out. */
function attributesOf({ name, queue }: Pick<EntryPoint, "name" | "queue">, work: Work): Attributes {
  if (isRouteWork(work)) return { "http.request.method": work.request.method, "http.route": name.replace(/^\S+ /, "") };
  const { jobId, runId, attempt } = work.logFields ?? {};
  return {
    "messaging.destination.name": queue,
    "messaging.message.id": jobId,
    "appyml.run_id": runId,
    "appyml.attempt": attempt,
  } as Attributes;
}

function providerOf({ config, env }: Settings): TracerProvider {
  const { endpoint = "", headers, sample = 1 } = config.monitoring.tracing ?? {};
  const exporter = exporterTo(endpoint, headers);
  return new TracerProvider({
    resource: resourceFromAttributes({
      "service.name": config.app.name ?? "app",
      "service.version": config.app.version,
      "deployment.environment.name": env,
    }),
    sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(sample) }),
    spanProcessors: [new BatchSpanProcessor({ exporter, scheduledDelayMillis: EXPORT_MS })],
  });
}

/** A span for each request, connection, job and step. Its context goes in the log fields, which jobs and runs carry on. */
export function startTracing(settings: Settings, log: Logger): Tracing {
  const provider = providerOf(settings);
  const tracer = provider.getTracer("appyml");
  const complain = (error: unknown): void => log.warn(`spans could not be exported: ${asError(error).message}`);
  setGlobalErrorHandler(complain);

  const layerAt: Observer = (entryPoint) => async (work, next) => {
    const name = entryPoint.kind === "route" ? entryPoint.name : `${entryPoint.kind} ${entryPoint.name}`;
    const kind = isQueued(entryPoint) ? SpanKind.CONSUMER : SpanKind.SERVER;
    const span = tracer.startSpan(name, { kind, attributes: attributesOf(entryPoint, work) }, parentOf(work));
    Object.assign(work.logFields ?? {}, { traceparent: traceparentOf(span) });

    const end = (ended: Parameters<typeof entryPoint.describe>[1]): void => {
      const { status, outcome } = entryPoint.describe(work, ended)[1] as { status?: number; outcome?: string };
      span.setAttributes({ "appyml.request_id": work.logFields?.requestId, "http.response.status_code": status });
      if (outcome === "failed" || (status ?? 0) >= 500) {
        span.setStatus({ code: SpanStatusCode.ERROR });
        span.setAttribute("error.type", "error" in ended ? asError(ended.error).name : String(status));
      }
      span.end();
    };
    try {
      const result = await next(work);
      end({ result });
      return result;
    } catch (error) {
      end({ error });
      throw error;
    }
  };
  const system = dialectOf(settings.config.database.url) === "postgres" ? "postgresql" : "sqlite";
  return { layerAt, aroundHostCalls: hostSpans(tracer, system), stop: () => provider.shutdown().catch(complain) };
}
