import { InputError } from "../input/errors.js";
import { folderStorage } from "./folder.js";
import type { Storage } from "./storage.js";

export interface OpenOptions {
  /** Where credentials and the database's address are read. */
  env: Record<string, string | undefined>;
  /** Receives a line when an outage begins and ends. */
  log(line: string): void;
}

/** The back end that `--data` names. */
export async function openStorage(data: string, options: OpenOptions): Promise<Storage> {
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
