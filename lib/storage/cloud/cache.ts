// Copies of objects on this machine, for all its processes and lakes. An entry never changes, and appears and goes in
// one step, so no lock is needed. Any failure here only costs a download.
import * as fs from "node:fs";
import { copyFile, open, readdir, rename, stat } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../../basics/errors.js";
import { randomId } from "../files.js";

const DEFAULT_LIMIT = "2GB";
const POWERS = ["", "k", "m", "g", "t"];
/** Looking at every entry is slow, so it is done when this share of the limit has been added, and makes that room. */
const SLACK = 0.1;
/** Anything else in the folder is not ours to remove. */
const ENTRY = /^[0-9a-f]{20}(\.[0-9a-f]{12}\.tmp)?$/;

export function cacheLimit(text: string | undefined): number {
  const [, number, prefix = "", binary] =
    /^(\d+(?:\.\d+)?) *(?:([kmgt])(i)?)?b?$/i.exec(text?.trim() || DEFAULT_LIMIT) ?? [];
  if (number === undefined) throw new InputError("SMART_BATCHING_CACHE_LIMIT is not a size. Write one such as 500MB.");
  return Number(number) * (binary ? 1024 : 1000) ** POWERS.indexOf(prefix.toLowerCase());
}

export class Cache {
  /** Bytes that this process may add before it looks again. */
  #room = 0;

  constructor(
    private readonly directory: string,
    private readonly limit: number,
  ) {}

  /** Puts an entry at `to`, where it outlives its eviction. Says whether there was one. */
  async take(name: string, size: number, to: string): Promise<boolean> {
    if (this.limit === 0) return false;
    const entry = join(this.directory, name);
    try {
      await linkOrCopy(entry, to);
      if (fs.statSync(to).size !== size) return false;
      markUsed(entry);
      return true;
    } catch {
      return false;
    }
  }

  /** Adds a file, which stays where it is too. */
  async keep(name: string, from: string): Promise<void> {
    const temporary = join(this.directory, `${name}.${randomId()}.tmp`);
    try {
      const { size } = fs.statSync(from);
      if (size > this.limit * (1 - SLACK)) return;
      fs.mkdirSync(this.directory, { recursive: true, mode: 0o700 });
      await linkOrCopy(from, temporary);
      // After a power cut, an entry of the right size and the wrong bytes would pass for a damaged table.
      await flush(temporary);
      markUsed(temporary);
      await rename(temporary, join(this.directory, name));
      this.#room -= size;
      if (this.#room < 0) await this.#evict();
    } catch {
      discard(temporary);
    }
  }

  drop(name: string): void {
    discard(join(this.directory, name));
  }

  /** An entry's name does not tell its lake, so all go. */
  async clear(): Promise<void> {
    const names = await readdir(this.directory).catch(() => []);
    for (const name of names.filter((name) => ENTRY.test(name))) this.drop(name);
  }

  async #evict(): Promise<void> {
    this.#room = this.limit * SLACK;
    const entries: { name: string; size: number; used: number }[] = [];
    for (const name of (await readdir(this.directory)).filter((name) => ENTRY.test(name))) {
      const stats = await stat(join(this.directory, name)).catch(() => undefined);
      if (stats) entries.push({ name, size: stats.size, used: stats.mtimeMs });
    }
    let total = 0;
    for (const entry of entries.sort((a, b) => b.used - a.used)) {
      total += entry.size;
      if (total > this.limit * (1 - SLACK)) this.drop(entry.name);
    }
  }
}

async function linkOrCopy(from: string, to: string): Promise<void> {
  try {
    fs.linkSync(from, to);
  } catch {
    await copyFile(from, to, fs.constants.COPYFILE_EXCL);
  }
}

async function flush(path: string): Promise<void> {
  const file = await open(path, "r+");
  await file.datasync().finally(() => file.close());
}

function markUsed(path: string): void {
  const seconds = (performance.timeOrigin + performance.now()) / 1000;
  fs.utimesSync(path, seconds, seconds);
}

function discard(path: string): void {
  try {
    fs.unlinkSync(path);
  } catch {
    // Another process came first, or the cache cannot be written.
  }
}
