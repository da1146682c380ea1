// One Temporal server for a data directory. Any command starts or joins it, and it lives until the last has left.
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Disk } from "../../lib/storage/disk.js";
import { isHeld, lock, tryLock } from "../../lib/storage/lock.js";
import { findTemporalBinary } from "./binary.js";
import { filesIn, textOf } from "./files.js";
import { type Launched, launch } from "./launch.js";

const START_PATIENCE_MS = 60_000;
const STOP_PATIENCE_MS = 10_000;
const MOST_STARTS = 4;

export interface EmbeddedServer {
  address: string;
  leave(): Promise<void>;
}

/** The address of the server, if it is running. Starts nothing. */
export function runningEmbeddedServer(directory: string): string | undefined {
  const files = filesIn(directory);
  return isHeld(files.serverLock) ? `127.0.0.1:${textOf(files.port)}` : undefined;
}

export async function joinEmbeddedServer(directory: string, log: (line: string) => void): Promise<EmbeddedServer> {
  const files = filesIn(directory);
  const binary = await findTemporalBinary(log);
  const user = await lock(files.usersLock, { shared: true });
  let launched: Launched | undefined;
  const revive = async (): Promise<boolean> => {
    const free = tryLock(files.serverLock);
    if (free) launched = await launch(directory, binary, free).finally(free.release);
    return free !== undefined;
  };

  try {
    const deadline = Date.now() + START_PATIENCE_MS;
    for (let starts = 0; ; await sleep(10)) {
      const said = textOf(files.log);
      if (await revive()) starts++;
      // The server prints its address once it is ready.
      else if (/^(Temporal )?Server:/m.test(textOf(files.log))) break;
      if (starts > MOST_STARTS || Date.now() > deadline) {
        // On a full disk the server cannot even say so.
        const disk = new Disk(directory);
        const lack = disk.lackOfRoom();
        disk.close();
        if (lack) throw lack;
        throw new Error(
          `The embedded Temporal server did not start (${said.trim().slice(-300)}). See ${files.log}, or add --in-process.`,
        );
      }
    }
    writeFileSync(files.created, "");
  } catch (error) {
    user.release();
    launched?.handOver();
    throw error;
  }

  let reviving: Promise<unknown> = Promise.resolve();
  const watch = setInterval(() => {
    reviving = reviving.then(revive).catch(() => {});
  }, 500).unref();
  return {
    address: `127.0.0.1:${textOf(files.port)}`,
    async leave() {
      clearInterval(watch);
      await reviving;
      user.release();
      const last = tryLock(files.usersLock);
      if (last) await stopServer(directory).finally(last.release);
      else launched?.handOver();
    },
  };
}

/**
 * Other users, if there are any, start it again. A graceful stop takes seconds and gains nothing: SQLite has every
 * change before the server confirms it.
 */
export async function stopServer(directory: string): Promise<void> {
  const files = filesIn(directory);
  const deadline = Date.now() + STOP_PATIENCE_MS;
  let killed: number | undefined;
  // While the lock is held the process id is still our server's.
  while (isHeld(files.serverLock) && Date.now() < deadline) {
    const pid = Number(textOf(files.pid));
    const isStartedAgain = killed !== undefined && pid !== killed;
    if (isStartedAgain) return;
    if (pid > 0 && killed === undefined) {
      kill(pid);
      killed = pid;
    }
    await sleep(5);
  }
}

function kill(pid: number): void {
  try {
    process.kill(pid, "SIGKILL");
  } catch {
    // It has just ended by itself.
  }
}
