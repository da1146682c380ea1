import { closeSync, createReadStream, openSync, readFileSync, readSync, statSync } from "node:fs";
import type { Source } from "./document.js";
import { formatOf } from "./formats.js";
import { HEAD_BYTES, MAX_FILE_BYTES, tooLarge } from "./limits.js";

export function fileSource(path: string): Source {
  return {
    name: path,
    formatOf,
    head() {
      const [file, head] = [openSync(path, "r"), Buffer.alloc(HEAD_BYTES)];
      try {
        return head.subarray(0, readSync(file, head));
      } finally {
        closeSync(file);
      }
    },
    bytes() {
      if (statSync(path).size > MAX_FILE_BYTES) throw tooLarge("It", MAX_FILE_BYTES);
      return readFileSync(path);
    },
    stream: () => createReadStream(path),
  };
}

/** A file that cannot be opened goes by its ending, and is reported when it is read. */
export function formatOfFile(path: string): string | undefined {
  try {
    return formatOf(fileSource(path))?.format;
  } catch {
    return formatOf({ name: path, head: () => Buffer.alloc(0) })?.format;
  }
}
