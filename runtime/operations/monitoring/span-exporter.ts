import { ExportResultCode } from "@opentelemetry/core";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import type { SpanExporter } from "@opentelemetry/sdk-trace";

const TRACES_PATH = "/v1/traces";
const EXPORT_TIMEOUT_MS = 3000;

/** An endpoint with a path may be the whole address, or the base that the specification appends to. A 404 tells which. */
export function exporterTo(endpoint: string, headers: Record<string, string> | undefined): SpanExporter {
  const at = (pathname: string): SpanExporter => {
    const { href } = Object.assign(new URL(endpoint), { pathname });
    return new OTLPTraceExporter({ url: href, headers, timeoutMillis: EXPORT_TIMEOUT_MS });
  };
  const { pathname } = new URL(endpoint);
  if (pathname.endsWith(TRACES_PATH)) return at(pathname);
  const appended = at(pathname.replace(/\/$/, "") + TRACES_PATH);
  if (pathname === "/") return appended;
  const written = at(pathname);
  let working: SpanExporter | undefined;
  const exportWith = (exporter: SpanExporter, ...[spans, done]: Parameters<SpanExporter["export"]>): void =>
    exporter.export(spans, (result) => {
      if (result.code === ExportResultCode.SUCCESS) working = exporter;
      if (!working && exporter === written && Object(result.error).code === 404) exportWith(appended, spans, done);
      else done(result);
    });
  return {
    export: (spans, done) => exportWith(working ?? written, spans, done),
    shutdown: async () => void (await Promise.all([written.shutdown(), appended.shutdown()])),
  };
}
