import { DefaultLogger, type LogLevel, makeTelemetryFilterString, Runtime } from "@temporalio/worker";
import type { RequestEvent } from "../lib/paying/caller.js";

export interface TelemetryOptions {
  level: LogLevel;
  format: "text" | "json";
  /** `host:port` for Prometheus to scrape. */
  metricsAddress?: string | undefined;
}

let installed = false;
let dollarsSpent = 0;

/** Sends all of Temporal's logging to standard error. Only the first call in a process counts. */
export function installTelemetry({ level, format, metricsAddress }: TelemetryOptions): void {
  if (installed) return;
  installed = true;
  const logger = new DefaultLogger(level, ({ level, message, meta }) => {
    const { error, taskToken: _, ...fields } = meta ?? {};
    const detail = { ...fields, ...(error && { error: error instanceof Error ? error.message : String(error) }) };
    const time = new Date().toISOString();
    const bigints = (_key: string, value: unknown): unknown => (typeof value === "bigint" ? String(value) : value);
    const line =
      format === "json"
        ? JSON.stringify({ time, level: level.toLowerCase(), message, ...detail }, bigints)
        : `${time} ${level} ${message} ${Object.keys(detail).length > 0 ? JSON.stringify(detail, bigints) : ""}`;
    process.stderr.write(`${line.trimEnd()}\n`);
  });
  try {
    Runtime.install({
      logger,
      // The command decides what a signal means.
      shutdownSignals: [],
      telemetryOptions: {
        logging: {
          filter: makeTelemetryFilterString({ core: level === "ERROR" ? "ERROR" : "WARN", other: "ERROR" }),
          forward: {},
        },
        ...(metricsAddress && { metrics: { metricPrefix: "", prometheus: { bindAddress: metricsAddress } } }),
      },
    });
  } catch (error) {
    // A program that uses Temporal itself has its own runtime, and keeps it.
    if (metricsAddress) throw error;
  }
}

/** Counts requests beside Temporal's own metrics, and logs those that fail. */
export function requestObserver(): (event: RequestEvent) => void {
  const { metricMeter, logger } = Runtime.instance();
  const requests = metricMeter.createCounter("smart_batching_requests_total", undefined, "API requests, by result");
  const chunks = metricMeter.createCounter("smart_batching_chunks_total", undefined, "Chunks fetched, and so billed");
  const delays = metricMeter.createHistogram("smart_batching_request_milliseconds", "int", "ms", "API delays");
  // Temporal's counters take whole numbers only, so a gauge carries the running total.
  const cost = metricMeter.createGauge(
    "smart_batching_cost_usd_total",
    "float",
    undefined,
    "Dollars spent by this process",
  );
  return ({ endpoint, result, milliseconds, chunks: count, usd }) => {
    requests.add(1, { endpoint, result });
    chunks.add(count);
    dollarsSpent += usd;
    cost.set(dollarsSpent);
    if (milliseconds !== undefined) delays.record(Math.round(milliseconds), { endpoint });
    const key = endpoint === "model" ? "OPENAI_API_KEY" : "BIGDATA_API_KEY";
    if (result === "unauthorized") logger.warn(`A request's key was refused. Check ${key}`, { endpoint, result });
    else if (result !== "ok") logger.warn("A request failed", { endpoint, result });
  };
}
