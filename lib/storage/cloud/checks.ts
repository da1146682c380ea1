// What must hold of a bucket and a database before money is spent on them.
import { DeleteObjectCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { InputError } from "../../basics/errors.js";
import { TABLE_FOLDERS } from "../keys.js";
import { type Bucket, ObjectChanged } from "./bucket.js";
import type { Database } from "./database.js";
import { DATABASE_URL } from "./database-settings.js";

/** Hidden from listings, and outside every table. */
const PROBE = ".write-check";
const NO_SUCH_ETAG = `"${"0".repeat(32)}"`;

/** Tables without their ledger would all be paid for again. */
export async function refuseWrongDatabase(
  bucket: Bucket,
  folders: string[],
  database: Database,
  hasSchema: boolean,
): Promise<void> {
  const { url } = bucket.location;
  const isKnown = async (): Promise<boolean> =>
    (await database.query("select from smart_batching.records where lake = $1 limit 1", [url])).length > 0;
  const tables = TABLE_FOLDERS.map((table) => `${table}/`).filter((table) => folders.includes(table));
  if (tables.length === 0 || (hasSchema && (await isKnown()))) return;
  for (const table of tables) {
    // Some servers go on listing a folder that has been emptied.
    const { objects } = await bucket.outages.outlast(() => bucket.list(table, { deep: true, limit: 100 }));
    if (objects.length === 0) continue;
    throw new InputError(
      `${url} holds a lake's tables. ${database.name} has no record of that lake, so all of it would be paid for again. ` +
        `Name the lake's own database in ${DATABASE_URL}, or restore it. To move a lake, use \`smart-batching copy\`.`,
    );
  }
}

/** Leaves a hidden record before a lake's first file, so that its own database is never taken for a wrong one. */
export async function noteFiles(database: Database, lake: string): Promise<void> {
  await database.query("insert into smart_batching.records values ($1, '', '.files', '{}') on conflict do nothing", [
    lake,
  ]);
}

/** Finds a bucket that takes no writes before there is a paid reply to store in it. */
export async function checkWrites(bucket: Bucket): Promise<void> {
  const probe = bucket.address(PROBE);
  const isTaken = async (IfMatch?: string): Promise<boolean> => {
    try {
      await bucket.attempt("write", (client) =>
        client.send(new PutObjectCommand({ ...probe, Body: "check", IfMatch })),
      );
      return true;
    } catch (error) {
      if (error instanceof ObjectChanged) return false;
      throw error;
    }
  };
  await bucket.outages.outlast(async () => {
    await isTaken();
    const ignoresConditions = await isTaken(NO_SUCH_ETAG);
    await bucket.attempt("delete", (client) => client.send(new DeleteObjectCommand(probe)));
    if (ignoresConditions) {
      throw new InputError(
        `${bucket.name} ignores If-Match, so a frozen worker could overwrite newer work. Use a server with conditional writes.`,
      );
    }
  });
}

/** Removes what killed processes have left, long after any of them could still be waiting for a reply. */
export async function sweep(database: Database): Promise<void> {
  await database.query(`
    with writers as (delete from smart_batching.writers where used < now() - interval '30 days')
    delete from smart_batching.leases where renewed < now() - interval '30 days'`);
}
