// Temporal's web UI, from the embedded server. The server takes that option only as it starts.
import { writeFileSync } from "node:fs";
import { codeOf, InputError } from "../../lib/basics/errors.js";
import { lock } from "../../lib/storage/lock.js";
import { filesIn, textOf } from "./files.js";
import { freePort } from "./launch.js";
import { runningEmbeddedServer, stopServer } from "./server.js";

/** The address of the UI, if the server is running with one. */
export function runningUi(directory: string): string | undefined {
  const port = runningEmbeddedServer(directory) && textOf(filesIn(directory).uiPort);
  return port ? `http://127.0.0.1:${port}` : undefined;
}

/**
 * Sees to it that the server has its UI for as long as this process lives. Call it before joining the server. A UI
 * that is already served stays on its port.
 */
export async function askForUi(directory: string, wanted: number, log: (line: string) => void): Promise<void> {
  const files = filesIn(directory);
  const served = runningUi(directory);
  const port = served ? Number(textOf(files.uiPort)) : await freePort(wanted).catch(refuse(wanted));
  if (wanted !== 0 && port !== wanted) log(`The embedded server already has its UI on port ${port}, where it stays.`);
  await lock(files.uiLock, { shared: true });
  writeFileSync(files.wantedUiPort, String(port));
  if (runningEmbeddedServer(directory) && !runningUi(directory)) {
    log("The embedded server is running without its UI, so it is restarted. Open runs go on.");
    await stopServer(directory);
  }
}

const refuse =
  (port: number) =>
  (error: unknown): never => {
    throw new InputError(
      `Cannot serve the UI on port ${port} (${codeOf(error)}). Choose another with --ui PORT, or any free one with --ui 0.`,
    );
  };
