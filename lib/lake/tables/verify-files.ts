// Reads records and Parquet files as a run would, and collects those that cannot be read.
import { z } from "zod";
import { DamagedRecord } from "../../storage/json.js";
import { isFileKey } from "../../storage/keys.js";
import type { Lake } from "../lake.js";
import type { Engine } from "../sql/engine.js";
import { localFile } from "../sql/local-files.js";
import { isSoundParquet } from "../sql/sound.js";
import type { Problem } from "./verify-records.js";

export const RESTORE_OR = "Restore it from a backup, or";

export class FileChecks {
  readonly problems: Problem[] = [];

  constructor(
    readonly engine: Engine,
    readonly lake: Lake,
  ) {}

  /** `read` is the reader that a run uses, which may read other records too. Returns what it gives, if it can. */
  async reading<T>(read: () => Promise<T>, next: string): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof DamagedRecord)) throw error;
      this.#add("damaged", error.where.slice(this.lake.location.length + 1), "is damaged", next);
      return undefined;
    }
  }

  /** By default any JSON will do. */
  async record(key: string, next: string, schema: z.ZodType = z.unknown()): Promise<void> {
    await this.reading(() => this.lake.records.read(key, schema), next);
  }

  /** All records in a folder and below it. */
  async recordsUnder(folder: string, next: string): Promise<void> {
    for (const name of await this.lake.records.list(folder)) {
      const key = `${folder}/${name}`;
      if (isFileKey(key)) continue;
      await ((await this.lake.records.has(key)) ? this.record(key, next) : this.recordsUnder(key, next));
    }
  }

  /** A file that is not there is a problem only if a record names it. */
  async parquet(key: string, next: string, { isNamed = false } = {}): Promise<void> {
    const path = await localFile(this.engine, this.lake, key);
    if (path === undefined) {
      if (isNamed) this.missing(key, next);
    } else if (!(await isSoundParquet(this.engine, path))) this.#add("unreadable", key, "cannot be read", next);
  }

  missing(key: string, next: string): void {
    this.#add("missing", key, "is missing", next);
  }

  /** The first check of a file is the one that knows it best. */
  #add(kind: Problem["kind"], path: string, message: string, next: string): void {
    if (!this.problems.some((known) => known.path === path)) this.problems.push({ kind, path, message, next });
  }
}
