// Makes the S3 client from the usual AWS_* variables.

import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";
import type { Env } from "../../basics/env.js";
import { InputError } from "../../basics/errors.js";
import { USER_AGENT } from "../../paying/tunnel.js";
import { createAgents } from "./agents.js";

const DEFAULT_REGION = "us-east-1";
export const SILENCE_TIMEOUT_MS = 60_000;

/** The address of a server other than AWS's own, and the variable that gave it. */
export function customEndpoint(env: Env): { url: URL; variable: string } | undefined {
  const variable = env.AWS_ENDPOINT_URL_S3 ? "AWS_ENDPOINT_URL_S3" : "AWS_ENDPOINT_URL";
  const text = env[variable]?.trim();
  if (!text) return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.search) return { url, variable };
  throw new InputError(`${variable} is not of the form https://HOST:PORT, without credentials. Correct it.`);
}

/** `bucketRegion` is where the server has said that the bucket is. */
export async function createClient(env: Env, bucketRegion?: string): Promise<S3Client> {
  // The notice concerns later versions of the client, and would be printed by every command.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const endpoint = customEndpoint(env);
  const credentials = keysIn(env);
  if (!credentials) shareWithClient(env);
  const settings: S3ClientConfig = {
    credentials,
    profile: env.AWS_PROFILE || undefined,
    endpoint: endpoint?.url.href,
    forcePathStyle: endpoint !== undefined,
    // Each try must look at the lease again, so the retries are ours.
    maxAttempts: 1,
    // Not every server knows the newer checksums. The signature covers the body's SHA-256.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    expectContinueHeader: false,
    customUserAgent: [USER_AGENT.split("/") as [string, string]],
    requestHandler: { ...createAgents(), connectionTimeout: SILENCE_TIMEOUT_MS, socketTimeout: SILENCE_TIMEOUT_MS },
  };
  const given = bucketRegion || env.AWS_REGION || env.AWS_DEFAULT_REGION;
  const region = given || (credentials && endpoint ? DEFAULT_REGION : await regionOfProfile(env, settings));
  return new S3Client({ ...settings, region });
}

function keysIn(env: Env): S3ClientConfig["credentials"] {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  if (!accessKeyId || !secretAccessKey) return undefined;
  return { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN || undefined };
}

/** The client looks for profiles and roles by the process's own variables, which lack those of a `.env` file. */
function shareWithClient(env: Env): void {
  for (const [name, value] of Object.entries(env)) {
    const isOursToRead = /^AWS_(ACCESS_KEY_ID|SECRET_ACCESS_KEY|SESSION_TOKEN|ENDPOINT_URL)/.test(name);
    if (name.startsWith("AWS_") && !isOursToRead && value) process.env[name] ??= value;
  }
}

function regionOfProfile(env: Env, settings: S3ClientConfig): Promise<string> {
  shareWithClient(env);
  return new S3Client(settings).config.region().catch(() => DEFAULT_REGION);
}
