import { join } from "node:path";
import type { Env } from "../lib/basics/env.js";
import { InputError } from "../lib/basics/errors.js";
import type { Lake } from "../lib/lake/lake.js";
import { type Cluster, clusterSettings, DIRECT } from "./cluster.js";
import { joinEmbeddedServer, runningEmbeddedServer } from "./embedded/server.js";

/** The Temporal server of a command: the cluster that the environment names, or the lake's own. */
export interface Server extends Cluster {
  embedded: boolean;
  leave(): Promise<void>;
}

/** The embedded server hands its lock to a child process, which Windows does not allow. */
export function checkServerCanRun(env: Env): void {
  if (process.platform !== "win32" || env.TEMPORAL_ADDRESS?.trim()) return;
  throw new InputError(
    "The embedded Temporal server does not run on Windows. Use WSL, add --in-process, or set TEMPORAL_ADDRESS to a Temporal server.",
  );
}

export const embeddedDirectory = (lake: Lake): string => join(lake.storage.localDirectory, "temporal");

/** The cluster, or the embedded server if it is running. Starts nothing. */
export function runningServer(lake: Lake, env: Env): Cluster | undefined {
  const cluster = clusterSettings(env);
  if (cluster) return cluster;
  const address = runningEmbeddedServer(embeddedDirectory(lake));
  return address ? { namespace: "default", connection: { address, ...DIRECT } } : undefined;
}

export async function reachServer(lake: Lake, env: Env, log: (line: string) => void): Promise<Server> {
  const cluster = clusterSettings(env);
  if (cluster) return { ...cluster, embedded: false, leave: async () => {} };
  const { address, leave } = await joinEmbeddedServer(embeddedDirectory(lake), log);
  return { namespace: "default", connection: { address, ...DIRECT }, embedded: true, leave };
}
