// Ends its own process if that takes too much memory or time. It is a thread of its own, since a parser never yields.
import { writeSync } from "node:fs";
import { isMainThread, Worker, workerData } from "node:worker_threads";

export interface ProcessLimits {
  bytes: number;
  /** Since the last `keepAlive`. */
  seconds: number;
}

const beats: Int32Array = workerData?.beats ?? new Int32Array(new SharedArrayBuffer(4));

/** Says that the work has moved on. */
export const keepAlive = (): void => void Atomics.add(beats, 0, 1);

export function startWatchdog(limits: ProcessLimits): void {
  new Worker(new URL(import.meta.url), { workerData: { beats, limits } }).unref();
}

/** For the parent: why such a process has ended, by what it wrote on standard error. */
export function limitPassed(said: string, { bytes, seconds }: ProcessLimits): string | undefined {
  if (/out of time/.test(said)) return `took over ${seconds} seconds`;
  return /out of memory/.test(said) ? `took over ${bytes / 2 ** 20} MB of memory` : undefined;
}

if (!isMainThread && workerData?.beats) {
  const limits: ProcessLimits = workerData.limits;
  const parent = process.ppid;
  let last = { beat: -1, at: 0 };
  setInterval(() => {
    if (Atomics.load(beats, 0) !== last.beat) last = { beat: Atomics.load(beats, 0), at: Date.now() };
    const tooSlow = Date.now() - last.at > limits.seconds * 1000;
    if (!tooSlow && process.memoryUsage.rss() < limits.bytes && process.ppid === parent) return;
    try {
      writeSync(2, tooSlow ? "\nout of time\n" : "\nout of memory\n");
    } finally {
      process.kill(process.pid, "SIGKILL");
    }
  }, 50);
}
