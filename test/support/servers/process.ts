// Servers and folders that go when this process does, even by SIGKILL: a shell waits for the end of a pipe from it.
import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { chmodSync, closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const START_TIMEOUT_MS = 100_000;
/** Runs a command, and sends it the signal that the pipe names, or the first argument if the pipe just ends. */
const WATCH = `
  usual=$1; sockets=$2; shift 2
  exec 3<&0
  "$@" 3<&- & server=$!
  (read -r signal <&3; kill -s "\${signal:-$usual}" $server) & watcher=$!
  wait $server
  kill $watcher
  rm -f $sockets`;

export interface ServerOptions {
  port: number;
  command: string[];
  log: string;
  /** Ends it quickly, and leaves nothing behind. */
  signal: "QUIT" | "KILL";
  /** Those that it makes outside its folder, which are removed when it ends. */
  sockets?: string[];
  spawn?: SpawnOptions;
}

export class Server {
  #shell: ChildProcess | undefined;

  constructor(private readonly options: ServerOptions) {}

  get port(): number {
    return this.options.port;
  }

  /** Does nothing if it is running. */
  launch(): void {
    if (this.#shell) return;
    const { command, signal, sockets = [] } = this.options;
    const log = openSync(this.options.log, "a");
    const shell = watcher(WATCH, [signal, sockets.join(" "), ...command], {
      ...this.options.spawn,
      stdio: ["pipe", log, log],
    });
    closeSync(log);
    shell.on("exit", () => {
      this.#shell = undefined;
    });
    this.#shell = shell;
  }

  kill(): Promise<void> {
    return this.end("KILL");
  }

  async end(signal = this.options.signal): Promise<void> {
    const shell = this.#shell;
    if (!shell) return;
    shell.ref();
    shell.stdin?.end(`${signal}\n`);
    await once(shell, "exit");
  }

  lastWords(): string {
    return readFileSync(this.options.log, "utf8").slice(-2000);
  }
}

/** Launches it again if it ends, as PostgreSQL does while the children of a killed one are still there. */
export async function untilAnswers(server: Server, probe: () => Promise<unknown>): Promise<void> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  for (;;) {
    server.launch();
    try {
      await probe();
      return;
    } catch (error) {
      if (Date.now() > deadline) throw new Error(`A test server did not start (${error}):\n${server.lastWords()}`);
      await sleep(100);
    }
  }
}

export function temporaryFolder(): { path: string; remove(): void } {
  const path = mkdtempSync(join(tmpdir(), "smart-batching-servers-"));
  // PostgreSQL may run as another user.
  chmodSync(path, 0o711);
  const shell = watcher('read -r removed || { sleep 3; rm -rf "$1"; }', [path], {
    stdio: ["pipe", "ignore", "ignore"],
  });
  const remove = (): void => {
    rmSync(path, { recursive: true, force: true, maxRetries: 5 });
    shell.stdin?.end("removed\n");
  };
  return { path, remove };
}

function watcher(script: string, args: string[], options: SpawnOptions): ChildProcess {
  // In a group of its own, so that a signal to ours does not end it before it has cleared up.
  const shell = spawn("/bin/sh", ["-c", script, "sh", ...args], { ...options, detached: true });
  shell.unref();
  (shell.stdin as Socket).on("error", () => {}).unref();
  return shell;
}

const givenPorts = new Set<number>();

/** Below the range that the system hands out, so that no connection takes it while its server is stopped. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(10_000, 32_000);
    if (givenPorts.has(port)) continue;
    givenPorts.add(port);
    const probe = createServer().listen(port, "127.0.0.1");
    try {
      await once(probe, "listening");
      await once(probe.close(), "close");
      return port;
    } catch {
      // It is in use.
    }
  }
}
