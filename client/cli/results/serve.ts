import { z } from "zod";
import { InputError } from "../../../lib/basics/errors.js";
import { parseOptions } from "../../../lib/input/options.js";
import { amount, flagOf, whole } from "../../../lib/input/values.js";
import { type Access, guardFor } from "../../../web/server/guard.js";
import { MOST_DOCUMENTS } from "../../../web/server/jobs/request.js";
import { JobRoutes } from "../../../web/server/jobs/routes.js";
import { startServer } from "../../../web/server/server.js";
import type { IntakeOptions } from "../../documents/sent-documents.js";
import { limitsOf } from "../../options/settings.js";
import { type Handler, log, onInterrupt } from "../invocation.js";
import { cardReader } from "./cards.js";

export const serve: Handler = async ({ flags, open, print }) => {
  const context = open();
  const port = Number(flags.port ?? 8080);
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw new InputError(`--port must be from 0 to 65535 (it is ${flags.port}).`);
  const token = (flags.token as string | undefined) ?? context.env.SMART_BATCHING_TOKEN;
  const access = {
    host: String(flags.host ?? "127.0.0.1"),
    token,
    allowedOrigins: flags.allowOrigin as string[] | undefined,
  };
  const interrupted = new Promise<void>((resolve) => onInterrupt(resolve));
  const limits = limitsOf({}, context.env);
  const caller = () => context.caller(limits);
  const accepted = jobOptionsOf(flags, access);
  const lake = await context.findOrCreateLake();
  const service =
    accepted && (await (await import("../../documents/sent-documents.js")).startIntake(context, accepted));
  try {
    const jobs = accepted && service && new JobRoutes(service, accepted.maxWaiting, log);
    const { url, close } = await startServer({
      ...access,
      port,
      lake,
      log,
      caller,
      cards: cardReader(context, lake),
      jobs,
    });
    print({ url }, () => [
      `Open ${url}${token ? "/?token=YOUR_TOKEN" : ""} in a browser. Ctrl-C stops the server.`,
      ...(jobs ? [`Documents are accepted at POST ${url}/v1/extract.`] : []),
    ]);
    await Promise.race([interrupted, ...(service ? [service.ended] : [])]).finally(close);
  } finally {
    await service?.close();
  }
};

const jobFlags = z
  .object({
    webhookHost: z.array(z.string()),
    maxWaiting: whole(MOST_DOCUMENTS, 100_000),
    keepHours: amount.refine((hours) => hours > 0 && hours <= 10_000, "must be above 0, and 10000 at most"),
  })
  .partial();

function jobOptionsOf(
  flags: Record<string, unknown>,
  access: Access,
): (IntakeOptions & { maxWaiting: number }) | undefined {
  const given = parseOptions(jobFlags, flags, flagOf);
  const [stray] = Object.keys(given);
  if (!flags.acceptDocuments && stray) throw new InputError(`${flagOf(stray)} needs --accept-documents.`);
  if (!flags.acceptDocuments) return undefined;
  if (!access.token)
    throw new InputError("--accept-documents needs a token. Set SMART_BATCHING_TOKEN to a long random text.");
  // A token that is too short is refused before Temporal is started.
  guardFor(access);
  const { webhookHost: webhookHosts = [], maxWaiting = 1000, keepHours = 24 } = given;
  return { token: access.token, webhookHosts, maxWaiting, keepMs: keepHours * 3_600_000 };
}
