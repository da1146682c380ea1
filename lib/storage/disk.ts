// The disk that a process writes to. A check for free room would be out of date by the time that a paid reply arrives,
// so the room is taken beforehand, as a nameless file. When the disk fills, that reserve is given back: replies in
// flight and the run's report go into it, and nothing more is bought.
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf } from "../basics/errors.js";
import { randomId } from "./files.js";

const MB = 2 ** 20;
/** For records, one reply on its way to Parquet, and the log of the embedded Temporal server. */
const LEAST_RESERVE = 6 * MB;
/** This much stays taken until a report finds no other room. */
const FOR_THE_REPORT = MB;
/** With less than this free, the disk counts as full. */
const NEARLY_FULL = MB / 8;
const WATCH_EVERY_MS = 500;

const FREE_ROOM = "Free some room on it";
/** By the system's code: its words for it, which are all that DuckDB gives, and ours. */
const FAULTS: Record<string, { words: string; state: string; next: string }> = {
  ENOSPC: { words: "No space left on device", state: "is full", next: FREE_ROOM },
  EDQUOT: { words: "quota exceeded", state: "is at this user's quota", next: FREE_ROOM },
  EFBIG: { words: "File too large", state: "takes no file of this size", next: "Raise the limit on files" },
  EROFS: { words: "Read-only file system", state: "is read-only", next: "Mount it for writing" },
  EACCES: { words: "Permission denied", state: "is read-only for this user", next: "Allow the user to write there" },
  EIO: { words: "Input/output error", state: "has failed", next: "Have it checked" },
};

export class DiskFailure extends Error {
  override name = "DiskFailure";

  constructor(
    directory: string,
    readonly code: string,
    detail = code,
  ) {
    const { state = "has failed", next = "Have it checked" } = FAULTS[code] ?? {};
    super(`The disk of ${directory} ${state} (${detail}). ${next}, then give the same command again.`);
  }
}

/** The system's code, if the error is the disk's. */
export function diskFaultIn(error: unknown): string | undefined {
  const code = codeOf(error);
  if (code !== undefined) return code in FAULTS ? code : undefined;
  const message = messageOf(error);
  if (!/^IO Error: /.test(message)) return undefined;
  const known = Object.entries(FAULTS).find(([, { words }]) => message.includes(words));
  return known?.[0] ?? (/Could not (write|fsync|truncate)/.test(message) ? "EIO" : undefined);
}

/** Random, since a file system that compresses would keep no room for zeros. */
let filling: Buffer | undefined;

export class Disk {
  #file: number | undefined;
  #reserved = 0;
  /** The bytes that replies in flight may need. */
  #claimed = 0;
  /** Set from a failed write until there is room again: the bytes that the reserve gave back. */
  #freed: number | undefined;
  #watch: NodeJS.Timeout | undefined;

  /** `directory` is what messages name, and the reserve is taken in `folder`. */
  constructor(
    readonly directory: string,
    private readonly folder = directory,
  ) {}

  get hasFailed(): boolean {
    return this.#freed !== undefined;
  }

  /** Takes the reserve, unless it is there. Says why nothing may be bought, if so. */
  lackOfRoom(): DiskFailure | undefined {
    const wanted = LEAST_RESERVE + this.#claimed;
    // Room that the reserve itself has given back does not show that the disk is mended.
    const proof = wanted + (this.#freed ?? 0);
    const code = this.#grow(proof);
    if (code) {
      const needed = `a run needs ${Math.ceil((proof - this.#reserved) / MB) + 1} MB free`;
      return new DiskFailure(this.directory, code, code === "ENOSPC" ? `${code}: ${needed}` : code);
    }
    if (this.hasFailed) this.#shrink(wanted);
    this.#freed = undefined;
    this.#watch ??= setInterval(() => this.#giveBackIfFull(), WATCH_EVERY_MS).unref();
    return undefined;
  }

  /** Adds room for one reply to the reserve while `work` buys and stores it. On a tight disk, replies take turns. */
  async withRoomFor<T>(bytes: number, work: () => Promise<T>): Promise<T> {
    const mustWait = (): boolean =>
      this.#claimed > 0 && !this.hasFailed && this.#grow(LEAST_RESERVE + this.#claimed + bytes) !== undefined;
    while (mustWait()) await sleep(50);
    this.#claimed += bytes;
    try {
      return await work();
    } finally {
      this.#claimed -= bytes;
    }
  }

  /** Tries a write again in the reserve's room. It must leave nothing behind when it fails. Throws `DiskFailure`. */
  write<T>(write: () => T): T {
    try {
      return write();
    } catch (error) {
      this.#noteOrThrow(error);
    }
    try {
      return write();
    } catch (error) {
      throw this.#noteOrThrow(error);
    }
  }

  writeAsync<T>(write: () => Promise<T>): Promise<T> {
    return write().catch((error: unknown) => this.tryAgain(error, write));
  }

  async tryAgain<T>(failure: unknown, write: () => Promise<T>): Promise<T> {
    this.#noteOrThrow(failure);
    try {
      return await write();
    } catch (error) {
      throw this.#noteOrThrow(error);
    }
  }

  /** Gives back the last of the reserve. */
  makeRoomForReport(): void {
    this.#giveBack(0);
  }

  close(): void {
    clearInterval(this.#watch);
    if (this.#file !== undefined) fs.closeSync(this.#file);
    this.#watch = undefined;
    this.#file = undefined;
    this.#reserved = 0;
  }

  #noteOrThrow(error: unknown): DiskFailure {
    const code = error instanceof DiskFailure ? undefined : diskFaultIn(error);
    if (!code) throw error;
    this.#giveBack(FOR_THE_REPORT);
    return new DiskFailure(this.directory, code);
  }

  /** The embedded Temporal server may be the first to find the disk full, and then no step would run to notice. */
  #giveBackIfFull(): void {
    if (this.#free() >= NEARLY_FULL) return;
    this.#giveBack(this.#reserved > FOR_THE_REPORT ? FOR_THE_REPORT : 0);
  }

  #giveBack(kept: number): void {
    const before = this.#reserved;
    this.#shrink(kept);
    this.#freed = Math.max(this.#freed ?? 0, before - this.#reserved);
  }

  /** Returns the system's code if the reserve cannot have this size. */
  #grow(size: number): string | undefined {
    const before = this.#reserved;
    if (size <= before) return undefined;
    try {
      this.#file ??= this.#openNameless();
      // Filling the disk to find out would fail others' writes.
      if (this.#free() < size - before + MB) return "ENOSPC";
      filling ??= randomBytes(MB / 4);
      while (this.#reserved < size)
        this.#reserved += fs.writeSync(this.#file, filling, 0, filling.length, this.#reserved);
      return undefined;
    } catch (error) {
      this.#shrink(before);
      const code = diskFaultIn(error);
      if (!code) throw error;
      return code;
    }
  }

  #shrink(size: number): void {
    if (this.#file === undefined || size >= this.#reserved) return;
    this.#reserved = size;
    try {
      fs.ftruncateSync(this.#file, size);
    } catch {
      // A disk that is read-only or broken has no use for the room.
    }
  }

  /** Without a name it is in no backup, and ends with its process. */
  #openNameless(): number {
    fs.mkdirSync(this.folder, { recursive: true });
    const path = join(this.folder, `reserve-${randomId()}.tmp`);
    const file = fs.openSync(path, "wx");
    fs.rmSync(path);
    return file;
  }

  #free(): number {
    try {
      const { bavail, bsize, blocks } = fs.statfsSync(this.folder);
      // Some network file systems give no figures.
      return blocks > 0 ? bavail * bsize : Number.POSITIVE_INFINITY;
    } catch {
      return Number.POSITIVE_INFINITY;
    }
  }
}
