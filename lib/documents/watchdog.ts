// Ends a reading process that takes too much memory or time. It is a thread of its own, since a parser never yields.
import { writeSync } from "node:fs";
import { isMainThread, Worker, workerData } from "node:worker_threads";
import { MAX_MEMORY_BYTES, MAX_SECONDS } from "./limits.js";

const beats: Int32Array = workerData?.beats ?? new Int32Array(new SharedArrayBuffer(4));

/** Says that reading has moved on. */
export const keepAlive = (): void => void Atomics.add(beats, 0, 1);

export function startWatchdog(): void {
  new Worker(new URL(import.meta.url), { workerData: { beats } }).unref();
}

if (!isMainThread && workerData?.beats) {
  const parent = process.ppid;
  let last = { beat: -1, at: 0 };
  setInterval(() => {
    if (Atomics.load(beats, 0) !== last.beat) last = { beat: Atomics.load(beats, 0), at: Date.now() };
    const tooSlow = Date.now() - last.at > MAX_SECONDS * 1000;
    if (!tooSlow && process.memoryUsage.rss() < MAX_MEMORY_BYTES && process.ppid === parent) return;
    try {
      writeSync(2, tooSlow ? "\nout of time\n" : "\nout of memory\n");
    } finally {
      process.kill(process.pid, "SIGKILL");
    }
  }, 50);
}
