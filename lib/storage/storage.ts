// Where a lake is kept. Keys are paths with slashes, such as `screens/tariffs/screen.json`, on every back end.
import { setTimeout as sleep } from "node:timers/promises";
import { RetryLater } from "../paying/retry.js";
import type { Scratch } from "./scratch.js";

/** Small texts, which are JSON. A reader finds each one whole. */
export interface Records {
  read(key: string): Promise<string | undefined>;
  /** The records that lie directly in a folder, by name. */
  readAll(folder: string): Promise<Map<string, string>>;
  /** The names of the records and folders that lie directly in a folder, sorted. */
  list(folder: string): Promise<string[]>;
  write(key: string, text: string): Promise<void>;
  /** Of several writers the first wins. Says whether that was this one. */
  create(key: string, text: string): Promise<boolean>;
  /**
   * Changes a record exactly once, with no other change in between. `change` may be called more than once, and returns
   * nothing to leave the record as it is. This is for what changes often, so a power cut may undo it.
   */
  update(key: string, change: (text: string | undefined) => string | undefined): Promise<void>;
  /** Removes a record, or all in a folder at once. */
  remove(key: string): Promise<void>;
}

export interface StoredFile {
  name: string;
  size: number;
  /** Milliseconds since 1970. `list` and `stat` give the same. */
  modified: number;
}

/** Parquet files and documents. One is only ever replaced whole. */
export interface Files {
  /** The files that lie directly in a folder, sorted by name. */
  list(folder: string): Promise<StoredFile[]>;
  /** The names of the folders that lie directly in a folder, sorted. */
  folders(folder: string): Promise<string[]>;
  stat(key: string): Promise<StoredFile | undefined>;
  /**
   * A path on this machine that holds the file as it is now, or nothing if there is no such file. It is `to`, which the
   * caller removes and must not write to, unless a folder cannot link there and gives its own file.
   */
  fetch(key: string, to: string): Promise<string | undefined>;
  /** Moves a finished scratch file into place. */
  put(from: string, key: string): Promise<void>;
  /** Removes a file, or all in a folder. */
  remove(key: string): Promise<void>;
}

export interface Lock {
  /** Runs `work` so that its writes throw `LockLost` once another may hold the lock. Guards nest. */
  guard<T>(work: () => Promise<T>): Promise<T>;
  /** Never fails, and may be called twice. */
  release(): Promise<void>;
}

export interface LockOptions {
  /** Many can hold a shared lock at once, and together they keep out an exclusive one. */
  shared?: boolean;
  signal?: AbortSignal;
}

/** A lock keeps out other callers in the same process too, and ends soon after its holder does. */
export interface Locks {
  tryLock(key: string, options?: LockOptions): Promise<Lock | undefined>;
  /** Creates nothing. */
  isHeld(key: string): Promise<boolean>;
}

export interface OpenOptions {
  /** Where credentials and the database's address are read. */
  env: Record<string, string | undefined>;
  /** Receives a line when an outage begins and ends. */
  log(line: string): void;
}

export interface Storage {
  /** A folder's full path, or `s3://bucket/prefix`. It holds no secret. */
  readonly location: string;
  /** Whether a process on another machine may be using it without seeing this one's files. */
  readonly isRemote: boolean;
  /** A folder of this machine for what belongs to the lake and is not part of it: the embedded Temporal server. */
  readonly localDirectory: string;
  readonly records: Records;
  readonly files: Files;
  readonly locks: Locks;
  readonly scratch: Scratch;
  /** What tells this place from a copy of it. `mark` makes it lasting, which writes. */
  identity(options?: { mark?: boolean }): Promise<string>;
  /** Removes what this machine may hold of files that are gone: its cache, and killed processes' scratch files. */
  discardCopies(): Promise<void>;
  /** Removes this process's scratch files, and ends its connections. */
  close(): Promise<void>;
}

/** The holder was frozen or cut off for longer than its lease. Its step starts again, and finds what others have done. */
export class LockLost extends RetryLater {
  constructor(key: string) {
    super(`The lock ${key} has passed to another process`, 100);
  }
}

export async function lock({ locks }: Storage, key: string, options: LockOptions = {}): Promise<Lock> {
  for (let wait = 1; ; wait = Math.min(wait * 2, 50)) {
    const held = await locks.tryLock(key, options);
    if (held) return held;
    await sleep(wait, undefined, { signal: options.signal });
  }
}

export async function withLock<T>(storage: Storage, key: string, work: () => Promise<T>): Promise<T> {
  const held = await lock(storage, key);
  try {
    return await held.guard(work);
  } finally {
    await held.release();
  }
}
