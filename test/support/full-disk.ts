// A full disk for code that runs in this process, on any machine. Node's writes under one folder are counted against
// its free room. DuckDB's own are not seen, so its files are counted when they are moved into place.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { sep } from "node:path";
import { onTestFinished } from "vitest";

/**
 * Something else takes all but `freeBytes` of the disk of `root`, once `afterWrites` files have been written there.
 * Room that the product gives back can be used again, unless `staysFull`, which with a `code` such as EIO or EROFS is a
 * disk that takes nothing more. `free()` ends it, as does the end of the test. One at a time.
 */
export function fullDisk(root, { afterWrites = 0, freeBytes = 0, staysFull = false, code = "ENOSPC" } = {}) {
  const real = { ...fs };
  const nameless = new Set();
  let room = Number.POSITIVE_INFINITY;
  let isInCall = false;
  const disk = { writes: 0, refused: 0, hasFilled: false, fill, free };

  function fill() {
    disk.hasFilled = true;
    room = freeBytes;
  }
  function free() {
    for (const name of Object.keys(before)) fs[name] = real[name];
    fs.statfsSync = real.statfsSync;
    fs.openSync = real.openSync;
    syncBuiltinESMExports();
  }

  const isOnDisk = (file) => nameless.has(file) || `${file}${sep}`.startsWith(root + sep);
  const sizeOf = (path) => real.statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  const giveBack = (bytes) => {
    if (!staysFull) room += bytes;
  };
  const take = (bytes) => {
    if (bytes > room) {
      disk.refused++;
      throw Object.assign(new Error(`${code}: the disk refuses, write`), { code });
    }
    room -= bytes;
  };
  const writeFile = (file, data) => {
    if (!isOnDisk(file)) return;
    if (!disk.hasFilled && disk.writes >= afterWrites) fill();
    take(Buffer.byteLength(data));
    disk.writes++;
  };

  /** What happens before each call. */
  const before = {
    writeFileSync: writeFile,
    appendFileSync: writeFile,
    writeSync: (file, data) => nameless.has(file) && take(data.length),
    ftruncateSync: (file, size) => nameless.has(file) && giveBack(real.fstatSync(file).size - size),
    closeSync: (file) => nameless.delete(file) && giveBack(real.fstatSync(file).size),
    rmSync: (path) => isOnDisk(path) && giveBack(sizeOf(path)),
    renameSync(from, to) {
      if (!isOnDisk(to) || to.includes(`${sep}scratch-`)) return;
      if (from.includes(`${sep}scratch-`)) take(sizeOf(from));
      giveBack(sizeOf(to));
    },
  };
  for (const [name, count] of Object.entries(before)) {
    fs[name] = (...args) => {
      // Node's functions call each other.
      if (isInCall) return real[name](...args);
      isInCall = true;
      try {
        count(...args);
        return real[name](...args);
      } finally {
        isInCall = false;
      }
    };
  }
  fs.openSync = (path, ...rest) => {
    const file = real.openSync(path, ...rest);
    if (isOnDisk(path) && String(path).includes(`${sep}reserve-`)) nameless.add(file);
    return file;
  };
  fs.statfsSync = (path) => {
    const stats = real.statfsSync(path);
    const isTold = isOnDisk(path) && disk.hasFilled && code === "ENOSPC";
    return isTold ? { ...stats, bavail: Math.floor(room / stats.bsize) } : stats;
  };
  syncBuiltinESMExports();
  if (afterWrites === 0) fill();
  onTestFinished(free);
  return disk;
}
