import { Runtime } from "@temporalio/worker";
import { InputError, messageOf } from "../../../lib/basics/errors.js";
import { proveKey } from "../../../lib/bigdata/lookup.js";
import { Stopped } from "../../../lib/paying/pay.js";
import { askForUi, runningUi } from "../../../worker/embedded/ui.js";
import { reportSchedules } from "../../../worker/schedule-metrics.js";
import { checkServerCanRun, embeddedDirectory } from "../../../worker/server.js";
import { installTelemetry } from "../../../worker/telemetry.js";
import type { Context } from "../../context.js";
import { WELL_KNOWN } from "../../doctor/subject.js";
import { limitsOf } from "../../options/settings.js";
import { keepSchedules } from "../../runs/restore-schedules.js";
import { type Handler, onInterrupt } from "../invocation.js";

const DEFAULT_UI_PORT = 8233;

export const worker: Handler = async ({ flags, json, open }) => {
  const format = flags.logFormat ?? (json ? "json" : "text");
  if (format !== "text" && format !== "json")
    throw new InputError(`--log-format must be text or json (it is ${format}).`);
  const metricsAddress = flags.metrics === undefined ? undefined : addressOf(String(flags.metrics));
  const uiPort = flags.ui === undefined ? undefined : portOf(flags.ui);
  const say = (message: string, fields = {}): void => Runtime.instance().logger.info(message, fields);
  const context = open({ log: say });
  if (context.hasKey) context.credentials();
  try {
    installTelemetry({ level: "INFO", format, metricsAddress });
  } catch (error) {
    throw new InputError(`Cannot offer metrics at ${metricsAddress} (${messageOf(error)}). Choose another port.`);
  }

  const interrupted = new Promise<void>((resolve) => onInterrupt(resolve));
  if (uiPort !== undefined) await startUi(context, uiPort);
  const temporal = await context.temporal();
  const lake = await context.openLake();
  const stopReporting = metricsAddress ? await reportSchedules(lake) : undefined;
  if (!context.hasKey) say("There is no BIGDATA_API_KEY, so this worker serves only your own documents and `label`");
  const services = context.hasKey ? (["api", "local"] as const) : (["local"] as const);
  const workers = await Promise.all(
    services.map(async (service) => (await context.for(service).temporal()).work("worker")),
  );
  const warn = (line: string): void => Runtime.instance().logger.warn(line);
  // The reserve is taken now, so that a night on a disk that has filled since can still begin, and tell its webhook.
  const lack = lake.scratch.disk.lackOfRoom();
  if (lack) warn(`Nights will fail. ${lack.message}`);
  const stopKeeping = await keepSchedules(context, warn);
  if (context.hasKey) void warnIfKeyIsRefused(context, warn);
  const { embedded, connection } = temporal.server;
  say("The worker is ready", { data: lake.location, temporal: connection.address, embedded });
  await Promise.race([interrupted, ...workers.map(({ ended }) => ended)]);
  stopKeeping();
  say("Draining: waiting for the requests in flight");
  await Promise.all(workers.map((running) => running.drain()));
  stopReporting?.();
};

/** Otherwise nobody would know before the first night. The worker goes on, since the key may only be blocked for now. */
async function warnIfKeyIsRefused(context: Context, warn: (line: string) => void): Promise<void> {
  const prove = async (signal: AbortSignal): Promise<unknown> => {
    const caller = await context.caller(limitsOf({}, context.env));
    // Only the free look-up may be sent.
    return proveKey({ ...caller, limits: { ...caller.limits, maxUnits: 0 }, signal }, Object.keys(WELL_KNOWN));
  };
  await context.inBackground(prove).catch((error: unknown) => {
    if (!context.isClosed && !(error instanceof Stopped)) warn(`Nights will fail. ${messageOf(error)}`);
  });
}

/** The wish for the UI ends with this process. */
async function startUi(context: Context, port: number): Promise<void> {
  if (context.hasCluster) {
    throw new InputError(
      "--ui serves the embedded server's UI, and TEMPORAL_ADDRESS names a cluster. Leave out --ui, and open the cluster's own UI.",
    );
  }
  checkServerCanRun(context.env);
  const directory = embeddedDirectory(await context.findOrCreateLake());
  await askForUi(directory, port, context.log);
  await context.server();
  const address = runningUi(directory);
  if (!address) throw new Error("Another command started the embedded server without its UI. Start the worker again.");
  context.log(`Temporal's UI is at ${address}`);
}

function portOf(value: unknown): number {
  if (value === true) return DEFAULT_UI_PORT;
  if (/^\d{1,5}$/.test(String(value)) && Number(value) <= 65_535) return Number(value);
  throw new InputError(`--ui must be a port, such as ${DEFAULT_UI_PORT}, or stand alone (it is ${value}).`);
}

function addressOf(text: string): string {
  const match = /^(?:([\d.]+):)?(\d{1,5})$/.exec(text);
  if (!match)
    throw new InputError(`--metrics must be a port, or an IP address and a port, such as 9464 (it is ${text}).`);
  return `${match[1] ?? "127.0.0.1"}:${match[2]}`;
}
