// Copies a whole lake. Until its last step the destination is no lake, and the same call again goes on where it ended.
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { copyFile } from "node:fs/promises";
import { sep } from "node:path";
import { z } from "zod";
import { InputError } from "../basics/errors.js";
import { type Inventory, inventoryOf } from "./inventory.js";
import { COPY_KEY, LAKE_KEY } from "./keys.js";
import { type Storage, withLock } from "./storage.js";

const AT_ONCE = 8;
const named = z.object({ id: z.string() });

export interface Copied {
  records: number;
  files: number;
  /** Of those, how many were not there yet. */
  written: number;
  /** Keys that are no part of the lake. */
  leftOut: string[];
}

export async function copyLake(from: Storage, to: Storage, log: (line: string) => void = () => {}): Promise<Copied> {
  refuseOverlap(from, to);
  const marker = await from.records.read(LAKE_KEY);
  if (marker === undefined) throw new InputError(`There is no lake in ${from.location}. Name one with --data.`);
  const id = idIn(marker);
  if (id === undefined) throw new InputError(`${from.location}/${LAKE_KEY} is damaged. Restore it from a backup.`);
  // Also before the lock, which would leave a file in a folder that is refused.
  await refuseOccupied(to, id);

  return withLock(to, "tmp/copy.lock", async () => {
    await refuseOccupied(to, id);
    const source = await contentsOf(from);
    const found = { records: source.records.length, files: source.files.length, leftOut: source.foreign };
    if ((await to.records.read(LAKE_KEY)) !== undefined) {
      await refuseChangedCopy(from, to);
      await to.records.remove(COPY_KEY);
      return { ...found, written: 0 };
    }

    await to.records.write(COPY_KEY, JSON.stringify({ id, from: from.location }));
    log(`Copying ${found.files} files and ${found.records} records to ${to.location}.`);
    const written = await mirror(from, to, source);
    log("Reading the copy back.");
    const different = await firstDifference(from, to);
    if (different) {
      throw new Error(
        `${different} differs between ${from.location} and its copy. Stop whatever writes to the lake, and give the same command again.`,
      );
    }
    await to.identity({ mark: true });
    await to.records.write(LAKE_KEY, marker);
    await to.records.remove(COPY_KEY);
    return { ...found, written };
  });
}

function refuseOverlap(from: Storage, to: Storage): void {
  const holds = (outer: Storage, inner: Storage): boolean => {
    const separator = outer.isRemote ? "/" : sep;
    return (inner.location + separator).startsWith(outer.location + separator);
  };
  if (holds(from, to) || holds(to, from)) {
    throw new InputError(`${from.location} and ${to.location} overlap. Name another place with --to.`);
  }
}

/** A destination is empty, or holds a copy of this lake, whole or begun. */
async function refuseOccupied(to: Storage, id: string): Promise<void> {
  const marker = (await to.records.read(LAKE_KEY)) ?? (await to.records.read(COPY_KEY));
  if (marker !== undefined) {
    if (idIn(marker) === id) return;
    throw new InputError(`${to.location} holds another lake. Name an empty place with --to.`);
  }
  const [first] = Object.values(await inventoryOf(to)).flat();
  if (first) throw new InputError(`${to.location} is not empty: it holds ${first}. Name an empty place with --to.`);
}

/** A finished copy may have been used since, and then holds paid work that the source lacks. */
async function refuseChangedCopy(from: Storage, to: Storage): Promise<void> {
  const different = await firstDifference(from, to);
  if (!different) return;
  throw new InputError(
    `${to.location} holds a finished copy of this lake, and one of the two has changed since (${different}). ` +
      "It is not overwritten. Name an empty place with --to.",
  );
}

/** Returns the number of files and records that it had to write. */
async function mirror(from: Storage, to: Storage, source: Inventory): Promise<number> {
  // The source may have been used since an earlier try, whose finished work would come back to life in the copy.
  const earlier = await contentsOf(to);
  await forEach(without(earlier.records, source.records), (key) => to.records.remove(key));
  await forEach(without(earlier.files, source.files), (key) => to.files.remove(key));

  let written = 0;
  const earlierFiles = new Set(earlier.files);
  await forEach(source.files, async (key) => {
    if (earlierFiles.has(key) && (await isSameFile(from, to, key))) return;
    await withFile(from, key, async (path) => {
      // What is fetched may be a link to the source's own file, and `put` moves what it is given.
      const copy = to.scratch.path();
      await copyFile(path, copy);
      await to.files.put(copy, key);
    });
    written += 1;
  });
  await forEach(source.records, async (key) => {
    const text = await from.records.read(key);
    if (text === undefined || text === (await to.records.read(key))) return;
    await to.records.write(key, text);
    written += 1;
  });
  return written;
}

/** Lists both anew, so that it also finds what was written to the source during the copy. */
async function firstDifference(from: Storage, to: Storage): Promise<string | undefined> {
  const [source, copy] = [await contentsOf(from), await contentsOf(to)];
  const sourceKeys = [...source.records, ...source.files];
  const copyKeys = [...copy.records, ...copy.files];
  const different = [...without(sourceKeys, copyKeys), ...without(copyKeys, sourceKeys)];
  await forEach(source.files, async (key) => {
    if (different.length === 0 && !(await isSameFile(from, to, key))) different.push(key);
  });
  await forEach(source.records, async (key) => {
    if (different.length === 0 && (await from.records.read(key)) !== (await to.records.read(key))) different.push(key);
  });
  return different[0];
}

async function contentsOf(storage: Storage): Promise<Inventory> {
  const inventory = await inventoryOf(storage);
  return { ...inventory, records: without(inventory.records, [LAKE_KEY, COPY_KEY]) };
}

async function isSameFile(from: Storage, to: Storage, key: string): Promise<boolean> {
  return (await withFile(from, key, sha256)) === (await withFile(to, key, sha256));
}

async function sha256(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}

/** Gives nothing if there is no such file. */
async function withFile<T>(storage: Storage, key: string, use: (path: string) => Promise<T>): Promise<T | undefined> {
  const link = storage.scratch.path();
  try {
    const path = await storage.files.fetch(key, link);
    return path === undefined ? undefined : await use(path);
  } finally {
    storage.scratch.remove(link);
  }
}

/** Several at a time. After a failure it starts no more, and waits for those that have begun. */
async function forEach(keys: string[], work: (key: string) => Promise<void>): Promise<void> {
  const waiting = keys.toReversed();
  const failures: unknown[] = [];
  const workThrough = async (): Promise<void> => {
    for (let key = waiting.pop(); key !== undefined && failures.length === 0; key = waiting.pop()) {
      await work(key).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, workThrough));
  if (failures.length > 0) throw failures[0];
}

function without(keys: string[], others: string[]): string[] {
  const excluded = new Set(others);
  return keys.filter((key) => !excluded.has(key));
}

function idIn(marker: string): string | undefined {
  try {
    return named.parse(JSON.parse(marker)).id;
  } catch {
    return undefined;
  }
}
