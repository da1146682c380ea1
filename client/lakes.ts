import type { Lake, LakeOptions } from "../lib/lake/lake.js";
import { closeStager } from "../lib/lake/tables/staging.js";
import { openStorage } from "../lib/storage/open.js";
import type { OpenOptions, Storage } from "../lib/storage/storage.js";

/** The lake that `--data` names, opened once and only when it is needed. */
export class LakeOpener {
  #storage: Promise<Storage> | undefined;
  #lake: Lake | undefined;

  constructor(
    private readonly data: string,
    private readonly options: OpenOptions & LakeOptions,
  ) {}

  storage(): Promise<Storage> {
    this.#storage ??= openStorage(this.data, this.options).catch((error: unknown) => {
      // A program may try again once the cause is mended.
      this.#storage = undefined;
      throw error;
    });
    return this.#storage;
  }

  async get<Found extends Lake | undefined>(
    open: (storage: Storage, options: LakeOptions) => Promise<Found>,
  ): Promise<Lake | Found> {
    const found = this.#lake ?? (await open(await this.storage(), this.options));
    // Of two that were opened at once, the first is kept.
    this.#lake ??= found;
    return this.#lake ?? found;
  }

  async close(): Promise<void> {
    if (this.#lake) await closeStager(this.#lake);
    await (await this.#storage?.catch(() => undefined))?.close();
  }
}
