// Starts the embedded server's process, with something beside it that will stop it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { type AddressInfo, createServer } from "node:net";
import { basename, resolve } from "node:path";
import { isHeld, type Lock } from "../../lib/storage/lock.js";
import { filesIn, textOf } from "./files.js";

const DYNAMIC_CONFIG = {
  // The load is a few tasks a second, which one partition dispatches soonest.
  "matching.numTaskqueueReadPartitions": 1,
  "matching.numTaskqueueWritePartitions": 1,
  "frontend.enableServerVersionCheck": false,
};

/** By default Go lets its heap grow to twice what is in use. */
const GO_SETTINGS = { GOGC: "40" };

/**
 * The shell becomes the server, and leaves a child that waits for its input to end. That happens when the starting
 * command leaves or is killed, and only then does the child become the keeper: a shell takes 1 MB, and Node 48.
 */
const SCRIPT = `
node=$1 keeper=$2 directory=$3 pid_file=$4
shift 4
exec 4<&0 </dev/null
(read -r line <&4; kill -0 $$ 2>/dev/null && exec "$node" "$keeper" "$directory" $$) 3>&- &
echo $$ >"$pid_file"
exec "$@" 4<&-
`;

export interface Launched {
  /** Leaves it to the keeper to stop the server. */
  handOver(): void;
}

/** The server inherits `serverLock` as descriptor 3. */
export async function launch(directory: string, binary: string, serverLock: Lock): Promise<Launched> {
  const files = filesIn(directory);
  // Emptied first, since those who wait for the server read in the log whether it is ready.
  writeFileSync(files.log, "");
  rmSync(files.pid, { force: true });
  // A first start that was killed leaves half a schema, which the server would never complete.
  if (!existsSync(files.created)) {
    for (const suffix of ["", "-journal", "-wal", "-shm"]) rmSync(files.database + suffix, { force: true });
  }
  // The same port again, so that commands which were connected to a killed server find the new one.
  const port = await freePort(Number(textOf(files.port))).catch(() => freePort(0));
  writeFileSync(files.port, String(port));
  const uiPort = await portForUi(directory);
  writeFileSync(files.uiPort, String(uiPort ?? ""));

  const keeper = createRequire(import.meta.url).resolve("#dist/worker/embedded/keeper.js");
  // The server reads its database's path as a URL, in which # ? and % are not themselves. So it gets only the name.
  const command = [resolve(binary), ...serverArguments(basename(files.database), port, uiPort)];
  const inherited = Object.entries(process.env).filter(([name]) => !isWithheld(name));
  const output = openSync(files.log, "a");
  // Detached, so that Ctrl-C reaches only the command, which still needs the server to wind down.
  const server = spawn("/bin/sh", ["-c", SCRIPT, "sh", process.execPath, keeper, directory, files.pid, ...command], {
    cwd: directory,
    detached: true,
    stdio: ["pipe", output, output, serverLock.fd],
    env: { ...GO_SETTINGS, ...Object.fromEntries(inherited) },
  });
  closeSync(output);
  await once(server, "spawn");
  server.unref();
  return { handOver: () => void server.stdin?.destroy() };
}

/** The server needs no secret of ours and no proxy, and would take `TEMPORAL_*` for its own settings. */
const isWithheld = (name: string): boolean =>
  /^(BIGDATA_|OPENAI_|SMART_BATCHING_|AWS_|PG|TEMPORAL_|NODE_OPTIONS)|_proxy$/i.test(name);

/** Any command may be the one that starts the server again, so the wish for a UI is kept in the directory. */
async function portForUi(directory: string): Promise<number | undefined> {
  const files = filesIn(directory);
  if (!isHeld(files.uiLock)) return undefined;
  // Runs matter more than the UI, so a port that has been taken meanwhile does not keep the server down.
  return freePort(Number(textOf(files.wantedUiPort))).catch(() => undefined);
}

function serverArguments(database: string, port: number, uiPort: number | undefined): string[] {
  const ui = uiPort ? ["--ui-ip", "127.0.0.1", "--ui-port", String(uiPort), "--ui-disable-news-fetch"] : ["--headless"];
  return [
    ...["server", "start-dev", "--ip", "127.0.0.1", "--port", String(port), "--log-level", "error", ...ui],
    ...["--db-filename", database, "--sqlite-pragma", "journal_mode=WAL", "--sqlite-pragma", "synchronous=NORMAL"],
    ...Object.entries(DYNAMIC_CONFIG).flatMap(([key, value]) => [
      "--dynamic-config-value",
      `${key}=${JSON.stringify(value)}`,
    ]),
  ];
}

/** Rejects if the port is taken. 0 asks for any. */
export async function freePort(wanted: number): Promise<number> {
  const probe = createServer().listen(wanted, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await new Promise((closed) => probe.close(closed));
  return port;
}
