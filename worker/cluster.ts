import { readFileSync } from "node:fs";
import type { TLSConfig } from "@temporalio/client";
import type { NativeConnectionOptions } from "@temporalio/worker";
import type { Env } from "../lib/basics/env.js";
import { codeOf, InputError } from "../lib/basics/errors.js";
import { bareHost, isLoopback, type ProxyServer, portOf, proxyFor } from "../lib/paying/proxy.js";

export interface Cluster {
  namespace: string;
  /** For the client and for the worker, each of which ignores the other's way of naming a proxy. */
  connection: {
    address: string;
    apiKey?: string;
    tls?: TLSConfig | false;
    metadata?: Record<string, string>;
    channelArgs?: Record<string, number>;
    proxy?: NativeConnectionOptions["proxy"];
  };
}

/** Left alone, the client would send even loopback through `https_proxy`. */
export const DIRECT = { channelArgs: { "grpc.enable_http_proxy": 0 } };

/** The cluster that Temporal's standard environment variables name, if they name one. */
export function clusterSettings(env: Env): Cluster | undefined {
  const get = (name: string): string | undefined => env[`TEMPORAL_${name}`]?.trim() || undefined;
  const address = get("ADDRESS");
  if (!address) return undefined;
  if (address.includes("://"))
    throw new InputError("TEMPORAL_ADDRESS is a host and a port, such as localhost:7233, without a scheme.");

  const pem = (name: string): Buffer | undefined => {
    const [path, data] = [get(`TLS_${name}_PATH`), get(`TLS_${name}_DATA`)];
    try {
      return path ? readFileSync(path) : data ? Buffer.from(data) : undefined;
    } catch (error) {
      throw new InputError(`Cannot read ${path} (${codeOf(error)}). Correct TEMPORAL_TLS_${name}_PATH.`);
    }
  };
  const [crt, key, authority] = [pem("CLIENT_CERT"), pem("CLIENT_KEY"), pem("SERVER_CA_CERT")];
  if (Boolean(crt) !== Boolean(key)) {
    throw new InputError(
      "Mutual TLS needs both TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH. Set the other too.",
    );
  }
  const [apiKey, serverName, wanted] = [get("API_KEY"), get("TLS_SERVER_NAME"), get("TLS")];
  const secure = wanted ? !/^(false|0)$/i.test(wanted) : Boolean(apiKey ?? crt ?? authority ?? serverName);
  const tls: TLSConfig = {
    ...(crt && key && { clientCertPair: { crt, key } }),
    ...(authority && { serverRootCACertificate: authority }),
    ...(serverName && { serverNameOverride: serverName }),
  };

  const namespace = get("NAMESPACE") ?? "default";
  const headers = Object.entries(env).flatMap(([name, value]) => {
    const header = /^TEMPORAL_GRPC_META_(.+)$/.exec(name)?.[1];
    return header && value ? [[header.toLowerCase().replaceAll("_", "-"), value]] : [];
  });
  // Temporal Cloud routes an API key's requests by this header.
  const metadata = { ...(apiKey && { "temporal-namespace": namespace }), ...Object.fromEntries(headers) };
  return {
    namespace,
    connection: { address, ...(apiKey && { apiKey }), tls: secure && tls, metadata, ...routeTo(address, secure, env) },
  };
}

/** A cluster without TLS is on the user's own network, and is reached directly. */
function routeTo(address: string, secure: boolean, env: Env): Partial<Cluster["connection"]> {
  if (!URL.canParse(`https://${address}`)) return DIRECT;
  const target = new URL(`https://${/:\d+$/.test(address) ? address : `${address}:7233`}`);
  const proxy = secure ? proxyFor(target, env) : undefined;
  // Neither the client nor the worker can use another kind of proxy.
  if (proxy?.url.protocol !== "http:") return env.grpc_proxy && !isLoopback(bareHost(target)) ? {} : DIRECT;
  nameToClient(proxy);
  const targetHost = `${proxy.url.hostname}:${portOf(proxy.url)}`;
  return { proxy: { type: "http-connect", targetHost, basicAuth: proxy.login } };
}

/** The client takes a proxy only from the process's variables, and only from those in lower case. */
function nameToClient({ url, login }: ProxyServer): void {
  const user = login ? `${encodeURIComponent(login.username)}:${encodeURIComponent(login.password)}@` : "";
  process.env.grpc_proxy ??= `http://${user}${url.host}`;
}
