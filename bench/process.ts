import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { sum } from "../lib/basics/lists.js";

export const CLI = resolve("dist/client/bin.js");
export const exec = promisify(execFile);

export interface Measured {
  seconds: number;
  /** The highest sum of resident memory over the process and all that it started. */
  peakMb: number;
  stdout: string;
}

export interface Place {
  cwd: string;
  env?: Record<string, string>;
}

/** Without the developer's own key, cluster and data directory. */
function neutralEnv(): NodeJS.ProcessEnv {
  const isOurs = (name: string): boolean => /^(BIGDATA|OPENAI|SMART_BATCHING|TEMPORAL(?!_CLI_PATH))_/.test(name);
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOurs(name)));
}

/** A command that prints a line `MEASURED` is timed up to there, and may then save its results at leisure. */
export async function measure(command: string, args: readonly unknown[], { cwd, env }: Place): Promise<Measured> {
  const startedAt = performance.now();
  const child = spawn(command, args.map(String), { cwd, env: { ...neutralEnv(), ...env } });
  let [stdout, stderr, peakMb] = ["", "", 0];
  let endedAt: number | undefined;
  child.stdout.on("data", (text) => {
    stdout += text;
    if (/^MEASURED$/m.test(String(text))) endedAt = performance.now();
  });
  child.stderr.on("data", (text) => {
    stderr = (stderr + text).slice(-2000);
  });
  const sampler = setInterval(async () => {
    const now = endedAt === undefined ? await familyMb(child.pid ?? 0) : 0;
    peakMb = Math.max(peakMb, now);
  }, 200);
  const [code] = await once(child, "close").finally(() => clearInterval(sampler));
  if (code !== 0)
    throw new Error(`${command} ${args.join(" ")} ended with status ${code}:\n${stderr}${stdout.slice(-2000)}`);
  return { seconds: ((endedAt ?? performance.now()) - startedAt) / 1000, peakMb, stdout };
}

export const measureCli = (args: readonly unknown[], place: Place): Promise<Measured> =>
  measure(process.execPath, [CLI, ...args], place);

/** Runs `serve` on a free port for as long as `work` takes. */
export async function whileServing(
  { cwd, env }: Place,
  work: (url: string) => Promise<void>,
  flags: readonly string[] = [],
): Promise<void> {
  const server = spawn(process.execPath, [CLI, "serve", "--port", "0", "--json", ...flags], {
    cwd,
    env: { ...neutralEnv(), ...env },
    stdio: ["ignore", "pipe", "inherit"],
  });
  try {
    await work(JSON.parse(String(await once(server.stdout, "data"))).url);
  } finally {
    server.kill();
    await once(server, "close");
  }
}

async function familyMb(root: number): Promise<number> {
  const { stdout } = await exec("ps", ["-axo", "pid=,ppid=,rss="]);
  const processes = stdout.split("\n").map((line) => line.trim().split(/\s+/).map(Number));
  const family = new Set([root]);
  for (const member of family) for (const [pid = 0, parent] of processes) if (parent === member) family.add(pid);
  return sum(processes, ([pid = 0, , kilobytes = 0]) => (family.has(pid) ? kilobytes / 1024 : 0));
}

export async function inScratch<T>(work: (directory: string) => Promise<T>): Promise<T> {
  const directory = mkdtempSync(join(tmpdir(), "smart-batching-bench-"));
  try {
    return await work(directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

export const median = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

export function printTable(columns: readonly string[], rows: readonly (readonly unknown[])[]): void {
  const show = (cell: unknown): string =>
    typeof cell === "number"
      ? cell.toLocaleString("en-US", { maximumFractionDigits: cell < 2 ? 3 : cell < 100 ? 1 : 0 })
      : String(cell);
  for (const row of [columns, columns.map(() => "---"), ...rows]) console.log(`| ${row.map(show).join(" | ")} |`);
  console.log();
}
