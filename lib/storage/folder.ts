// The default back end: a folder on a file system with locks and hard links. A key is a path within it.
import * as fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { codeOf } from "../basics/errors.js";
import type { Disk } from "./disk.js";
import { createText, install, listNames, readText, replaceText, saveText } from "./files.js";
import { inodeOf, markDirectory } from "./identity.js";
import { isHeld, tryLock, withLock } from "./lock.js";
import { Scratch } from "./scratch.js";
import type { Files, Locks, Records, Storage, StoredFile } from "./storage.js";

/** What the back end keeps among the records, and is none. A screen's folder may have any name. */
const isRecord = (entry: fs.Dirent): boolean => entry.isDirectory() || !/\.(lock|staged)$/.test(entry.name);

export function folderStorage(directory: string): Storage {
  const root = resolve(directory);
  const scratch = new Scratch(join(root, "tmp"), root);
  return {
    location: root,
    isRemote: false,
    localDirectory: root,
    records: recordsIn(root, scratch),
    files: filesIn(root, scratch),
    locks: locksIn(root, scratch.disk),
    scratch,
    identity: async ({ mark } = {}) => (mark ? markDirectory(root) : inodeOf(root)),
    discardCopies: async () => scratch.sweep(),
    close: async () => scratch.close(),
  };
}

function recordsIn(root: string, scratch: Scratch): Records {
  const { disk } = scratch;
  const list = async (folder: string): Promise<string[]> => listNames(join(root, folder), isRecord);
  return {
    list,
    read: async (key) => readText(join(root, key)),
    async readAll(folder) {
      const texts = (await list(folder)).map((name) => [name, readText(join(root, folder, name))] as const);
      return new Map(texts.filter((pair): pair is [string, string] => pair[1] !== undefined));
    },
    write: async (key, text) => disk.write(() => saveText(join(root, key), text)),
    create: async (key, text) => disk.write(() => createText(join(root, key), text)),
    update: (key, change) =>
      disk.writeAsync(() =>
        withLock(join(root, `${key}.lock`), () => {
          const changed = change(readText(join(root, key)));
          if (changed !== undefined) replaceText(join(root, key), changed, { flush: false });
        }),
      ),
    remove: async (key) => removeAtOnce(join(root, key), scratch),
  };
}

/** Half a folder could be mistaken for a whole one, so it is moved away in one step. */
function removeAtOnce(path: string, scratch: Scratch): void {
  if (!fs.existsSync(path)) return;
  const gone = scratch.path();
  try {
    fs.renameSync(path, gone);
  } catch (error) {
    // A folder that is mounted by itself cannot be moved.
    if (codeOf(error) !== "ENOENT") fs.rmSync(path, { recursive: true, force: true });
  }
  scratch.remove(gone);
}

function filesIn(root: string, scratch: Scratch): Files {
  const statOf = (key: string): fs.Stats | undefined => fs.statSync(join(root, key), { throwIfNoEntry: false });
  const describe = (key: string): StoredFile | undefined => {
    const stats = statOf(key);
    return stats?.isFile() ? { name: basename(key), size: stats.size, modified: stats.mtimeMs } : undefined;
  };
  return {
    list: async (folder) => listNames(join(root, folder)).flatMap((name) => describe(join(folder, name)) ?? []),
    folders: async (folder) =>
      listNames(join(root, folder)).filter((name) => statOf(join(folder, name))?.isDirectory()),
    stat: async (key) => describe(key),
    fetch: async (key, to) => pin(join(root, key), to),
    put: async (from, key) => scratch.disk.write(() => install(from, join(root, key))),
    remove: async (key) => removeAtOnce(join(root, key), scratch),
  };
}

/** DuckDB opens a file more than once in a query. A hard link keeps it the same file. */
function pin(path: string, link: string): string | undefined {
  try {
    // A file that this user may not open is not damaged, so that error goes to the caller.
    fs.closeSync(fs.openSync(path, "r"));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
  try {
    fs.mkdirSync(dirname(link), { recursive: true });
    fs.linkSync(fs.realpathSync(path), link);
    return link;
  } catch {
    return path;
  }
}

/** The system's locks last as long as their process, even a frozen one, so none is ever lost. */
function locksIn(root: string, disk: Disk): Locks {
  return {
    async tryLock(key, options) {
      const held = disk.write(() => tryLock(join(root, key), options));
      return held && { guard: (work) => work(), release: async () => held.release() };
    },
    isHeld: async (key) => isHeld(join(root, key)),
  };
}
