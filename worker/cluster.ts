import { readFileSync } from "node:fs";
import type { TLSConfig } from "@temporalio/client";
import { codeOf, InputError } from "../lib/input/errors.js";

export interface Cluster {
  namespace: string;
  connection: { address: string; apiKey?: string; tls?: TLSConfig | false; metadata?: Record<string, string> };
}

/** The cluster that Temporal's standard environment variables name, if they name one. */
export function clusterSettings(env: Record<string, string | undefined>): Cluster | undefined {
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
  return { namespace, connection: { address, ...(apiKey && { apiKey }), tls: secure && tls, metadata } };
}
