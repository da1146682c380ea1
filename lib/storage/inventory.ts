// Finds everything that a lake consists of, on either back end.
import { posix } from "node:path";
import { InputError } from "../basics/errors.js";
import { isFileKey, isTransient, LOCAL_FOLDERS } from "./keys.js";
import type { Storage } from "./storage.js";

/** Keys. */
export interface Inventory {
  records: string[];
  files: string[];
  /** What lies among them and is neither, such as an export that was saved there. */
  foreign: string[];
}

export async function inventoryOf(storage: Storage): Promise<Inventory> {
  const inventory: Inventory = { records: [], files: [], foreign: [] };
  await findRecords(storage, "", inventory);
  await findFiles(storage, "", inventory);
  return inventory;
}

async function findRecords(storage: Storage, folder: string, inventory: Inventory): Promise<void> {
  // A folder's list of records hides whatever is named like a lock, even a screen.
  const folders = storage.isRemote ? [] : await storage.files.folders(folder);
  for (const key of keysIn(folder, [...new Set([...(await storage.records.list(folder)), ...folders])])) {
    const text = isFileKey(key) ? undefined : await storage.records.read(key);
    if (text === undefined) await findRecords(storage, key, inventory);
    else if (await isText(storage, key, text)) inventory.records.push(key);
    else if (!key.endsWith(".json")) inventory.foreign.push(key);
    else throw new InputError(`${storage.location}/${key} is damaged (it is not text). Restore it, or delete it.`);
  }
}

async function findFiles(storage: Storage, folder: string, inventory: Inventory): Promise<void> {
  const names = (await storage.files.list(folder)).map((file) => file.name);
  for (const key of keysIn(folder, names).filter((key) => !isTransient(key))) {
    if (isFileKey(key)) inventory.files.push(key);
    // A folder lists its records as files too.
    else if (storage.isRemote) inventory.foreign.push(key);
  }
  for (const key of keysIn(folder, await storage.files.folders(folder))) await findFiles(storage, key, inventory);
}

function keysIn(folder: string, names: string[]): string[] {
  return names.map((name) => posix.join(folder, name)).filter((key) => !LOCAL_FOLDERS.includes(key));
}

/** A folder reads any file as a record, and replaces the bytes that are not UTF-8 with longer ones. */
async function isText(storage: Storage, key: string, text: string): Promise<boolean> {
  if (text.includes("\0")) return false;
  if (storage.isRemote || !text.includes("\uFFFD")) return true;
  return (await storage.files.stat(key))?.size === Buffer.byteLength(text);
}
