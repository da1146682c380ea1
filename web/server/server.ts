import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { z } from "zod";
import { codeOf, InputError, messageOf } from "../../lib/basics/errors.js";
import { LocalService } from "../../lib/corpus/service.js";
import type { Lake } from "../../lib/lake/lake.js";
import type { Caller } from "../../lib/paying/caller.js";
import { ApiError } from "../../lib/paying/errors.js";
import { listAssets } from "./assets.js";
import { Documents } from "./documents.js";
import { type Access, guardFor } from "./guard.js";
import { type Exchange, HttpError, jsonBody, sendFile, sendJson } from "./http.js";
import { isJobRoute, isProbe, type JobRoutes } from "./jobs/routes.js";
import { createProxy } from "./proxy.js";
import { answerView } from "./routes.js";
import type { ScreenCard } from "./views.js";

export interface ServerOptions extends Access {
  lake: Lake;
  port: number;
  log(line: string): void;
  cards(): Promise<ScreenCard[]>;
  /** Throws where there is no key. */
  caller(): Promise<Caller>;
  /** Without it, the server is read-only. */
  jobs?: JobRoutes | undefined;
}

/** The page runs only this server's scripts and loads nothing from elsewhere. WebAssembly decodes pictures in PDFs. */
const POLICY =
  "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; connect-src 'self'; " +
  "img-src 'self' data: blob:; font-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";
const HEADERS = new Map([
  ["content-security-policy", POLICY],
  ["x-content-type-options", "nosniff"],
  ["referrer-policy", "no-referrer"],
  ["cache-control", "no-store"],
]);

export async function startServer(options: ServerOptions): Promise<{ url: string; close(): Promise<void> }> {
  const { lake, host, port, log, jobs } = options;
  const admit = guardFor(options);
  const local = new LocalService(lake);
  const assets = listAssets();
  const proxy = createProxy(new Documents(lake, local.corpus, options.caller));

  async function route(exchange: Exchange): Promise<void> {
    const { request, response, url } = exchange;
    const asset = assets.get(url.pathname);
    if (!admit(exchange, asset !== undefined || (jobs !== undefined && isProbe(url.pathname)))) return;
    if (isJobRoute(url.pathname)) {
      if (jobs) return jobs.answer(exchange);
      throw new HttpError(
        request.method === "GET" ? 404 : 405,
        "This server is read-only. It takes documents only with --accept-documents.",
      );
    }
    if (request.method === "POST" && url.pathname.startsWith("/v1/")) {
      return sendJson(response, await local.json("POST", url.pathname, await jsonBody(request)));
    }
    if (request.method !== "GET" && request.method !== "HEAD") throw new HttpError(405, "This server is read-only.");
    // These files hold no data, and any page may embed the viewer.
    if (asset)
      return sendFile(response, asset.path, { "content-type": asset.type, "access-control-allow-origin": "*" });
    if (url.pathname.startsWith("/proxy/")) return proxy(exchange);
    if (url.pathname === "/api/screens") return sendJson(response, await options.cards());
    return answerView(lake, exchange);
  }

  const server = createServer(async (request, response) => {
    response.setHeaders(HEADERS);
    try {
      await route({ request, response, url: new URL(`http://server${request.url}`) });
    } catch (error) {
      const status = statusOf(error);
      if (status === 500) log(`A request failed: ${messageOf(error)}`);
      const message =
        error instanceof z.ZodError
          ? z.prettifyError(error)
          : messageOf(error).replace(/^The service answered \d+: /, "");
      if (response.headersSent) response.destroy();
      else
        sendJson(
          response,
          isJobRoute(request.url?.split("?")[0] ?? "") ? { error: message } : { errors: [{ message }] },
          status,
        );
    }
  });
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw new InputError(`Cannot listen on ${host}:${port} (${codeOf(error)}). Choose another --port or --host.`);
  });
  return {
    url: `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      server.close().closeAllConnections();
      await local.close();
    },
  };
}

function statusOf(error: unknown): number {
  if (error instanceof HttpError) return error.status;
  if (error instanceof ApiError) return error.details.status ?? 502;
  return error instanceof z.ZodError || error instanceof InputError || error instanceof URIError ? 400 : 500;
}
