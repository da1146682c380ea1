// Which proxy, if any, the usual variables name for an address.
import { BlockList, isIP } from "node:net";
import { unescape as decode } from "node:querystring";
import type { Env } from "../basics/env.js";

export interface ProxyServer {
  /** Without the user and password, so it can be shown. */
  url: URL;
  login: { username: string; password: string } | undefined;
  /** The one that named it, as it is spelled. */
  variable: string;
}

/** The request did not get past the proxy. The message names the proxy and what to set, and never its password. */
export class ProxyError extends Error {
  override name = "ProxyError";

  constructor(
    message: string,
    /** Waiting may mend it. */
    readonly passing: boolean,
  ) {
    super(message);
  }
}

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host);

/** Other names of this machine, which servers print as their address. To a proxy they would mean its own machine. */
const THIS_MACHINE = /^(0\.0\.0\.0|::|::ffff:7f\w\w:\w+|.+\.localhost)$/;

export const bareHost = (url: URL): string => url.hostname.replace(/^\[|\]$|\.$/g, "");
export const portOf = (url: URL): number => Number(url.port) || (url.protocol === "https:" ? 443 : 80);

/** As in curl, each scheme has its own variable, and lower case comes first. */
export function proxyFor(target: URL, env: Env = process.env): ProxyServer | undefined {
  const host = bareHost(target);
  if (isLoopback(host) || THIS_MACHINE.test(host)) return undefined;
  const name = target.protocol === "https:" ? "https_proxy" : "http_proxy";
  const variable = [name, name.toUpperCase()].find((spelling) => env[spelling]?.trim());
  if (!variable) return undefined;
  const exceptions = `${env.no_proxy ?? ""},${env.NO_PROXY ?? ""}`.toLowerCase().split(/[\s,;]+/);
  if (exceptions.some((entry) => covers(entry, host, portOf(target)))) return undefined;
  return parseProxy(env[variable]?.trim() ?? "", variable);
}

function parseProxy(text: string, variable: string): ProxyServer {
  const address = text.includes("://") ? text : `http://${text}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  // A password with a bare slash would be read as a port and a path, and its start be shown as such.
  if (!url || !/^(https?|socks5?):$/.test(url.protocol) || `${url.pathname}${url.search}${url.hash}`.includes("@")) {
    const form = "http://USER:PASSWORD@HOST:PORT, with any of / ? # @ in the password percent-encoded";
    throw new ProxyError(`${variable} is not a proxy's address. Write it as ${form}`, false);
  }
  const login = url.username ? { username: decode(url.username), password: decode(url.password) } : undefined;
  return { url: new URL(`${url.protocol}//${url.host}`), login, variable };
}

/** An entry of `no_proxy` is `*`, a range of addresses, or a host with its subdomains and perhaps a port. */
function covers(entry: string, host: string, port: number): boolean {
  if (entry === "*") return true;
  if (entry.includes("/")) return isInRange(host, entry);
  const [, name = entry, onlyPort] = (isIP(entry) ? null : /^(.+):(\d+)$/.exec(entry)) ?? [];
  if (onlyPort && Number(onlyPort) !== port) return false;
  const domain = name.replace(/^\*?\.|^\[|\]$|\.$/g, "");
  return domain !== "" && (host === domain || (!isIP(host) && host.endsWith(`.${domain}`)));
}

function isInRange(host: string, range: string): boolean {
  const [first = "", bits = ""] = range.split("/");
  if (!isIP(host) || isIP(host) !== isIP(first) || !/^\d+$/.test(bits)) return false;
  const [family, mostBits] = isIP(host) === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  const addresses = new BlockList();
  addresses.addSubnet(first, Math.min(Number(bits), mostBits), family);
  return addresses.check(host, family);
}

export const isSocks = ({ url }: ProxyServer): boolean => url.protocol.startsWith("socks");

export function loginHeaders({ login }: ProxyServer): Record<string, string> {
  if (!login) return {};
  return { "proxy-authorization": `Basic ${Buffer.from(`${login.username}:${login.password}`).toString("base64")}` };
}

export function refusalBy({ url, login, variable }: ProxyServer, status: number, target: URL): ProxyError {
  const proxy = `The proxy at ${url.host}`;
  const bypass = `add ${bareHost(target)} to no_proxy`;
  if (status === 407) {
    const problem = login ? "refused the user or password" : "wants a user and password";
    const form = `${url.protocol}//USER:PASSWORD@${url.host}`;
    return new ProxyError(`${proxy} ${problem} (407). Set ${variable} to ${form}`, false);
  }
  if (status >= 500 || status === 408 || status === 429) {
    return new ProxyError(
      `${proxy} could not reach ${target.host} (${status}). Check that address, or ${bypass}`,
      true,
    );
  }
  const advice = `Have the proxy allow it, correct ${variable}, or ${bypass}`;
  return new ProxyError(`${proxy} refused to connect to ${target.host} (${status}). ${advice}`, false);
}

export function unreachable({ url, variable }: ProxyServer, code: string, target: URL): ProxyError {
  const advice = `Correct ${variable}, or add ${bareHost(target)} to no_proxy`;
  return new ProxyError(`The proxy at ${url.host} could not be reached (${code}). ${advice}`, true);
}
