import { createHash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname } from "node:path";
import { codeOf } from "../basics/errors.js";

export const isReadOnly = (error: unknown): boolean => ["EROFS", "EACCES", "EPERM"].includes(codeOf(error) ?? "");

export const randomId = (bytes = 6): string => randomBytes(bytes).toString("hex");

/** A short name for a value, the same whatever the order of its keys. */
export function hashOf(value: unknown): string {
  const sorted = (_key: string, item: unknown): unknown =>
    item && typeof item === "object" && !Array.isArray(item)
      ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)))
      : item;
  return createHash("sha256").update(JSON.stringify(value, sorted)).digest("hex").slice(0, 20);
}

export function readText(path: string): string | undefined {
  try {
    return fs.readFileSync(path, "utf8");
  } catch (error) {
    if (["ENOENT", "EISDIR", "ENOTDIR"].includes(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}

/** Whether this user may write in a folder, or could make it. */
export function isWritable(folder: string): boolean {
  try {
    fs.accessSync(folder, fs.constants.W_OK);
    return true;
  } catch (error) {
    return codeOf(error) === "ENOENT" && dirname(folder) !== folder && isWritable(dirname(folder));
  }
}

export function listNames(directory: string, keep = (_entry: fs.Dirent): boolean => true): string[] {
  try {
    return fs
      .readdirSync(directory, { withFileTypes: true })
      .filter(keep)
      .map(({ name }) => name)
      .filter((name) => !name.startsWith(".") && !name.endsWith(".tmp"))
      .sort();
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return [];
    throw error;
  }
}

function sync(path: string): void {
  // Windows cannot open a folder, and needs write access to flush a file.
  const windows = process.platform === "win32";
  if (windows && fs.statSync(path).isDirectory()) return;
  const fd = fs.openSync(path, windows ? "r+" : "r");
  try {
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

function writeBeside(path: string, text: string, flush: boolean): string {
  const temporary = `${path}.${randomId()}.tmp`;
  removingOnFailure(temporary, () => fs.writeFileSync(temporary, text, { flush }));
  return temporary;
}

/** Half a file would take up room that a full disk needs. */
export function removingOnFailure(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    if (fs.existsSync(path)) fs.rmSync(path);
    throw error;
  }
}

/** Replaces a file in one step, so that a reader or a crash finds the old or the new one. The folder must exist. */
export function replaceText(path: string, text: string, { flush = true } = {}): void {
  const temporary = writeBeside(path, text, flush);
  removingOnFailure(temporary, () => fs.renameSync(temporary, path));
}

export function saveText(path: string, text: string): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  replaceText(path, text);
  sync(dirname(path));
}

/** Writes a file in one step unless it exists: of several writers the first wins. */
export function createText(path: string, text: string): boolean {
  fs.mkdirSync(dirname(path), { recursive: true });
  const temporary = writeBeside(path, text, true);
  try {
    fs.linkSync(temporary, path);
    return true;
  } catch (error) {
    if (codeOf(error) === "EEXIST") return false;
    throw error;
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

/** Moves a finished file into place, durably. */
export function install(from: string, to: string): void {
  sync(from);
  fs.mkdirSync(dirname(to), { recursive: true });
  try {
    fs.renameSync(from, to);
  } catch (error) {
    // Scratch files lie in the system's folder if the lake's disk took none when the process began.
    if (codeOf(error) !== "EXDEV") throw error;
    const beside = `${to}.${randomId()}.tmp`;
    removingOnFailure(beside, () => fs.copyFileSync(from, beside));
    install(beside, to);
    fs.rmSync(from);
  }
  sync(dirname(to));
}
