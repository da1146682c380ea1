// A connection to a server through an HTTP proxy.
import { request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { createRequire } from "node:module";
import { isIP, type Socket } from "node:net";
import { codeOf } from "../basics/errors.js";
import { bareHost, loginHeaders, type ProxyServer, portOf, refusalBy, unreachable } from "./proxy.js";

const TIMEOUT_MS = 20_000;

/** Firewalls and proxies block requests that have none. */
export const USER_AGENT = `smart-batching/${createRequire(import.meta.url)("#package").version}`;

/** Fails only with a `ProxyError`. TLS to the target is the caller's to begin. */
export function openTunnel(proxy: ProxyServer, target: URL): Promise<Socket> {
  const authority = `${target.hostname}:${portOf(target)}`;
  const host = bareHost(proxy.url);
  const request = (proxy.url.protocol === "https:" ? secureRequest : plainRequest)({
    host,
    port: portOf(proxy.url),
    // Node would otherwise expect the target's name in the proxy's certificate.
    servername: isIP(host) ? "" : host,
    method: "CONNECT",
    path: authority,
    headers: { host: authority, "user-agent": USER_AGENT, "proxy-connection": "keep-alive", ...loginHeaders(proxy) },
    agent: false,
  });
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => request.destroy(new Error("Timed out")), TIMEOUT_MS);
    request.on("error", (error) => {
      clearTimeout(timer);
      reject(unreachable(proxy, codeOf(error) ?? "no answer in time", target));
    });
    request.on("connect", ({ statusCode = 0 }, socket) => {
      clearTimeout(timer);
      if (statusCode >= 200 && statusCode < 300) return resolve(socket);
      socket.destroy();
      reject(refusalBy(proxy, statusCode, target));
    });
    request.end();
  });
}
