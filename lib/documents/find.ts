import { statSync } from "node:fs";
import { relative, resolve, sep } from "node:path";
import { glob } from "tinyglobby";
import { InputError } from "../basics/errors.js";
import { counted } from "../basics/wording.js";
import { ignoredBelow, isSettings } from "./leftovers.js";
import { ownFormats } from "./own-readers.js";
import { ADOBE_RENDITION } from "./parsers/parser.js";

const MOST_FILES = 1_000_000;
/** Word's lock files, and what file managers leave behind. */
const LITTER = ["**/~$*", "**/Thumbs.db", "**/desktop.ini", "**/__MACOSX/**"];

export interface FoundFile {
  path: string;
  size: number;
  modifiedAt: number;
}

export interface FindOptions {
  mayBeEmpty?: boolean;
  /** Chooses among the files of a folder that is named. */
  sift?(folder: string, paths: string[]): string[];
}

/** The files that paths, folders and globs name, once each. Hidden files and the data directory are left out of folders. */
export async function findFiles(
  patterns: readonly string[],
  dataDirectory?: string,
  { mayBeEmpty = false, sift }: FindOptions = {},
): Promise<FoundFile[]> {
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
    for (const path of sift && stats?.isDirectory() ? sift(pattern, outside) : outside) found.add(path);
    if (found.size > MOST_FILES)
      throw new InputError(`That is over ${MOST_FILES} files. Give them a folder at a time.`);
  }
  return [...found].map((path) => {
    const { size = 0, mtimeMs = 0 } = statSync(path, { throwIfNoEntry: false }) ?? {};
    return { path, size, modifiedAt: mtimeMs };
  });
}

/** As `findFiles`, without what a folder's `.gitignore` names and a project's settings. `notes` say what they were. */
export async function findDocuments(
  patterns: readonly string[],
  dataDirectory?: string,
  { mayBeEmpty = false } = {},
): Promise<{ files: FoundFile[]; notes: string[] }> {
  const ignored: string[] = [];
  const settings: string[] = [];
  const sift = (folder: string, paths: string[]): string[] => {
    const isIgnored = ignoredBelow(folder);
    const kept: string[] = [];
    for (const path of paths.filter((path) => !ADOBE_RENDITION.test(path))) {
      if (isIgnored(path)) ignored.push(path);
      else if (isSettings(path) && !ownFormats().some(({ endings }) => endings.test(path))) settings.push(path);
      else kept.push(path);
    }
    return kept;
  };
  const files = await findFiles(patterns, dataDirectory, { mayBeEmpty, sift });
  const note = ([first, ...rest]: string[], what: string, advice = ""): string[] =>
    first ? [`Left out ${counted(rest.length + 1, "file")} ${what}, such as ${relative(".", first)}.${advice}`] : [];
  const notes = [
    ...note(ignored, "that .gitignore names", ' To include such files, give them by name or as in "folder/**/*.pdf".'),
    ...note(settings, "of a project's settings"),
  ];
  if (files.length === 0 && !mayBeEmpty) throw new InputError(["There is nothing to read.", ...notes].join(" "));
  return { files, notes };
}
