import { closeSync, existsSync, mkdirSync, openSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isReadOnly } from "./files.js";

let native: { tryLock(fd: number, offset: number, length: number, options: { shared: boolean }): boolean } | undefined;

/**
 * An operating-system lock on a file. It ends with its holder, so a killed process leaves nothing stale, and it also
 * keeps out other callers in the same process. A child process that inherits `fd` holds the lock too.
 */
export interface Lock {
  fd: number;
  release(): void;
}

export interface LockOptions {
  /** Many can hold a shared lock at once, and together they keep out an exclusive one. */
  shared?: boolean;
  signal?: AbortSignal;
}

export function tryLock(path: string, { shared = false }: LockOptions = {}): Lock | undefined {
  mkdirSync(dirname(path), { recursive: true });
  return lockFile(openSync(path, "a+"), shared);
}

/** Closes the file unless it gets the lock. */
function lockFile(fd: number, shared: boolean): Lock | undefined {
  let held = false;
  try {
    // Pinned to 1.5.1, since 1.6.0 crashes Node 20 as it loads.
    native ??= createRequire(import.meta.url)("fs-native-extensions");
    held = native?.tryLock(fd, 0, 0, { shared }) === true;
  } finally {
    if (!held) closeSync(fd);
  }
  if (!held) return undefined;
  const release = (): void => {
    if (held) closeSync(fd);
    held = false;
  };
  return { fd, release };
}

export async function lock(path: string, options: LockOptions = {}): Promise<Lock> {
  for (let wait = 1; ; wait = Math.min(wait * 2, 50)) {
    const held = tryLock(path, options);
    if (held) return held;
    await sleep(wait, undefined, { signal: options.signal });
  }
}

export async function withLock<T>(path: string, work: () => T | Promise<T>): Promise<T> {
  const held = await lock(path);
  try {
    return await work();
  } finally {
    held.release();
  }
}

/** Whether anyone holds the lock. Creates nothing. */
export function isHeld(path: string): boolean {
  if (!existsSync(path)) return false;
  const free = tryAsAnyUser(path);
  free?.release();
  return !free;
}

/** Whoever may only read a file can take only a shared lock on it, and so notices only an exclusive one. */
function tryAsAnyUser(path: string): Lock | undefined {
  try {
    return tryLock(path);
  } catch (error) {
    if (!isReadOnly(error)) throw error;
    return lockFile(openSync(path, "r"), true);
  }
}
