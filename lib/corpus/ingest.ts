// Adds files to the corpus, and replaces the documents of those that have changed. It is safe to repeat.

import { codeOf } from "../basics/errors.js";
import { groupBy } from "../basics/lists.js";
import { UNKNOWN_FORMAT } from "../documents/limits.js";
import { type FileToRead, type ReadEvent, readFiles, sha256Of } from "../documents/read.js";
import { formatOfFile } from "../documents/source.js";
import { dateInName, dateInOwnName, type Stored, withDate } from "../documents/stored.js";
import type { Chore, ChoreFile, FileOutcome } from "../lake/documents/chores.js";
import type { Lake } from "../lake/lake.js";
import { Draft } from "./draft.js";
import { type Marker, readMarker, saveMarker } from "./markers.js";
import { addSegment, documentIdsAmong, type Removed, removeDocuments } from "./segments.js";
import { originalKey } from "./store.js";

/** A long file becomes several segments, so that memory does not grow with it. */
const SEGMENT_CHUNKS = 20_000;
const PROBLEMS_LISTED = 20;
/** Format 1 read filings as plain pages, and many columns as tables. */
const READ_BETTER_NOW = ["html", "text", "pdf"];
const MAY_HOLD_SCANS = ["pdf", "image", "zip", "email"];

export interface IngestOptions extends Pick<Chore, "date" | "filer" | "ocrLanguage"> {
  onProgress(documents: number): Promise<void>;
  /** In place of `readFiles`, for files that have been read already. */
  read?(files: readonly FileToRead[], language: string): AsyncIterable<ReadEvent> | Iterable<ReadEvent>;
}

interface File extends FileToRead {
  localPath: string;
  format: string;
  outcome: FileOutcome;
  /** What it is to be read with, and what comes of that. */
  marker: Marker;
  /** `again` if the corpus has it, but with another date or filer. */
  toRead: "new" | "again" | false;
}

export async function ingestFiles(
  lake: Lake,
  given: readonly ChoreFile[],
  options: IngestOptions,
): Promise<FileOutcome[]> {
  const outcomes: FileOutcome[] = [];
  const files: File[] = [];
  for (const { path, localPath } of given) {
    const outcome: FileOutcome = { path, added: 0, unchanged: 0, problems: [] };
    outcomes.push(outcome);
    const format = formatOfFile(localPath) ?? "";
    const sha = format
      ? await sha256Of(localPath).catch((error) => void outcome.problems.push(`It cannot be read (${codeOf(error)}).`))
      : void outcome.problems.push(UNKNOWN_FORMAT);
    if (sha)
      files.push({ path, localPath, sha, format, outcome, ...(await planFor(lake, { path, sha, format }, options)) });
  }
  const again = files.filter(({ toRead }) => toRead === "again");
  if (again.length > 0) await removeDocuments(lake, { contents: again.map(({ sha }) => sha) });
  await readInto(
    lake,
    files.filter(({ toRead }) => toRead),
    options,
  );
  await restoreShared(lake, files, await replaceOlder(lake, files), options);
  for (const { outcome, marker, toRead } of files) {
    if (toRead === "again") Object.assign(outcome, { added: 0, unchanged: outcome.unchanged + outcome.added });
    if (!toRead) outcome.unchanged = 1;
    outcome.undated = marker.undated;
  }
  return outcomes;
}

/** A date or a filer that was given once stays until another is. */
async function planFor(
  lake: Lake,
  { path, sha, format }: Pick<File, "path" | "sha" | "format">,
  options: IngestOptions,
): Promise<Pick<File, "marker" | "toRead">> {
  const found = await readMarker(lake, sha);
  const before = found === "format 1" ? undefined : found;
  const date = options.date ? { day: options.date, source: "given" as const } : (before?.date ?? dateInName(path));
  const marker = {
    withoutOwnDate: 0,
    undated: 0,
    date,
    filer: options.filer ?? before?.filer,
    ocrLanguage: options.ocrLanguage ?? before?.ocrLanguage,
  };
  if (!found) return { marker, toRead: "new" };
  const hasOtherLanguage = MAY_HOLD_SCANS.includes(format) && marker.ocrLanguage !== before?.ocrLanguage;
  const isOutdated = before
    ? (before.withoutOwnDate > 0 && date?.day !== before.date?.day) || marker.filer !== before.filer
    : READ_BETTER_NOW.includes(format) || Boolean(options.date ?? options.filer ?? (format !== "bddf" && date));
  const isReadAgain = isOutdated || hasOtherLanguage || before?.lacksGrammar;
  return isReadAgain ? { marker, toRead: "again" } : { marker: before ?? marker, toRead: false };
}

async function readInto(lake: Lake, files: readonly File[], options: IngestOptions): Promise<void> {
  const byLocalPath = new Map(files.map((file) => [file.localPath, file]));
  const byPath = new Map(files.map((file) => [file.path, file]));
  let draft = new Draft(lake);
  let read = 0;
  const commit = async (): Promise<void> => {
    for (const { path, added } of draft.counts.documents > 0 ? await addSegment(lake, draft) : []) {
      const { outcome } = byPath.get(path) as File;
      outcome.added += added;
      outcome.unchanged -= added;
    }
    draft = new Draft(lake);
  };
  for await (const event of eventsOf(files, options)) {
    const file = byLocalPath.get(event.path) as File;
    const { problems } = file.outcome;
    if ("problem" in event && problems.length <= PROBLEMS_LISTED)
      problems.push(problems.length < PROBLEMS_LISTED ? event.problem : "It has more such problems.");
    if (!("document" in event)) continue;
    if (file.format === "pdf") await lake.files.put(lake.scratch.copy(event.path), originalKey(file.sha));
    draft.add(completed(event.document, file), file);
    file.outcome.unchanged++;
    await options.onProgress(++read);
    if (draft.counts.chunks >= SEGMENT_CHUNKS) await commit();
  }
  await commit();
  // A file with a problem is read again next time, when it is reported again or Tesseract has been installed.
  for (const { sha, marker, outcome } of files) if (outcome.problems.length === 0) await saveMarker(lake, sha, marker);
}

async function* eventsOf(files: readonly File[], { read = readFiles }: IngestOptions): AsyncGenerator<ReadEvent> {
  for (const [language, own] of groupBy(files, ({ marker }) => marker.ocrLanguage ?? "eng"))
    yield* read(
      own.map(({ localPath, sha }) => ({ path: localPath, sha })),
      language,
    );
}

/** Adds what the user has supplied, and notes what is still doubtful. */
function completed(read: Stored, { marker, outcome }: File): Stored {
  const inPartName = marker.date?.source === "given" ? undefined : dateInOwnName(read);
  const document = withDate(read, inPartName ?? marker.date);
  if (read.dateSource === "file_modified") marker.withoutOwnDate++;
  if (document.dateSource === "file_modified") marker.undated++;
  if (read.partName !== undefined) {
    marker.partIds ??= [];
    marker.partIds.push(read.id);
  }
  if (read.parser) marker.isParsersOutput = true;
  if (read.lacksGrammar) marker.lacksGrammar = true;
  outcome.warning ??= document.warning;
  if (!marker.filer) outcome.filer ??= document.filer;
  return marker.filer ? { ...document, filer: { ...document.filer, id: marker.filer } } : document;
}

/** A feed's file is written over with new stories, which do not replace the old. Nor does a file that cannot be read. */
async function replaceOlder(lake: Lake, files: readonly File[]): Promise<Removed[]> {
  const isFeed = ({ format, marker }: File): boolean => format === "bddf" && !marker.isParsersOutput;
  const isReadable = ({ outcome }: File): boolean =>
    outcome.problems.length === 0 || outcome.added + outcome.unchanged > 0;
  const replacing = files.filter((file) => !isFeed(file) && isReadable(file));
  const removed = replacing.length > 0 ? await removeDocuments(lake, { changed: replacing }) : [];
  for (const { path, outcome, marker } of replacing) {
    const kept = new Set(marker.partIds);
    outcome.removed = removed.filter((document) => document.path === path && !kept.has(document.doc_id)).length;
  }
  return removed;
}

/** A document that two files hold is stored once, as the first one's. If that has gone, the other is read again. */
async function restoreShared(
  lake: Lake,
  files: readonly File[],
  removed: readonly Removed[],
  options: IngestOptions,
): Promise<void> {
  const partIds = files.flatMap(({ marker }) => marker.partIds ?? []);
  const present = new Set(partIds.length > 0 ? await documentIdsAmong(lake, partIds) : []);
  const removedContents = new Set(removed.map(({ sha256 }) => sha256));
  const lacking = files.filter(
    ({ sha, marker }) => removedContents.has(sha) || marker.partIds?.some((id) => !present.has(id)),
  );
  // They have been counted and reported already.
  const afresh = (file: File): File => ({
    ...file,
    marker: { ...file.marker, withoutOwnDate: 0, undated: 0, partIds: undefined },
    outcome: { path: file.path, added: 0, unchanged: 0, problems: [] },
  });
  if (lacking.length > 0) await readInto(lake, lacking.map(afresh), options);
}
