// This process's temporary files, through which rows go to DuckDB and files to a back end.
import { appendFileSync, copyFileSync, mkdirSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { codeOf } from "../basics/errors.js";
import { listNames, randomId } from "./files.js";
import { type Lock, tryLock } from "./lock.js";

export const isReadOnly = (error: unknown): boolean => ["EROFS", "EACCES", "EPERM"].includes(codeOf(error) ?? "");

export class Scratch {
  #open: { directory: string; lock?: Lock } | undefined;

  /** `parent` is on the file system into which finished files are moved. Without it, the system's folder serves. */
  constructor(private readonly parent?: string) {}

  /** Temporary files that go together, and can be removed before the others. */
  part(): Scratch {
    const part = new Scratch();
    part.#open = { directory: this.folder() };
    return part;
  }

  /** A new name for a file or a folder. */
  path(): string {
    this.#open ??= this.#create();
    return join(this.#open.directory, randomId());
  }

  /** A new, empty folder. */
  folder(): string {
    const path = this.path();
    mkdirSync(path);
    return path;
  }

  /** Adds text to a file, a new one unless `path` is given, and returns its path. */
  write(text: string, path = this.path()): string {
    appendFileSync(path, text);
    return path;
  }

  /** Returns the path of a copy of a file. */
  copy(from: string): string {
    const path = this.path();
    copyFileSync(from, path);
    return path;
  }

  sizeOf(path: string): number {
    return statSync(path).size;
  }

  remove(path: string): void {
    rmSync(path, { recursive: true, force: true });
  }

  close(): void {
    if (this.#open) this.#discard(this.#open.directory, this.#open.lock);
    this.#open = undefined;
  }

  #create(): { directory: string; lock?: Lock } {
    const { parent } = this;
    const inSystemFolder = () => ({ directory: mkdtempSync(join(tmpdir(), "smart-batching-")) });
    if (parent === undefined) return inSystemFolder();
    try {
      // A scratch folder whose lock is free belonged to a process that was killed.
      for (const name of listNames(parent).filter((name) => /^scratch-[0-9a-f]{12}$/.test(name))) {
        const abandoned = tryLock(join(parent, `${name}.lock`));
        if (abandoned) this.#discard(join(parent, name), abandoned);
      }
      const directory = join(parent, `scratch-${randomId()}`);
      const lock = tryLock(`${directory}.lock`);
      if (!lock) throw new Error(`Cannot lock ${directory}.`);
      mkdirSync(directory);
      return { directory, lock };
    } catch (error) {
      // A read-only lake can still be queried.
      if (isReadOnly(error)) return inSystemFolder();
      throw error;
    }
  }

  #discard(directory: string, lock: Lock | undefined): void {
    this.remove(directory);
    this.remove(`${directory}.lock`);
    lock?.release();
  }
}
