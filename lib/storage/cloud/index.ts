// The back end for workers that share no disk: files in S3, records and locks in PostgreSQL.
import { join } from "node:path";
import { hashOf } from "../files.js";
import { Scratch } from "../scratch.js";
import type { OpenOptions, Storage } from "../storage.js";
import { Bucket } from "./bucket.js";
import { Cache, cacheLimit } from "./cache.js";
import { checkWrites, noteFiles, refuseWrongDatabase, sweep } from "./checks.js";
import { Database } from "./database.js";
import { cacheDirectory, stateDirectory } from "./directories.js";
import { BucketFiles } from "./files.js";
import { Leases } from "./leases.js";
import { parseLocation } from "./location.js";
import { DatabaseRecords } from "./records.js";
import { migrate, schemaVersion } from "./schema.js";

export interface CloudOptions extends OpenOptions {
  /** How long a lock outlasts its last renewal. The default is 10 s. */
  leaseMs?: number;
}

export async function cloudStorage(data: string, options: CloudOptions): Promise<Storage> {
  const { env } = options;
  const location = parseLocation(data);
  const cache = new Cache(cacheDirectory(env), cacheLimit(env.SMART_BATCHING_CACHE_LIMIT));
  const database = new Database(options);
  const bucket = await Bucket.create(location, options);
  await connect(bucket, database);

  // Not at opening, so that a credential that can only read can query. But before a write of any kind, since a run
  // writes a record long before it pays for a reply.
  const beforeWriting = once(async () => {
    await checkWrites(bucket);
    await sweep(database);
  });
  const beforeWritingFiles = once(async () => {
    await beforeWriting();
    await noteFiles(database, location.url);
  });
  const leases = new Leases(database, location.url, beforeWriting, options.leaseMs);
  const records = new DatabaseRecords(database, location.url, leases, beforeWriting);
  const localDirectory = stateDirectory(env, location);
  const scratch = new Scratch(join(localDirectory, "tmp"));
  return {
    location: location.url,
    isRemote: true,
    localDirectory,
    records,
    files: new BucketFiles(bucket, cache, leases, beforeWritingFiles),
    locks: leases,
    scratch,
    identity: async () => hashOf(location.url),
    async discardCopies() {
      scratch.sweep();
      await cache.clear();
    },
    async close() {
      bucket.close();
      await Promise.all([leases.close(), records.close()]);
      await database.close();
      scratch.close();
    },
  };
}

async function connect(bucket: Bucket, database: Database): Promise<void> {
  try {
    // The bucket is read first: a lake that is being created has its record before its first file.
    const folders = await bucket.open();
    await database.open();
    const version = await schemaVersion(database);
    await refuseWrongDatabase(bucket, folders, database, version > 0);
    await migrate(database, version);
  } catch (error) {
    bucket.close();
    await database.close();
    throw error;
  }
}

/** Does `work` for the first caller, and again only if it failed. */
function once(work: () => Promise<void>): () => Promise<void> {
  let done: Promise<void> | undefined;
  return () => {
    done ??= work().catch((error: unknown) => {
      done = undefined;
      throw error;
    });
    return done;
  };
}
