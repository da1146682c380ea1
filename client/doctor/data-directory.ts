// The check of the data directory: all that the lake needs of a file system.
import { linkSync, renameSync, statfsSync, writeFileSync } from "node:fs";
import { codeOf, messageOf } from "../../lib/basics/errors.js";
import { FORMAT_VERSION, type Lake } from "../../lib/lake/lake.js";
import { tryLock } from "../../lib/storage/lock.js";
import type { Context } from "../context.js";
import { type Check, differs, holds, sentence } from "./check.js";

const GIGABYTE = 1e9;
const LEAST_FREE_BYTES = GIGABYTE;

export const dataDirectory: Check<Context> = {
  name: "data_directory",
  ifNot: "Runs cannot rely on it. Free some space, or name a folder on a local disk with --data.",
  async run(context) {
    try {
      const lake = await context.findOrCreateLake();
      // Opening a bucket and its database has tried both.
      if (lake.storage.isRemote)
        return holds(`The bucket and the database answer, and it is in ${describeFormat(lake)}.`);
      tryFileSystem(lake);
      const { bavail, bsize } = statfsSync(lake.location);
      const free = `${((bavail * bsize) / GIGABYTE).toFixed(1)} GB free`;
      if (bavail * bsize < LEAST_FREE_BYTES) return differs(`It has only ${free}.`);
      return holds(`It takes writes, locks and hard links, has ${free}, and is in ${describeFormat(lake)}.`);
    } catch (error) {
      return differs(sentence(messageOf(error)));
    }
  },
};

/** The files are temporary ones, which go when the lake is closed. */
function tryFileSystem(lake: Lake): void {
  const file = attempt("Writing and locking a file", () => {
    const path = lake.scratch.path();
    writeFileSync(path, "trial", { flush: true });
    return path;
  });
  attempt("Making a hard link", () => linkSync(file, `${file}.link`));
  attempt("Renaming a file", () => renameSync(`${file}.link`, `${file}.moved`));
  const locks = attempt("Locking a file", () => [tryLock(file), tryLock(file)]);
  for (const lock of locks) lock?.release();
  if (locks.filter(Boolean).length !== 1) throw new Error("A lock there does not admit exactly one holder");
}

function attempt<T>(what: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw new Error(`${what} failed there (${codeOf(error) ?? messageOf(error)})`);
  }
}

function describeFormat({ format }: Lake): string {
  return format === FORMAT_VERSION ? `format ${format}` : `format ${format}, which the next run upgrades`;
}
