import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

export const PLATFORM = `${process.platform}-${process.arch}`;

/** A folder in the user's cache, which `fill` makes the first time. Of two that do so at once, the first is kept. */
export async function fetchOnce(name: string, fill: (work: string, folder: string) => Promise<void>): Promise<string> {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "smart-batching");
  const cached = join(cache, name);
  if (existsSync(cached)) return cached;
  mkdirSync(cache, { recursive: true });
  const work = mkdtempSync(`${cached}-`);
  try {
    mkdirSync(join(work, name));
    await fill(work, join(work, name));
    renameSync(join(work, name), cached);
  } catch (error) {
    if (!existsSync(cached)) throw new Error(`The tests need ${name}, which could not be fetched: ${error}`);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return cached;
}

/** The path of the archive that was downloaded into a folder, if it is the expected one. */
export function pinnedArchive(folder: string, ending: string, sha256: string | undefined): string {
  const path = join(folder, readdirSync(folder).find((name) => name.endsWith(ending)) ?? ending);
  if (createHash("sha256").update(readFileSync(path)).digest("hex") === sha256) return path;
  throw new Error(sha256 ? "the download does not have its pinned hash" : `no hash is pinned for ${PLATFORM}`);
}
