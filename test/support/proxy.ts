// A company's proxy, which is the only way to one made-up host.
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { onTestFinished, vi } from "vitest";

/** Too long for DNS, so a request that missed the proxy fails without any look-up. */
export const HOST = `${"x".repeat(64)}.test`;
export const PASSWORD = "p@ss/marked";
const LOGIN = `Basic ${Buffer.from(`ann:${PASSWORD}`).toString("base64")}`;

/** Returns its port on loopback. */
export async function listening(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** Leads to `port` on loopback. Set `refusal` to a status to have it refuse. `seen` has what was asked of it. */
export async function startProxy(port) {
  const proxy = { seen: [], refusal: undefined };
  const refusalOf = ({ method, url, headers }, host) => {
    proxy.seen.push({ method, url, agent: headers["user-agent"] });
    if (headers["proxy-authorization"] !== LOGIN) return 407;
    return host === HOST ? proxy.refusal : 403;
  };
  const server = createServer((request, response) => {
    const { method, headers } = request;
    const url = new URL(request.url);
    const status = refusalOf(request, url.hostname);
    if (status) return response.writeHead(status).end();
    const onward = forward({ host: "127.0.0.1", port, path: url.pathname + url.search, method, headers, agent: false });
    request.pipe(onward).on("response", (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
  });
  server.on("connect", (request, socket) => {
    const status = refusalOf(request, request.url.split(":")[0]);
    if (status) return socket.end(`HTTP/1.1 ${status} No\r\n\r\n`);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    pipeline(socket, connect(port, "127.0.0.1"), socket, () => {});
  });
  const address = `127.0.0.1:${await listening(server)}`;
  return Object.assign(proxy, { address, url: `http://ann:${encodeURIComponent(PASSWORD)}@${address}` });
}

/** Blanks the developer's own settings. */
export const NO_PROXIES = Object.fromEntries(
  ["https_proxy", "http_proxy", "no_proxy", "grpc_proxy"].flatMap((name) => [[name], [name.toUpperCase()]]),
);

/** Sets this process's proxy variables until the test ends. */
export function useProxies(variables) {
  for (const [name, value] of Object.entries({ ...NO_PROXIES, ...variables })) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}
