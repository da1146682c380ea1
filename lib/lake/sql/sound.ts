// Tells a damaged Parquet file from a failure of the machine.
import { messageOf } from "../../basics/errors.js";
import { DiskFailure } from "../../storage/disk.js";
import { type Engine, parquetFiles } from "./engine.js";

/** Failures of the machine, which say nothing about the file. */
const NOT_THE_FILE = /Out of Memory|No space left|Too many open files|Input\/output error/i;

/** Reads every value of these columns, by default all. */
export async function isSoundParquet(engine: Engine, path: string, columns = "*COLUMNS(*)"): Promise<boolean> {
  try {
    await engine.run(`SELECT bit_xor(hash(${columns})) FROM ${parquetFiles([path])}`);
    return true;
  } catch (error) {
    if (error instanceof DiskFailure || NOT_THE_FILE.test(messageOf(error))) throw error;
    return false;
  }
}

export async function soundAmong(engine: Engine, paths: readonly string[]): Promise<string[]> {
  const sound: string[] = [];
  for (const path of paths) if (await isSoundParquet(engine, path)) sound.push(path);
  return sound;
}
