import type { Client } from "@temporalio/client";
import type { Dependencies } from "../activities/index.js";
import { messageOf } from "../lib/basics/errors.js";
import type { Lake } from "../lib/lake/lake.js";
import type { Service } from "../lib/lake/screens.js";
import type { Connection as ServiceConnection } from "../lib/paying/http.js";
import type { WorkerKind } from "../worker/queues.js";
import { embeddedDirectory, type Server } from "../worker/server.js";
import type { RunningWorker } from "../worker/worker.js";

/** What a connection needs of a command's context. */
interface Context {
  service: Service;
  env: Record<string, string | undefined>;
  lookUps: Dependencies["lookUps"];
  findOrCreateLake(): Promise<Lake>;
  server(): Promise<Server>;
  http(): Promise<ServiceConnection>;
}

export interface Temporal {
  client: Client;
  server: Server;
  /** Starts a worker in this process, once. */
  work(kind: WorkerKind): Promise<RunningWorker>;
  close(): Promise<void>;
}

function adviceOnCluster({ connection: { proxy } }: Server): string {
  const usual = "Check TEMPORAL_ADDRESS and its TLS settings";
  return proxy ? `${usual}, and that the proxy at ${proxy.targetHost} allows it (see https_proxy and no_proxy)` : usual;
}

export async function connect(context: Context): Promise<Temporal> {
  const lake = await context.findOrCreateLake();
  const [server, { Client, Connection }] = await Promise.all([context.server(), import("@temporalio/client")]);
  const connection = await Connection.connect(server.connection).catch(async (error: unknown) => {
    const next = server.embedded ? `See ${embeddedDirectory(lake)}` : adviceOnCluster(server);
    throw new Error(
      `Cannot reach Temporal at ${server.connection.address} (${messageOf(error)}). ${next}, or use --in-process.`,
    );
  });

  let worker: Promise<RunningWorker> | undefined;
  const start = async (kind: WorkerKind): Promise<RunningWorker> => {
    await lake.upgrade();
    const { startWorker } = await import("../worker/worker.js");
    const { service, env, lookUps } = context;
    return startWorker(server, kind, { lake, service, env, lookUps, http: await context.http() });
  };
  return {
    client: new Client({ connection, namespace: server.namespace }),
    server,
    work(kind) {
      worker ??= start(kind);
      return worker;
    },
    async close() {
      await worker?.then((running) => running.drain()).catch(() => {});
      await connection.close();
    },
  };
}
