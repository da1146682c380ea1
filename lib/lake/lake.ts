import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { codeOf, InputError } from "../input/errors.js";
import { createJson, hashOf, listNames, randomId, readJson, saveJson } from "../storage/files.js";
import { inodeOf, markDirectory } from "../storage/identity.js";
import { type Lock, tryLock } from "../storage/lock.js";

/** Covers everything under a data directory. Raise it, with a migration, when a stored shape changes. */
export const FORMAT_VERSION = 2;

/** Format 1 has no `inode`. */
const marker = z.object({ format_version: z.int(), id: z.string(), inode: z.string().optional() });
type Marker = z.infer<typeof marker>;

const READ_ONLY = ["EROFS", "EACCES", "EPERM"];

export interface LakeOptions {
  /** Whether Temporal is a cluster, which a copy of the directory would share with the original. */
  onCluster?: boolean;
}

/** A data directory. */
export class Lake {
  /** Keeps the workflows, task queues and schedules of lakes apart on a shared cluster. */
  readonly id: string;
  /** Whether this is a copy on a cluster, and so goes by another id than the one that it was copied with. */
  readonly isCopy: boolean;
  #marker: Marker;
  #scratch: { directory: string; lock: Lock } | undefined;

  private constructor(
    readonly directory: string,
    found: Marker,
    { onCluster = false }: LakeOptions,
  ) {
    const inode = inodeOf(directory);
    this.#marker = found;
    this.isCopy = onCluster && found.inode !== undefined && found.inode !== inode;
    this.id = this.isCopy ? hashOf([found.id, inode]).slice(0, 8) : found.id;
  }

  static find(directory: string, options: LakeOptions = {}): Lake | undefined {
    const root = resolve(directory);
    const found = existsSync(join(root, "lake.json")) ? readJson(join(root, "lake.json"), marker) : undefined;
    if (found && found.format_version > FORMAT_VERSION) {
      throw new InputError(
        `${root} has format ${found.format_version}, and this release reads up to ${FORMAT_VERSION}. Upgrade smart-batching.`,
      );
    }
    return found && new Lake(root, found, options);
  }

  static open(directory: string, options: LakeOptions = {}): Lake {
    const lake = Lake.find(directory, options);
    if (lake) return lake;
    throw new InputError(
      `There is no data in ${resolve(directory)}. Name the data directory with --data, or start with \`smart-batching run\`.`,
    );
  }

  static create(directory: string, options: LakeOptions = {}): Lake {
    const lake = Lake.find(directory, options);
    if (lake) return lake;
    try {
      const inode = markDirectory(directory);
      createJson(join(directory, "lake.json"), { format_version: FORMAT_VERSION, id: randomId(4), inode });
    } catch (error) {
      throw new InputError(
        `Cannot write to ${resolve(directory)} (${codeOf(error)}). Choose another folder with --data.`,
      );
    }
    return Lake.open(directory, options);
  }

  /** Comes before a command's first write, so that an older release refuses the lake from then on. */
  upgrade(): void {
    if (this.#marker.format_version === FORMAT_VERSION) return;
    try {
      this.declareOriginal();
    } catch (error) {
      // Nothing else can be written either, and the command may only need to read.
      if (!READ_ONLY.includes(codeOf(error) ?? "")) throw error;
    }
  }

  /** Makes this directory the one that its recorded id belongs to. It holds for those who open it afterwards. */
  declareOriginal(): void {
    const stamped = { format_version: FORMAT_VERSION, id: this.#marker.id, inode: markDirectory(this.directory) };
    saveJson(this.path("lake.json"), stamped);
    this.#marker = stamped;
  }

  path(...parts: string[]): string {
    return join(this.directory, ...parts);
  }

  /** A new name for a temporary file or folder: on the lake's file system, and outside every table's glob. */
  temporary(): string {
    this.#scratch ??= this.#openScratch();
    return join(this.#scratch.directory, randomId());
  }

  /** Removes this process's temporary files. */
  close(): void {
    if (this.#scratch) discard(this.#scratch.directory, this.#scratch.lock);
    this.#scratch = undefined;
  }

  #openScratch(): { directory: string; lock: Lock } {
    // A scratch folder whose lock is free belonged to a process that was killed.
    for (const name of listNames(this.path("tmp")).filter((name) => /^scratch-[0-9a-f]{12}$/.test(name))) {
      const abandoned = tryLock(this.path("tmp", `${name}.lock`));
      if (abandoned) discard(this.path("tmp", name), abandoned);
    }
    const directory = this.path("tmp", `scratch-${randomId()}`);
    const lock = tryLock(`${directory}.lock`);
    if (!lock) throw new Error(`Cannot lock ${directory}.`);
    mkdirSync(directory);
    return { directory, lock };
  }
}

function discard(directory: string, lock: Lock): void {
  rmSync(directory, { recursive: true, force: true });
  rmSync(`${directory}.lock`, { force: true });
  lock.release();
}
