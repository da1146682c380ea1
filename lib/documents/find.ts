import { statSync } from "node:fs";
import { resolve, sep } from "node:path";
import { glob } from "tinyglobby";
import { InputError } from "../input/errors.js";

const MOST_FILES = 1_000_000;
/** Word's lock files, and what file managers leave behind. */
const LITTER = ["**/~$*", "**/Thumbs.db", "**/desktop.ini", "**/__MACOSX/**"];

/** The files that paths, folders and globs name, once each. Hidden files and the data directory are left out of folders. */
export async function findFiles(
  patterns: readonly string[],
  dataDirectory?: string,
  { mayBeEmpty = false } = {},
): Promise<{ path: string; size: number; modifiedAt: number }[]> {
  const found = new Set<string>();
  for (const pattern of patterns) {
    const stats = statSync(pattern, { throwIfNoEntry: false });
    const options = { absolute: true, ignore: LITTER, ...(stats && { cwd: pattern }) };
    const listed = stats?.isFile() ? [pattern] : (await glob(stats ? "**" : pattern, options)).sort();
    const outside = listed
      .map((path) => resolve(path))
      .filter(
        (path) => stats?.isFile() || dataDirectory === undefined || !path.startsWith(resolve(dataDirectory) + sep),
      );
    if (outside.length === 0 && !(mayBeEmpty && stats))
      throw new InputError(`No file matches ${pattern}. Check the path, and put a glob in quotes.`);
    for (const path of outside) found.add(path);
    if (found.size > MOST_FILES)
      throw new InputError(`That is over ${MOST_FILES} files. Give them a folder at a time.`);
  }
  return [...found].map((path) => {
    const { size = 0, mtimeMs = 0 } = statSync(path, { throwIfNoEntry: false }) ?? {};
    return { path, size, modifiedAt: mtimeMs };
  });
}
