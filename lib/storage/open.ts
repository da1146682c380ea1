import { folderStorage } from "./folder.js";
import type { Storage } from "./storage.js";

export interface OpenOptions {
  /** Where credentials and the database's address are read. */
  env: Record<string, string | undefined>;
  /** Receives a line when an outage begins and ends. */
  log(line: string): void;
}

/** The back end that `--data` names. */
export async function openStorage(data: string, _options: OpenOptions): Promise<Storage> {
  return folderStorage(data);
}
