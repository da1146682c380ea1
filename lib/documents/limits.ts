const MB = 2 ** 20;

/** For a file, or a line of JSON Lines. */
export const MAX_FILE_BYTES = 200 * MB;
/** For what a DOCX or a gzipped JSON file unpacks to. */
export const MAX_UNPACKED_BYTES = 400 * MB;
/** Gzipped JSON Lines can be of any length, but text does not shrink by more than this. */
export const MAX_COMPRESSION = 200;
export const MAX_NESTING = 500;
export const MAX_PAGES = 5000;
/** The reading process is ended past these, whatever a parser is doing. The time is for each document or scanned page. */
export const MAX_MEMORY_BYTES = 1500 * MB;
export const MAX_SECONDS = 120;

export const tooLarge = (what: string, bytes: number): Error =>
  new Error(`${what} is over ${bytes / MB} MB. Split it.`);
