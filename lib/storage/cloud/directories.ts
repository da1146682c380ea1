// Where a lake in S3 keeps things on this machine.

import { homedir } from "node:os";
import { join, resolve } from "node:path";
import type { Env } from "../../basics/env.js";
import { hashOf } from "../files.js";
import type { Location } from "./location.js";

export function cacheDirectory(env: Env): string {
  if (env.SMART_BATCHING_CACHE_DIR) return resolve(env.SMART_BATCHING_CACHE_DIR);
  return resolve(env.XDG_CACHE_HOME || usualFolder(env, ".cache", "Library/Caches"), "smart-batching", "objects");
}

/** Not in the cache, which may be deleted at any time: this holds the embedded server's schedules, and scratch files. */
export function stateDirectory(env: Env, { bucket, url }: Location): string {
  const home = env.XDG_STATE_HOME || usualFolder(env, ".local/state", "Library/Application Support");
  return resolve(home, "smart-batching", "lakes", `${bucket}-${hashOf(url).slice(0, 12)}`);
}

function usualFolder(env: Env, onLinux: string, onMac: string): string {
  if (process.platform === "win32") return env.LOCALAPPDATA ?? join(homedir(), "AppData", "Local");
  return join(env.HOME || homedir(), process.platform === "darwin" ? onMac : onLinux);
}
