// DuckDB reads files of this machine. These stand for a lake's files while an engine is open.

import type { Lake } from "../lake.js";
import type { Engine } from "./engine.js";

const FETCHED_AT_ONCE = 8;

const fetchedBy = new WeakMap<Engine, Map<string, string>>();

/** The file as it was when the engine first asked for it, or last stored it. Nothing if there is none. */
export async function localFile(engine: Engine, lake: Lake, key: string): Promise<string | undefined> {
  const fetched = fetchedBy.get(engine) ?? new Map<string, string>();
  fetchedBy.set(engine, fetched);
  const path = fetched.get(key) ?? (await lake.files.fetch(key, engine.scratch.path()));
  if (path === undefined) return undefined;
  fetched.set(key, path);
  engine.nameFile(path, lake.where(key));
  return path;
}

/** In the order of the keys. Throws if one is missing. */
export async function localFiles(engine: Engine, lake: Lake, keys: readonly string[]): Promise<string[]> {
  const paths: string[] = [];
  let next = 0;
  const fetchRest = async (): Promise<void> => {
    for (let index = next++; index < keys.length; index = next++) {
      const key = keys[index] ?? "";
      const path = await localFile(engine, lake, key);
      if (path === undefined) throw new Error(`${lake.where(key)} is missing. Restore it from a backup.`);
      paths[index] = path;
    }
  };
  // All are awaited, so that none writes into the engine's folder once that is gone.
  for (const result of await Promise.allSettled(Array.from({ length: FETCHED_AT_ONCE }, fetchRest))) {
    if (result.status === "rejected") throw result.reason;
  }
  return paths;
}

/** Moves a finished scratch file into the lake. */
export async function storeFile(engine: Engine, lake: Lake, from: string, key: string): Promise<void> {
  await lake.files.put(from, key);
  fetchedBy.get(engine)?.delete(key);
}

export async function removeFile(engine: Engine, lake: Lake, key: string): Promise<void> {
  await lake.files.remove(key);
  fetchedBy.get(engine)?.delete(key);
}
