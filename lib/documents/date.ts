import { statSync } from "node:fs";
import { type FileToRead, readFiles } from "./read.js";
import { formatOfFile } from "./source.js";

/** They have no date of their own, and reading them takes Tesseract or a grammar. */
const UNDATED_FORMATS = ["image", "code", "notebook"];

/**
 * When a file was published, in milliseconds since 1970: as ingesting would date it, or by its last change if it cannot
 * be read. Of several documents in one file the latest counts, since a date that is too early is look-ahead.
 */
export async function publicationTimeOf(file: FileToRead): Promise<number> {
  let latest: number | undefined;
  const format = formatOfFile(file.path);
  if (format && !UNDATED_FORMATS.includes(format)) {
    for await (const event of readFiles([file])) {
      if ("document" in event) latest = Math.max(event.document.time, latest ?? event.document.time);
    }
  }
  return latest ?? statSync(file.path).mtimeMs;
}
