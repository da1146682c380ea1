// Files as objects of S3, read through a cache on this machine.
import { mkdirSync, rmSync, statSync } from "node:fs";
import { dirname, posix } from "node:path";
import { DeleteObjectCommand } from "@aws-sdk/client-s3";
import { hashOf } from "../files.js";
import type { Files, StoredFile } from "../storage.js";
import { type Bucket, ObjectChanged, type StoredObject } from "./bucket.js";
import type { Cache } from "./cache.js";
import type { Leases } from "./leases.js";
import { asFolder, isListed } from "./location.js";
import { type Condition, download, upload } from "./transfer.js";

const REMOVALS_AT_ONCE = 16;
const MOST_CONFLICTS = 100;

export class BucketFiles implements Files {
  constructor(
    private readonly bucket: Bucket,
    private readonly cache: Cache,
    private readonly leases: Leases,
    private readonly beforeWriting: () => Promise<void>,
  ) {}

  async list(folder: string): Promise<StoredFile[]> {
    const { objects } = await this.#persist(() => this.bucket.list(asFolder(folder)));
    const files = objects.map(describe).filter((file) => isListed(file.name));
    return files.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async folders(folder: string): Promise<string[]> {
    const { folders } = await this.#persist(() => this.bucket.list(asFolder(folder)));
    const names = folders.map((key) => posix.basename(key));
    return names.filter(isListed).sort();
  }

  async stat(key: string): Promise<StoredFile | undefined> {
    const object = await this.#persist(() => this.bucket.find(key));
    return object && describe(object);
  }

  fetch(key: string, to: string): Promise<string | undefined> {
    mkdirSync(dirname(to), { recursive: true });
    return this.#persist(async () => {
      const object = await this.bucket.find(key);
      if (!object) return undefined;
      if (await this.cache.take(this.#cacheName(key, object.etag), object.size, to)) return to;
      return this.#download(key, to);
    });
  }

  async put(from: string, key: string): Promise<void> {
    statSync(from);
    await this.beforeWriting();
    let replaced: StoredObject | undefined;
    // In this order: whatever a later holder writes comes after the lease was confirmed, and so changes the ETag.
    const condition = async (): Promise<Condition> => {
      if (!this.#isGuarded()) return {};
      replaced = await this.bucket.find(key);
      await this.leases.confirm();
      return replaced ? { IfMatch: replaced.etag } : { IfNoneMatch: "*" };
    };
    const etag = await this.#persist(() => upload(this.bucket, from, key, condition));
    if (replaced) this.cache.drop(this.#cacheName(key, replaced.etag));
    if (etag) await this.cache.keep(this.#cacheName(key, etag), from);
    rmSync(from, { force: true });
  }

  async remove(key: string): Promise<void> {
    await this.beforeWriting();
    await this.#persist(async () => {
      const { objects } = await this.bucket.list(key, { deep: true });
      const doomed = objects.filter((object) => object.key === key || object.key.startsWith(asFolder(key)));
      do {
        await this.leases.confirm();
        const removals = doomed.splice(0, REMOVALS_AT_ONCE).map((object) => this.#removeObject(object));
        // None may still be on its way when the caller hears of a failure.
        await Promise.allSettled(removals);
        await Promise.all(removals);
      } while (doomed.length > 0);
    });
  }

  async #removeObject({ key, etag }: StoredObject): Promise<void> {
    const command = new DeleteObjectCommand({
      ...this.bucket.address(key),
      IfMatch: this.#isGuarded() ? etag : undefined,
    });
    await this.bucket.attempt("delete", (client) => client.send(command));
    this.cache.drop(this.#cacheName(key, etag));
  }

  async #download(key: string, to: string): Promise<string | undefined> {
    rmSync(to, { force: true });
    let found: Awaited<ReturnType<typeof download>>;
    try {
      found = await download(this.bucket, key, to);
    } finally {
      if (!found) rmSync(to, { force: true });
    }
    if (found?.etag) await this.cache.keep(this.#cacheName(key, found.etag), to);
    return found && to;
  }

  /** Outlasts an outage, and starts again from a fresh look when an object has changed under the attempt. */
  async #persist<T>(attempt: () => Promise<T>): Promise<T> {
    for (let conflicts = 1; ; conflicts++) {
      try {
        return await this.bucket.outages.outlast(attempt);
      } catch (error) {
        if (!(error instanceof ObjectChanged)) throw error;
        if (conflicts === MOST_CONFLICTS) {
          throw new Error(`${this.bucket.name} keeps refusing a conditional request. Check that it supports If-Match.`);
        }
      }
    }
  }

  #isGuarded(): boolean {
    return this.leases.guarding().length > 0;
  }

  #cacheName(key: string, etag: string): string {
    return hashOf([this.bucket.location.url, key, etag.replaceAll('"', "")]);
  }
}

/** S3 keeps whole seconds. The rest comes from the ETag, so that a file replaced within a second looks changed. */
function describe({ key, etag, size, modified }: StoredObject): StoredFile {
  const second = Math.floor(modified.getTime() / 1000) * 1000;
  const fraction = Number.parseInt(hashOf(etag).slice(0, 4), 16) / 0x10000;
  return { name: posix.basename(key), size, modified: second + fraction * 1000 };
}
