import { join } from "node:path";
import { z } from "zod";
import { codeOf, InputError } from "../basics/errors.js";
import { hashOf, randomId } from "../storage/files.js";
import { JsonRecords } from "../storage/json.js";
import { isReadOnly, type Scratch } from "../storage/scratch.js";
import { type Files, type Storage, withLock } from "../storage/storage.js";
import { TABLE_NAMES } from "./tables/columns.js";

/** Covers everything in a lake. Raise it, with a migration, when a stored shape changes. */
export const FORMAT_VERSION = 3;

const MARKER = "lake.json";

/** `inode` is the identity of the place where the original lies. Format 1 has none. */
const marker = z.object({ format_version: z.int(), id: z.string(), inode: z.string().optional() });
type Marker = z.infer<typeof marker>;

export interface LakeOptions {
  /** Whether Temporal is a cluster, which a copy of the lake would share with the original. */
  onCluster?: boolean;
}

/** All that is kept in one place: a data directory, or a bucket with its database. */
export class Lake {
  /** Keeps the workflows, task queues and schedules of lakes apart on a shared cluster. */
  readonly id: string;
  /** Whether this is a copy on a cluster, and so goes by another id than the one that it was copied with. */
  readonly isCopy: boolean;
  readonly location: string;
  readonly records: JsonRecords;
  readonly files: Files;
  readonly scratch: Scratch;
  #marker: Marker;

  private constructor(
    readonly storage: Storage,
    found: Marker,
    identity: string,
    { onCluster = false }: LakeOptions,
  ) {
    this.#marker = found;
    this.isCopy = onCluster && found.inode !== undefined && found.inode !== identity;
    this.id = this.isCopy ? hashOf([found.id, identity]).slice(0, 8) : found.id;
    this.location = storage.location;
    this.records = new JsonRecords(storage);
    this.files = storage.files;
    this.scratch = storage.scratch;
  }

  static async find(storage: Storage, options: LakeOptions = {}): Promise<Lake | undefined> {
    const found = await new JsonRecords(storage).read(MARKER, marker);
    if (found && found.format_version > FORMAT_VERSION) {
      throw new InputError(
        `${storage.location} has format ${found.format_version}, and this release reads up to ${FORMAT_VERSION}. Upgrade smart-batching.`,
      );
    }
    return found && new Lake(storage, found, await storage.identity(), options);
  }

  static async open(storage: Storage, options: LakeOptions = {}): Promise<Lake> {
    const lake = await Lake.find(storage, options);
    if (lake) return lake;
    throw new InputError(
      `There is no data in ${storage.location}. Name the data directory with --data, or start with \`smart-batching run\`.`,
    );
  }

  static async create(storage: Storage, options: LakeOptions = {}): Promise<Lake> {
    const lake = await Lake.find(storage, options);
    if (lake) return lake;
    try {
      const inode = await storage.identity({ mark: true });
      await new JsonRecords(storage).create(MARKER, { format_version: FORMAT_VERSION, id: randomId(4), inode });
    } catch (error) {
      if (storage.isRemote) throw error;
      throw new InputError(
        `Cannot write to ${storage.location} (${codeOf(error)}). Choose another folder with --data.`,
      );
    }
    return Lake.open(storage, options);
  }

  get format(): number {
    return this.#marker.format_version;
  }

  /** Where the tables lie, if that is on this machine. */
  get tableFolders(): string[] {
    return this.storage.isRemote ? [] : TABLE_NAMES.map((table) => join(this.location, table));
  }

  /** Comes before a command's first write, so that an older release refuses the lake from then on. */
  async upgrade(): Promise<void> {
    if (this.format === FORMAT_VERSION) return;
    try {
      // Format 1 did not say where its original lies.
      await (this.#marker.inode === undefined ? this.declareOriginal() : this.#stamp(this.#marker.inode));
    } catch (error) {
      // Nothing else can be written either, and the command may only need to read.
      if (!isReadOnly(error)) throw error;
    }
  }

  /** Makes this the lake that its recorded id belongs to. It holds for those who open it afterwards. */
  async declareOriginal(): Promise<void> {
    await this.#stamp(await this.storage.identity({ mark: true }));
  }

  async #stamp(inode: string): Promise<void> {
    const stamped = { format_version: FORMAT_VERSION, id: this.#marker.id, inode };
    await this.records.write(MARKER, stamped);
    this.#marker = stamped;
  }

  /** A key as a message names it. */
  where(key: string): string {
    return `${this.location}/${key}`;
  }

  locked<T>(key: string, work: () => Promise<T>): Promise<T> {
    return withLock(this.storage, key, work);
  }
}
