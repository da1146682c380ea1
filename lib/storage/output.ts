// Files that the user asks for with --out.
import { existsSync, mkdirSync, renameSync, rmSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, resolve, sep } from "node:path";
import { codeOf, InputError } from "../basics/errors.js";
import { randomId } from "./files.js";

/** A lake, as far as a user's file must keep clear of it. */
interface Lake {
  tableFolders: readonly string[];
}

/** Refuses a place where the user's file cannot or must not go, before any work is done for it. */
export function checkOutput(out: string, lake?: Lake): string {
  const target = resolve(out);
  if (lake?.tableFolders.some((folder) => target.startsWith(folder + sep))) {
    throw new InputError(
      `${out} is among the lake's tables, where it would be read as part of them. Choose another --out.`,
    );
  }
  try {
    mkdirSync(dirname(target), { recursive: true });
  } catch (error) {
    throw new InputError(`Cannot write to ${dirname(target)} (${codeOf(error)}). Choose another --out.`);
  }
  if (existsSync(target) && statSync(target).isDirectory())
    throw new InputError(`${out} is a folder. Name a file in --out.`);
  return target;
}

/** The user's file appears whole or not at all, and an older one survives a failure. */
export async function writeOutput<T>(
  out: string,
  lake: Lake | undefined,
  write: (path: string) => Promise<T>,
): Promise<T> {
  const target = checkOutput(out, lake);
  const temporary = `${target}.${randomId()}.tmp`;
  try {
    const result = await write(temporary);
    renameSync(temporary, target);
    return result;
  } finally {
    rmSync(temporary, { force: true });
  }
}

export function writeOutputText(out: string, lake: Lake | undefined, text: string): Promise<void> {
  return writeOutput(out, lake, (path) => writeFile(path, text));
}
