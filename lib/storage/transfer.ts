// Brings a user's files from the machine that has them to a worker, through the storage that both see.
import { copyFileSync, statSync, utimesSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { codeOf } from "../basics/errors.js";
import type { Scratch } from "./scratch.js";
import type { Storage } from "./storage.js";

const UNREADABLE = ["ENOENT", "EACCES", "EPERM", "EISDIR"];

/** Returns when the file was last changed, or null if it cannot be read. */
export async function sendFile({ files, scratch }: Storage, path: string, key: string): Promise<number | null> {
  let copy: string;
  try {
    copy = scratch.copy(path);
  } catch (error) {
    if (UNREADABLE.includes(codeOf(error) ?? "")) return null;
    throw error;
  }
  await files.put(copy, key);
  return statSync(path).mtimeMs;
}

/** Returns a path with the file's own name and time, from which readers take its format and date. */
export async function receiveFile(
  { files }: Storage,
  scratch: Scratch,
  { key, name, modifiedAt }: { key: string; name: string; modifiedAt: number | null },
): Promise<string> {
  const path = join(scratch.folder(), name);
  const fetched = await files.fetch(key, scratch.path());
  // Whoever reads the path then reports the file as unreadable.
  if (fetched === undefined || modifiedAt === null) return path;
  copyFileSync(fetched, path);
  utimesSync(path, modifiedAt / 1000, modifiedAt / 1000);
  return path;
}

export async function storeBytes(
  { files, scratch }: Storage,
  content: Uint8Array | string,
  key: string,
): Promise<void> {
  const path = scratch.path();
  await writeFile(path, content);
  await files.put(path, key);
}

/** Nothing if there is no such file. */
export async function readStored({ files, scratch }: Storage, key: string): Promise<Buffer | undefined> {
  const to = scratch.path();
  const path = await files.fetch(key, to);
  return path === undefined ? undefined : readFile(path).finally(() => scratch.remove(to));
}

/** As `receiveFile`, for bytes that are at hand. */
export async function placeFile(
  scratch: Scratch,
  bytes: Uint8Array,
  name: string,
  modifiedAt: number,
): Promise<string> {
  const path = join(scratch.folder(), name);
  await writeFile(path, bytes);
  utimesSync(path, modifiedAt / 1000, modifiedAt / 1000);
  return path;
}
