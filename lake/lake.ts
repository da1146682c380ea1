import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { codeOf, InputError } from "../input/errors.js";
import { createJson, listNames, randomId, readJson } from "./files.js";
import { type Lock, tryLock } from "./lock.js";

/** Covers everything under a data directory. Raise it, with a migration, when a stored shape changes. */
export const FORMAT_VERSION = 1;

const marker = z.object({ format_version: z.int(), id: z.string() });

/** A data directory. */
export class Lake {
  #scratch: { directory: string; lock: Lock } | undefined;

  private constructor(
    readonly directory: string,
    /** Keeps the workflows and task queues of lakes apart on a shared cluster. */
    readonly id: string,
  ) {}

  static find(directory: string): Lake | undefined {
    const root = resolve(directory);
    const found = existsSync(join(root, "lake.json")) ? readJson(join(root, "lake.json"), marker) : undefined;
    if (found && found.format_version > FORMAT_VERSION) {
      throw new InputError(
        `${root} has format ${found.format_version}, and this release reads up to ${FORMAT_VERSION}. Upgrade smart-batching.`,
      );
    }
    return found && new Lake(root, found.id);
  }

  static open(directory: string): Lake {
    const lake = Lake.find(directory);
    if (lake) return lake;
    throw new InputError(
      `There is no data in ${resolve(directory)}. Name the data directory with --data, or start with \`smart-batching run\`.`,
    );
  }

  static create(directory: string): Lake {
    const lake = Lake.find(directory);
    if (lake) return lake;
    try {
      mkdirSync(directory, { recursive: true });
      createJson(join(directory, "lake.json"), { format_version: FORMAT_VERSION, id: randomId(4) });
    } catch (error) {
      throw new InputError(
        `Cannot write to ${resolve(directory)} (${codeOf(error)}). Choose another folder with --data.`,
      );
    }
    return Lake.open(directory);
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
