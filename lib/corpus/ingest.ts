// Adds files to the corpus. It is safe to repeat: a segment counts only once the manifest lists it.
import { type FileToRead, readFiles, sha256Of } from "../documents/read.js";
import { formatFor, UNKNOWN_FORMAT } from "../documents/readers/index.js";
import type { Stored } from "../documents/stored.js";
import { codeOf } from "../input/errors.js";
import type { ChoreFile, FileOutcome } from "../lake/chores.js";
import { Engine } from "../lake/engine.js";
import type { Lake } from "../lake/lake.js";
import { Spool } from "../lake/spool.js";
import { groupBy } from "../planning/lists.js";
import { hashOf } from "../storage/files.js";
import { chunksOf } from "./chunks.js";
import {
  currentAmong,
  MANIFEST,
  type Manifest,
  originalKey,
  PARTS,
  partOf,
  partsOf,
  readManifest,
  type Segment,
  writePart,
} from "./store.js";
import { type Company, taggerFor } from "./tagger.js";
import { termsOf } from "./terms.js";

/** A long file becomes several segments, so that memory does not grow with it. */
const SEGMENT_CHUNKS = 20_000;
const KEYS_A_SEGMENT = 2 ** 28;
const PROBLEMS_LISTED = 20;

const markerOf = (sha: string): string => `corpus/files/${sha.slice(0, 2)}/${sha}`;

function changing<T>(lake: Lake, work: (engine: Engine, manifest: Manifest) => Promise<T>): Promise<T> {
  return lake.locked("corpus/corpus.lock", () =>
    Engine.use({ scratch: lake.scratch, memoryLimit: "1GB", threads: 2, unordered: true }, async (engine) =>
      work(engine, await readManifest(lake)),
    ),
  );
}

/** Documents on their way into a segment. Their numbers count from 0 until the segment has an id. */
class Draft {
  readonly documents: Spool;
  readonly chunks: Spool;
  readonly counts = { documents: 0, chunks: 0 };

  constructor(lake: Lake) {
    this.documents = new Spool(lake.scratch, PARTS.documents);
    this.chunks = new Spool(lake.scratch, {
      ...PARTS.chunks,
      terms: "VARCHAR[]",
      in_text: "INTEGER[]",
      in_title: "INTEGER[]",
    });
  }

  add(stored: Stored, file: FileToRead): void {
    const document = this.counts.documents++;
    this.documents.add({
      ...{ document, doc_id: stored.id, chain_id: stored.chain, sequence_id: stored.sequence, headline: stored.title },
      ...{
        timestamp: new Date(stored.time),
        date_source: stored.dateSource,
        url: stored.url,
        sentiment: stored.sentiment,
      },
      ...{ source_id: stored.source.id, source_name: stored.source.name, document_type: stored.type },
      ...{ path: file.path, sha256: file.sha, content: JSON.stringify(stored.content) },
    });
    const title = groupBy(termsOf(stored.title), String);
    for (const [index, { text, ...place }] of chunksOf(stored.content).entries()) {
      const words = termsOf(text);
      const found = groupBy(words, String);
      // The title's words raise every chunk that has them, and lead to the first chunk by themselves.
      const terms = [...new Set([...found.keys(), ...(index === 0 ? title.keys() : [])])];
      const [in_text, in_title] = [found, title].map((counts) => terms.map((term) => counts.get(term)?.length ?? 0));
      const chunk = this.counts.chunks++;
      this.chunks.add({
        chunk,
        document,
        chunk_index: index + 1,
        chunk_text: text,
        ...place,
        length: words.length,
        terms,
        in_text,
        in_title,
      });
    }
  }
}

export async function ingestFiles(
  lake: Lake,
  given: readonly ChoreFile[],
  onProgress: (documents: number) => Promise<void>,
): Promise<FileOutcome[]> {
  const outcomes = new Map<string, FileOutcome>(
    given.map(({ path }) => [path, { path, added: 0, unchanged: 0, problems: [] }]),
  );
  const outcomeOf = (path: string): FileOutcome => outcomes.get(path) as FileOutcome;
  /** By the path at which each is read. */
  const files = new Map<string, FileToRead>();
  for (const { path, localPath } of given) {
    const { problems } = outcomeOf(path);
    const sha = formatFor(path)
      ? await sha256Of(localPath).catch((error) => void problems.push(`It cannot be read (${codeOf(error)}).`))
      : void problems.push(UNKNOWN_FORMAT);
    if (sha && (await lake.records.has(markerOf(sha)))) outcomeOf(path).unchanged = 1;
    else if (sha) files.set(localPath, { path, sha });
  }

  let [draft, read] = [new Draft(lake), 0];
  const commit = async (): Promise<void> => {
    for (const { path, added } of draft.counts.documents > 0 ? await addSegment(lake, draft) : []) {
      outcomeOf(path).added += added;
      outcomeOf(path).unchanged -= added;
    }
    draft = new Draft(lake);
  };
  for await (const event of readFiles([...files].map(([path, { sha }]) => ({ path, sha })))) {
    const file = files.get(event.path) as FileToRead;
    const outcome = outcomeOf(file.path);
    if ("problem" in event && outcome.problems.length <= PROBLEMS_LISTED) {
      outcome.problems.push(outcome.problems.length < PROBLEMS_LISTED ? event.problem : "It has more such problems.");
    }
    if (!("document" in event)) continue;
    if (formatFor(file.path)?.format === "pdf")
      await lake.files.put(lake.scratch.copy(event.path), originalKey(file.sha));
    draft.add(event.document, file);
    outcome.unchanged++;
    await onProgress(++read);
    if (draft.counts.chunks >= SEGMENT_CHUNKS) await commit();
  }
  await commit();
  // A file with a problem is read again next time, when it is reported again or Tesseract has been installed.
  for (const { path, sha } of files.values())
    if (outcomeOf(path).problems.length === 0) await lake.records.write(markerOf(sha), path);
  return [...outcomes.values()];
}

/** Keeps the draft's documents that are new, or newer than what the corpus has. Returns how many, by file. */
function addSegment(lake: Lake, draft: Draft): Promise<{ path: string; added: number }[]> {
  return changing(lake, async (engine, manifest) => {
    const segment = { id: manifest.version + 1, tags: hashOf(manifest.companies) };
    const base = segment.id * KEYS_A_SEGMENT;
    const [documents, chunks] = [draft.documents.source(), draft.chunks.source()];
    const keys = "document, doc_id, chain_id, sequence_id, timestamp, path";
    await engine.run(`
      CREATE TEMP TABLE fresh AS SELECT ${keys} FROM (SELECT * REPLACE (document + ${base} AS document) FROM ${documents});
      CREATE TEMP TABLE rivals AS SELECT ${keys} FROM ${await partsOf(engine, lake, manifest.segments, "documents")}
        WHERE chain_id IN (SELECT chain_id FROM fresh) OR doc_id IN (SELECT doc_id FROM fresh);
      CREATE TEMP TABLE kept AS FROM fresh SEMI JOIN ${currentAmong("(FROM fresh UNION ALL FROM rivals)")} USING (document)`);
    const added = await engine.rows<{ path: string; added: number }>(
      "SELECT path, count(*) AS added FROM kept GROUP BY path",
    );
    if (added.length > 0) {
      await lake.files.remove(`corpus/segments/${segment.id}`);
      const own = (source: string, more = ""): string =>
        `(SELECT * REPLACE (document + ${base} AS document${more}) FROM ${source}) SEMI JOIN kept USING (document)`;
      const pieces = own(chunks, `, chunk + ${base} AS chunk`);
      await writePart(engine, lake, partOf(segment, "documents"), `FROM ${own(documents)}`);
      await writePart(
        engine,
        lake,
        partOf(segment, "chunks"),
        `SELECT * EXCLUDE (terms, in_text, in_title) FROM ${pieces}`,
      );
      // In order of terms, so that a search reads only its own row groups.
      const postings = `SELECT unnest(terms) AS term, chunk, unnest(in_text) AS in_text, unnest(in_title) AS in_title FROM ${pieces} ORDER BY term`;
      await writePart(engine, lake, partOf(segment, "postings"), postings);
      await writeTags(engine, lake, segment, manifest.companies);
      const replaced =
        "FROM rivals WHERE chain_id IN (SELECT chain_id FROM kept) OR doc_id IN (SELECT doc_id FROM kept)";
      await commitChange(
        engine,
        lake,
        { ...manifest, segments: [...manifest.segments, segment] },
        `(FROM kept UNION ALL ${replaced})`,
      );
    }
    draft.documents.discard();
    draft.chunks.discard();
    return added;
  });
}

async function commitChange(engine: Engine, lake: Lake, manifest: Manifest, documents: string): Promise<void> {
  const version = manifest.version + 1;
  const days = await engine.rows<{ day: string }>(`SELECT DISTINCT timestamp::DATE AS day FROM ${documents}`);
  const changed = { ...manifest.changed, ...Object.fromEntries(days.map(({ day }) => [day, version])) };
  await lake.records.write(MANIFEST, { ...manifest, version, changed });
}

async function writeTags(engine: Engine, lake: Lake, segment: Segment, companies: readonly Company[]): Promise<void> {
  const [tagsIn, spool] = [taggerFor(companies), new Spool(engine.scratch, PARTS.tags)];
  const result = await engine.connection.stream(
    `SELECT chunk, chunk_text FROM ${await partsOf(engine, lake, [segment], "chunks")} WHERE ${companies.length > 0}`,
  );
  for await (const rows of result.yieldRows()) {
    for (const [chunk, text] of rows)
      for (const tag of tagsIn(String(text))) spool.add({ chunk: Number(chunk), ...tag });
  }
  await writePart(engine, lake, partOf(segment, "tags"), `FROM ${spool.source()}`);
  spool.discard();
}

/** Adds companies to those that the corpus knows, or changes them, and tags all its chunks again if that is news. */
export function setCompanies(lake: Lake, given: readonly Company[]): Promise<void> {
  return changing(lake, async (engine, manifest) => {
    const companies = [...new Map([...manifest.companies, ...given].map((company) => [company.id, company])).values()];
    const tags = hashOf(companies);
    if (tags === hashOf(manifest.companies)) return;
    const segments = manifest.segments.map(({ id }) => ({ id, tags }));
    for (const segment of segments) await writeTags(engine, lake, segment, companies);
    await commitChange(
      engine,
      lake,
      { ...manifest, segments, companies },
      await partsOf(engine, lake, segments, "documents"),
    );
    for (const segment of manifest.segments) await lake.files.remove(partOf(segment, "tags"));
  });
}
