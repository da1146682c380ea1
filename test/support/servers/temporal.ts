// One embedded Temporal server for many lakes. A command finds its server through the lake's `temporal` folder, so a
// link there is all it takes. Each lake's id keeps its workflows, task queues and schedules apart.
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "./process.js";

export interface SharedTemporal {
  directory: string;
  close(): Promise<void>;
}

/** The caller stays one of the server's users, so no command that leaves is the last. */
export async function startSharedTemporal(): Promise<SharedTemporal> {
  const { joinEmbeddedServer } = await import("../../../worker/embedded/server.js");
  const folder = temporaryFolder();
  const server = await joinEmbeddedServer(folder.path, console.error);
  return { directory: folder.path, close: () => server.leave().finally(folder.remove) };
}

export async function linkSharedTemporal(data: string): Promise<void> {
  const response = await fetch(`${process.env.TEST_SERVERS_BROKER}/temporal`);
  if (!response.ok) throw new Error(await response.text());
  mkdirSync(data, { recursive: true });
  symlinkSync((await response.json()) as string, join(data, "temporal"));
}
