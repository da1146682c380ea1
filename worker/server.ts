import type { Lake } from "../lake/lake.js";
import { type Cluster, clusterSettings } from "./cluster.js";
import { joinEmbeddedServer } from "./embedded/server.js";

/** The Temporal server of a command: the cluster that the environment names, or the lake's own. */
export interface Server extends Cluster {
  embedded: boolean;
  leave(): Promise<void>;
}

export async function reachServer(
  lake: Lake,
  env: Record<string, string | undefined>,
  log: (line: string) => void,
): Promise<Server> {
  const cluster = clusterSettings(env);
  if (cluster) return { ...cluster, embedded: false, leave: async () => {} };
  const { address, leave } = await joinEmbeddedServer(lake.path("temporal"), log);
  return { namespace: "default", connection: { address }, embedded: true, leave };
}
