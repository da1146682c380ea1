// This process's temporary files, through which rows go to DuckDB and files to a back end.
import { appendFileSync, copyFileSync, mkdirSync, mkdtempSync, rmSync, statSync, truncateSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Disk, diskFaultIn } from "./disk.js";
import { isReadOnly, listNames, randomId, removingOnFailure } from "./files.js";
import { type Lock, tryLock } from "./lock.js";

export { isReadOnly };

interface Place {
  directory: string;
  /** The directory of the whole, where this is a part. */
  top: string;
  disk: Disk;
  lock?: Lock;
}

export class Scratch {
  /** The disk of `parent`, on which paid replies are kept. */
  readonly disk: Disk;
  #open: Place | undefined;

  /** `parent` is on the file system into which finished files are moved. Without it, the system's folder serves. */
  constructor(
    private readonly parent?: string,
    nameOfDisk = parent ?? tmpdir(),
  ) {
    this.disk = new Disk(nameOfDisk, parent);
  }

  get #place(): Place {
    this.#open ??= this.#create();
    return this.#open;
  }

  /** Whether a message is about one of this process's scratch files. */
  isNamedIn(message: string): boolean {
    return message.includes(this.#place.top);
  }

  /** For a write of DuckDB's that the disk has refused. */
  tryAgain<T>(error: unknown, write: () => Promise<T>): Promise<T> {
    return this.#place.disk.tryAgain(error, write);
  }

  /** Temporary files that go together, and can be removed before the others. */
  part(): Scratch {
    const part = new Scratch();
    part.#open = { directory: this.folder(), top: this.#place.top, disk: this.#place.disk };
    return part;
  }

  /** A new name for a file or a folder. */
  path(): string {
    return join(this.#place.directory, randomId());
  }

  /** A new, empty folder. */
  folder(): string {
    const path = this.path();
    this.#place.disk.write(() => mkdirSync(path));
    return path;
  }

  /** Adds text to a file, a new one unless `path` is given, and returns its path. */
  write(text: string, path = this.path()): string {
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    this.#place.disk.write(() => {
      if (size === undefined) return removingOnFailure(path, () => appendFileSync(path, text));
      // A first try may have left part of the text.
      truncateSync(path, size);
      appendFileSync(path, text);
    });
    return path;
  }

  /** Returns the path of a copy of a file. */
  copy(from: string): string {
    const path = this.path();
    this.#place.disk.write(() => removingOnFailure(path, () => copyFileSync(from, path)));
    return path;
  }

  sizeOf(path: string): number {
    return statSync(path).size;
  }

  remove(path: string): void {
    try {
      rmSync(path, { recursive: true, force: true });
    } catch (error) {
      // A later process clears it away, and this failure must not hide the one that matters.
      if (!diskFaultIn(error)) throw error;
    }
  }

  /** Removes what killed processes have left. A scratch folder whose lock is free belonged to one. */
  sweep(): void {
    const { parent } = this;
    if (parent === undefined) return;
    for (const name of listNames(parent).filter((name) => /^scratch-[0-9a-f]{12}$/.test(name))) {
      const abandoned = tryLock(join(parent, `${name}.lock`));
      if (abandoned) this.#discard(join(parent, name), abandoned);
    }
  }

  close(): void {
    this.disk.close();
    if (this.#open) this.#discard(this.#open.directory, this.#open.lock);
    this.#open = undefined;
  }

  #create(): Place {
    const { parent } = this;
    const inSystemFolder = (): Place => {
      const disk = new Disk(tmpdir());
      const directory = disk.write(() => mkdtempSync(join(tmpdir(), "smart-batching-")));
      return { directory, top: directory, disk };
    };
    if (parent === undefined) return inSystemFolder();
    try {
      this.sweep();
      const directory = join(parent, `scratch-${randomId()}`);
      const lock = tryLock(`${directory}.lock`);
      if (!lock) throw new Error(`Cannot lock ${directory}.`);
      mkdirSync(directory);
      return { directory, top: directory, lock, disk: this.disk };
    } catch (error) {
      // A lake that is read-only or full can still be queried.
      if (isReadOnly(error) || diskFaultIn(error)) return inSystemFolder();
      throw error;
    }
  }

  #discard(directory: string, lock: Lock | undefined): void {
    this.remove(directory);
    this.remove(`${directory}.lock`);
    lock?.release();
  }
}
