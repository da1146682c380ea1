import { Runtime } from "@temporalio/worker";
import { InputError, messageOf } from "../../../lib/input/errors.js";
import { installTelemetry } from "../../../worker/telemetry.js";
import { type Handler, onInterrupt } from "../invocation.js";

export const worker: Handler = async ({ flags, json, open }) => {
  const format = flags.logFormat ?? (json ? "json" : "text");
  if (format !== "text" && format !== "json")
    throw new InputError(`--log-format must be text or json (it is ${format}).`);
  const metricsAddress = flags.metrics === undefined ? undefined : addressOf(String(flags.metrics));
  const say = (message: string, fields = {}): void => Runtime.instance().logger.info(message, fields);
  const context = open({ log: say });
  if (context.hasKey) context.credentials();
  try {
    installTelemetry({ level: "INFO", format, metricsAddress });
  } catch (error) {
    throw new InputError(`Cannot offer metrics at ${metricsAddress} (${messageOf(error)}). Choose another port.`);
  }

  const interrupted = new Promise<void>((resolve) => onInterrupt(resolve));
  const temporal = await context.temporal();
  if (!context.hasKey) say("There is no BIGDATA_API_KEY, so this worker serves only your own documents");
  const services = context.hasKey ? (["api", "local"] as const) : (["local"] as const);
  const workers = await Promise.all(
    services.map(async (service) => (await context.for(service).temporal()).work("worker")),
  );
  const { embedded, connection } = temporal.server;
  say("The worker is ready", { data: (await context.openLake()).location, temporal: connection.address, embedded });
  await Promise.race([interrupted, ...workers.map(({ ended }) => ended)]);
  say("Draining: waiting for the requests in flight");
  await Promise.all(workers.map((running) => running.drain()));
};

function addressOf(text: string): string {
  const match = /^(?:([\d.]+):)?(\d{1,5})$/.exec(text);
  if (!match)
    throw new InputError(`--metrics must be a port, or an IP address and a port, such as 9464 (it is ${text}).`);
  return `${match[1] ?? "127.0.0.1"}:${match[2]}`;
}
