import { codeOf, messageOf } from "../basics/errors.js";

const MB = 2 ** 20;

/** For a file, or a line of JSON Lines. */
export const MAX_FILE_BYTES = 200 * MB;
/** For what a gzipped JSON file or an archive unpacks to, with the archives inside it. */
export const MAX_UNPACKED_BYTES = 400 * MB;
/** Gzipped JSON Lines can be of any length, but text does not shrink by more than this. */
export const MAX_COMPRESSION = 200;
export const MAX_NESTING = 500;
/** Of a file's start, to tell its format by. */
export const HEAD_BYTES = 1024;
export const MAX_DEPTH = 5;
export const MAX_MEMBERS = 50_000;
export const MAX_PIXELS = 100_000_000;
export const MAX_PAGES = 5000;
/** Longer source code is generated or is data, and is read as text. */
export const MAX_CODE_CHARACTERS = 2_000_000;
/** A definition of up to this many characters is one chunk. */
export const LONGEST_DEFINITION = 8000;
/** The reading process is ended past these, whatever a parser is doing. The time is for each document or scanned page. */
export const READING_LIMITS = { bytes: 1500 * MB, seconds: 120 };

export const UNKNOWN_FORMAT =
  "Its format is not known. Save it as PDF, DOCX, XLSX, PPTX, CSV, HTML, Markdown, text, EML or BDDF.";

export const tooLarge = (what: string, bytes: number): Error =>
  new Error(`${what} is over ${bytes / MB} MB. Split it.`);

/** Our own messages are sentences about the file; a library's are not. */
export function problemOf(error: unknown): string {
  const message = messageOf(error).split("\n")[0]?.slice(0, 300) ?? "";
  const isOwn = /^(Its?|One of its|As one|Unpacked,) /.test(message);
  return isOwn ? message : `It is damaged or unreadable (${codeOf(error) ?? message}).`;
}
