import { InputError } from "../../../lib/input/errors.js";
import { startServer } from "../../../web/server/server.js";
import { limitsOf } from "../../settings.js";
import { cardReader } from "../cards.js";
import { type Handler, log, onInterrupt } from "../invocation.js";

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
  const lake = await context.findOrCreateLake();
  const { url, close } = await startServer({
    ...access,
    port,
    lake,
    log,
    caller,
    cards: cardReader(context, lake),
  });
  print({ url }, () => [`Open ${url}${token ? "/?token=YOUR_TOKEN" : ""} in a browser. Ctrl-C stops the server.`]);
  await interrupted;
  await close();
};
