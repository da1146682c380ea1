import { InputError } from "../basics/errors.js";
import { folderStorage } from "./folder.js";
import { COPY_KEY, LAKE_KEY } from "./keys.js";
import type { OpenOptions, Storage } from "./storage.js";

/** The back end that `--data` names. */
export async function openStorage(data: string, options: OpenOptions): Promise<Storage> {
  const storage = await openBackEnd(data, options);
  if (!(await isUnfinishedCopy(storage))) return storage;
  await storage.close();
  throw new InputError(
    `${storage.location} holds half a copy. Give the same \`smart-batching copy\` again to finish it.`,
  );
}

/** For `copy`. Has no cache, so that what is read back is what the bucket holds. */
export function openDestination(data: string, options: OpenOptions): Promise<Storage> {
  return openBackEnd(data, { ...options, env: { ...options.env, SMART_BATCHING_CACHE_LIMIT: "0" } });
}

/** A run would take it for an empty place, and start a new lake over half of the old one. */
async function isUnfinishedCopy({ records }: Storage): Promise<boolean> {
  // A folder that cannot be read is for the caller to report, who knows what it was wanted for.
  const begun = await records.read(COPY_KEY).catch(() => undefined);
  return begun !== undefined && (await records.read(LAKE_KEY)) === undefined;
}

async function openBackEnd(data: string, options: OpenOptions): Promise<Storage> {
  // One letter is a drive of Windows. One slash is a slip, or an address that was taken for a path.
  const scheme = /^([a-z][a-z0-9+.-]+):\//i.exec(data)?.[1]?.toLowerCase();
  if (scheme === undefined) return folderStorage(data);
  if (scheme !== "s3") {
    throw new InputError(
      `A lake cannot be kept at a ${scheme}:// address. Name a folder or s3://BUCKET/PREFIX. ` +
        "For another store that speaks S3, also set AWS_ENDPOINT_URL.",
    );
  }
  // The clients take time and memory that a folder has no use for.
  const { cloudStorage } = await import("./cloud/index.js");
  return cloudStorage(data, options);
}
