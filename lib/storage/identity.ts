// Tells a copy of a data directory from the original. A folder's inode survives a rename and another mount, but no copy.
import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const FOLDER = "identity";
const EXPLANATION =
  "A copy of the data directory is told from the original by this folder's inode. Leave it in place.\n";

/** Text, since an inode can be too large for a number. */
export function inodeOf(root: string): string {
  const own = statSync(join(root, FOLDER), { bigint: true, throwIfNoEntry: false });
  return String((own ?? statSync(root, { bigint: true })).ino);
}

/** Creates the folder if need be, and returns its inode. */
export function markDirectory(root: string): string {
  mkdirSync(join(root, FOLDER), { recursive: true });
  // Some tools drop an empty folder.
  writeFileSync(join(root, FOLDER, "README.txt"), EXPLANATION);
  return inodeOf(root);
}
