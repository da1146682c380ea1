// Reads the user's files on the user's machine, so that a worker needs only their text.
import { resolve } from "node:path";
import { codeOf, InputError } from "../../../lib/basics/errors.js";
import { sum } from "../../../lib/basics/lists.js";
import { findDocuments } from "../../../lib/documents/find.js";
import { UNKNOWN_FORMAT } from "../../../lib/documents/limits.js";
import { type FileToRead, readFiles, sha256Of } from "../../../lib/documents/read.js";
import { formatOfFile } from "../../../lib/documents/source.js";
import type { Stored } from "../../../lib/documents/stored.js";
import type { ExtractionFolder, ReadDocument } from "../../../lib/lake/answers/extractions.js";
import { excerptsOf } from "../../../lib/questions/extraction/excerpts.js";
import type { Context } from "../../context.js";

/** A batch is what one round holds in memory. */
const BATCH = { documents: 2000, characters: 8_000_000 };

export interface Documents {
  files: (FileToRead | { path: string; problem: string })[];
}

/** The schema and the output may lie among the documents, and are none. */
export async function documentsToExtract(
  context: Context,
  patterns: readonly string[],
  { schema, out }: { schema: unknown; out?: string | undefined },
): Promise<Documents> {
  const own = [schema, out].flatMap((path) => (typeof path === "string" ? resolve(path) : []));
  const found = await findDocuments(patterns, context.data);
  for (const note of found.notes) context.log(note);
  const paths = found.files.map(({ path }) => path).filter((path) => !own.includes(path));
  if (!paths.some(formatOfFile)) throw new InputError(`Nothing in ${patterns[0]} can be read. ${UNKNOWN_FORMAT}`);
  const files: Documents["files"] = [];
  for (const path of paths) {
    if (!formatOfFile(path)) files.push({ path, problem: UNKNOWN_FORMAT });
    else {
      const unopened = (error: unknown) => ({ path, problem: `It cannot be opened (${codeOf(error)}).` });
      files.push(await sha256Of(path).then((sha) => ({ path, sha }), unopened));
    }
  }
  return { files };
}

/** A file or a part of one that cannot be read comes with its problem. `limit` counts only those that can. */
export async function* readDocuments(
  { files }: Documents,
  windowTokens: number,
  limit = Number.POSITIVE_INFINITY,
): AsyncGenerator<ReadDocument> {
  let taken = 0;
  for await (const event of readFiles(files.filter((file) => "sha" in file))) {
    if ("problem" in event) yield unreadable(event);
    if (!("document" in event)) continue;
    yield inExcerpts(event.document, event.path, windowTokens);
    if (++taken >= limit) return;
  }
  for (const file of files) if ("problem" in file) yield unreadable(file);
}

function unreadable({ path, problem }: { path: string; problem: string }): ReadDocument {
  return { file: path, doc_id: null, headline: null, date: null, windows: [], problem };
}

function inExcerpts(document: Stored, path: string, windowTokens: number): ReadDocument {
  const { id, title, time, dateSource } = document;
  // When a file was last changed says nothing of its text.
  const date = dateSource === "metadata" ? (/^\d{4}-\d\d-\d\d/.exec(new Date(time).toJSON())?.[0] ?? null) : null;
  return { file: path, doc_id: id, headline: title, date, windows: excerptsOf(document, path, windowTokens) };
}

/** Returns how many there were. */
export async function storeDocuments(
  folder: ExtractionFolder,
  documents: AsyncIterable<ReadDocument>,
): Promise<number> {
  let batch: ReadDocument[] = [];
  let characters = 0;
  let batches = 0;
  let count = 0;
  for await (const document of documents) {
    count++;
    batch.push(document);
    characters += sum(document.windows.flat(), ({ text }) => text.length);
    if (batch.length < BATCH.documents && characters < BATCH.characters) continue;
    await folder.saveDocuments(batches++, batch);
    batch = [];
    characters = 0;
  }
  if (batch.length > 0) await folder.saveDocuments(batches, batch);
  return count;
}
