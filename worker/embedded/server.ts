// One Temporal server for a data directory. Any command starts or joins it, and it lives until the last has left.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isHeld, type Lock, lock, tryLock } from "../../lib/storage/lock.js";
import { CLI_VERSION, findTemporalBinary } from "./binary.js";
import { filesIn } from "./files.js";

const START_PATIENCE_MS = 60_000;
const MOST_STARTS = 4;

const DYNAMIC_CONFIG = {
  // The load is a few tasks a second, which one partition dispatches soonest.
  "matching.numTaskqueueReadPartitions": 1,
  "matching.numTaskqueueWritePartitions": 1,
};

export interface EmbeddedServer {
  address: string;
  leave(): Promise<void>;
}

const read = (path: string): string => (existsSync(path) ? readFileSync(path, "utf8") : "");
/** The server never migrates its database, so each version has its own. The lake does not depend on it. */
const databaseIn = (directory: string): string => join(directory, `temporal-${CLI_VERSION}.db`);

/** The address of the server, if it is running. Starts nothing. */
export function runningEmbeddedServer(directory: string): string | undefined {
  const files = filesIn(directory);
  return isHeld(files.serverLock) ? `127.0.0.1:${read(files.port)}` : undefined;
}

export async function joinEmbeddedServer(directory: string, log: (line: string) => void): Promise<EmbeddedServer> {
  const files = filesIn(directory);
  const binary = await findTemporalBinary(log);
  const user = await lock(files.usersLock, { shared: true });
  const revive = async (): Promise<boolean> => {
    const free = tryLock(files.serverLock);
    if (free) await start(directory, binary, free).finally(free.release);
    return free !== undefined;
  };

  try {
    const deadline = Date.now() + START_PATIENCE_MS;
    for (let starts = 0; ; await sleep(10)) {
      const said = read(files.log);
      if (await revive()) starts++;
      // The server prints its address once it is ready.
      else if (/^(Temporal )?Server:/m.test(read(files.log))) break;
      if (starts > MOST_STARTS || Date.now() > deadline) {
        throw new Error(
          `The embedded Temporal server did not start (${said.trim().slice(-300)}). See ${files.log}, or add --in-process.`,
        );
      }
    }
    writeFileSync(`${databaseIn(directory)}.created`, "");
  } catch (error) {
    user.release();
    throw error;
  }

  let reviving: Promise<unknown> | undefined;
  const watch = setInterval(() => {
    reviving = revive().catch(() => {});
  }, 500).unref();
  return {
    address: `127.0.0.1:${read(files.port)}`,
    async leave() {
      clearInterval(watch);
      await reviving;
      user.release();
      const last = tryLock(files.usersLock);
      if (last) await stop(directory).finally(last.release);
    },
  };
}

async function start(directory: string, binary: string, serverLock: Lock): Promise<void> {
  const files = filesIn(directory);
  const database = databaseIn(directory);
  const output = openSync(files.log, "w");
  rmSync(files.pid, { force: true });
  // A first start that was killed leaves half a schema, which the server would never complete.
  if (!existsSync(`${database}.created`)) {
    for (const suffix of ["", "-journal", "-wal", "-shm"]) rmSync(database + suffix, { force: true });
  }
  // The same port again, so that commands which were connected to a killed server find the new one.
  const port = await freePort(Number(read(files.port))).catch(() => freePort(0));
  writeFileSync(files.port, String(port));

  const keeper = createRequire(import.meta.url).resolve("#dist/worker/embedded/keeper.js");
  const args = [
    ...["server", "start-dev", "--headless", "--ip", "127.0.0.1", "--port", String(port), "--log-level", "error"],
    ...["--db-filename", database, "--sqlite-pragma", "journal_mode=WAL", "--sqlite-pragma", "synchronous=NORMAL"],
    ...Object.entries(DYNAMIC_CONFIG).flatMap(([key, value]) => [
      "--dynamic-config-value",
      `${key}=${JSON.stringify(value)}`,
    ]),
  ];
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(BIGDATA_|TEMPORAL_|NODE_OPTIONS)/.test(name)),
  );
  // Detached, so that Ctrl-C reaches only the command, which still needs the server to wind down.
  spawn(process.execPath, [keeper, directory, binary, ...args], {
    detached: true,
    windowsHide: true,
    stdio: ["ignore", output, output, serverLock.fd],
    env,
  }).unref();
  closeSync(output);
}

async function freePort(wanted: number): Promise<number> {
  const probe = createServer().listen(wanted, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** A graceful stop takes seconds and gains nothing: SQLite has every change before the server confirms it. */
async function stop(directory: string): Promise<void> {
  const files = filesIn(directory);
  let signalled = false;
  // While the lock is held the process id is still our server's.
  for (const deadline = Date.now() + 10_000; isHeld(files.serverLock) && Date.now() < deadline; await sleep(5)) {
    const pid = Number(read(files.pid));
    try {
      if (pid > 0 && !signalled) signalled = process.kill(pid, "SIGKILL");
    } catch {
      signalled = true;
    }
  }
}
