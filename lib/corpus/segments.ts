// Changes to the corpus. Each is safe to repeat: new files count only once the manifest lists them.

import type { Lake } from "../lake/lake.js";
import { Engine, type Parameters } from "../lake/sql/engine.js";
import { Spool } from "../lake/sql/spool.js";
import { hashOf } from "../storage/files.js";
import type { Draft } from "./draft.js";
import { filerFinder } from "./filers.js";
import { removeMarker } from "./markers.js";
import {
  currentAmong,
  hasPart,
  MANIFEST,
  type Manifest,
  originalKey,
  PARTS,
  partOf,
  partsOf,
  readManifest,
  type Segment,
  type SegmentPart,
  writePart,
} from "./store.js";
import { type Company, taggerFor } from "./tagger.js";

const KEYS_A_SEGMENT = 2 ** 28;
/** Raise it when the same companies would give other tags. The next ingest then tags everything again. */
const TAGGER = 2;

const tagsOf = (companies: readonly Company[]): string => hashOf([TAGGER, companies]);

function changing<T>(lake: Lake, work: (engine: Engine, manifest: Manifest) => Promise<T>): Promise<T> {
  return lake.locked("corpus/corpus.lock", () =>
    Engine.use({ scratch: lake.scratch, memoryLimit: "1GB", threads: 2, unordered: true }, async (engine) =>
      work(engine, await readManifest(lake)),
    ),
  );
}

/** Keeps the draft's documents that are new, or newer than what the corpus has. Returns how many, by file. */
export function addSegment(lake: Lake, draft: Draft): Promise<{ path: string; added: number }[]> {
  return changing(lake, async (engine, manifest) => {
    const hasLines = draft.counts.lines > 0;
    const segment = { id: manifest.version + 1, tags: tagsOf(manifest.companies), hasFacts: true, hasLines };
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
      await lake.files.remove(folderOf(segment));
      const own = (source: string, more = ""): string =>
        `(SELECT * REPLACE (document + ${base} AS document${more}) FROM ${source}) SEMI JOIN kept USING (document)`;
      const write = (part: SegmentPart, select: string): Promise<void> =>
        writePart(engine, lake, partOf(segment, part), select);
      const renumbered = `, chunk + ${base} AS chunk`;
      const pieces = own(chunks, renumbered);
      if (hasLines) await write("lines", `FROM ${own(draft.lines.source(), renumbered)}`);
      await write("documents", `FROM ${own(documents)}`);
      await write("facts", `FROM ${own(draft.facts.source())}`);
      await write("chunks", `SELECT * EXCLUDE (terms, in_text, in_title) FROM ${pieces}`);
      // In order of terms, so that a search reads only its own row groups.
      await write(
        "postings",
        `SELECT unnest(terms) AS term, chunk, unnest(in_text) AS in_text, unnest(in_title) AS in_title FROM ${pieces} ORDER BY term`,
      );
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
    draft.discard();
    return added;
  });
}

const folderOf = ({ id }: Segment): string => `corpus/segments/${id}`;

async function commitChange(engine: Engine, lake: Lake, manifest: Manifest, documents: string): Promise<void> {
  const version = manifest.version + 1;
  const days = await engine.rows<{ day: string }>(`SELECT DISTINCT timestamp::DATE AS day FROM ${documents}`);
  const changed = { ...manifest.changed, ...Object.fromEntries(days.map(({ day }) => [day, version])) };
  await lake.records.write(MANIFEST, { ...manifest, version, changed });
}

/** A filer's tag has no place in the text. */
async function writeTags(engine: Engine, lake: Lake, segment: Segment, companies: readonly Company[]): Promise<void> {
  const tagsIn = taggerFor(companies, { doubtsWords: true });
  const findFiler = filerFinder(companies);
  const facts = await engine.rows<{ document: number; id?: string; name?: string; ticker?: string }>(
    `SELECT document, filer_id AS id, filer_name AS name, filer_ticker AS ticker FROM ${await partsOf(engine, lake, [segment], "facts")}`,
  );
  const filers = new Map(facts.map(({ document, ...filer }) => [document, findFiler(filer)]));
  const spool = new Spool(engine.scratch, PARTS.tags);
  const result = await engine.connection.stream(
    `SELECT chunk, document, chunk_text FROM ${await partsOf(engine, lake, [segment], "chunks")} WHERE ${companies.length > 0} ORDER BY chunk`,
  );
  let current = { document: -1, sure: new Set<string>() };
  for await (const rows of result.yieldRows()) {
    for (const [number, owner, text] of rows) {
      const [chunk, document] = [Number(number), Number(owner)];
      const filer = filers.get(document);
      if (document !== current.document) current = { document, sure: new Set(filer ? [filer] : []) };
      if (filer) spool.add({ chunk, id: filer, start: null, end: null });
      for (const tag of tagsIn(String(text), current.sure)) spool.add({ chunk, ...tag });
    }
  }
  await writePart(engine, lake, partOf(segment, "tags"), `FROM ${spool.source()}`);
  spool.discard();
}

export const mergeCompanies = (known: readonly Company[], added: readonly Company[]): Company[] => [
  ...new Map([...known, ...added].map((company) => [company.id, company])).values(),
];

/** Adds companies to those that the corpus knows, or changes them, and tags its chunks again if that is news. */
export function setCompanies(lake: Lake, given: readonly Company[]): Promise<void> {
  return changing(lake, async (engine, manifest) => {
    const companies = mergeCompanies(manifest.companies, given);
    const tags = tagsOf(companies);
    const stale = manifest.segments.filter((segment) => segment.tags !== tags);
    if (companies.length === 0 || (stale.length === 0 && tags === tagsOf(manifest.companies))) return;
    for (const segment of stale) await writeTags(engine, lake, { ...segment, tags }, companies);
    const segments = manifest.segments.map((segment) => ({ ...segment, tags }));
    await commitChange(
      engine,
      lake,
      { ...manifest, segments, companies },
      await partsOf(engine, lake, stale, "documents"),
    );
    for (const segment of stale) await lake.files.remove(partOf(segment, "tags"));
  });
}

/** Makes local screens ask all their days again. */
export function markAllChanged(lake: Lake): Promise<void> {
  return changing(lake, async (engine, manifest) =>
    commitChange(engine, lake, manifest, await partsOf(engine, lake, manifest.segments, "documents")),
  );
}

export interface Removal {
  /** Documents by id, and those of files. Their other revisions go too. */
  ids?: readonly string[];
  paths?: readonly string[];
  /** The documents of files that are gone. A revision in another file stays. */
  gone?: readonly string[];
  /** The documents of these contents, which are about to be read again. */
  contents?: readonly string[];
  /** The documents that these files held before they were changed. */
  changed?: readonly { path: string; sha: string }[];
}

export interface Removed {
  doc_id: string;
  path: string;
  sha256: string;
}

/** Writes the segments anew without some documents, so that their text is gone, and not merely hidden. */
export function removeDocuments(
  lake: Lake,
  { ids = [], paths = [], gone = [], contents = [], changed = [] }: Removal,
): Promise<Removed[]> {
  return changing(lake, async (engine, manifest) => {
    const documents = await partsOf(engine, lake, manifest.segments, "documents");
    await engine.run(
      `CREATE TEMP TABLE gone AS
      WITH now AS (SELECT unnest($changedPaths) AS path, unnest($changedShas) AS sha),
        named AS (SELECT chain_id FROM ${documents} WHERE doc_id IN (SELECT unnest($ids)) OR path IN (SELECT unnest($paths)))
      SELECT document, doc_id, path, sha256, timestamp FROM ${documents} AS documents LEFT JOIN now USING (path)
      WHERE chain_id IN (FROM named) OR path IN (SELECT unnest($gone)) OR sha256 IN (SELECT unnest($contents)) OR sha256 <> now.sha`,
      {
        ids,
        paths,
        gone,
        contents,
        changedPaths: changed.map(({ path }) => path),
        changedShas: changed.map(({ sha }) => sha),
      },
    );
    const removed = await engine.rows<Removed>("SELECT DISTINCT doc_id, path, sha256 FROM gone ORDER BY ALL");
    if (removed.length === 0) return [];
    const shas = new Set(removed.map(({ sha256 }) => sha256));
    // First, so that after a crash the file is read again, and never taken for one that is there.
    for (const sha of shas) await removeMarker(lake, sha);
    const segments: Segment[] = [];
    let { version } = manifest;
    for (const segment of manifest.segments)
      segments.push(...(await withoutGone(engine, lake, segment, () => ++version)));
    await commitChange(engine, lake, { ...manifest, version, segments }, "gone");
    for (const old of manifest.segments) if (!segments.includes(old)) await lake.files.remove(folderOf(old));
    const left = `SELECT DISTINCT sha256 FROM gone ANTI JOIN ${await partsOf(engine, lake, segments, "documents")} AS kept USING (sha256)`;
    for (const { sha256 } of await engine.rows<Removed>(left)) await lake.files.remove(originalKey(sha256));
    return removed;
  });
}

/** The segment itself if it loses nothing, and none if it loses all. Documents and chunks keep their numbers. */
async function withoutGone(engine: Engine, lake: Lake, segment: Segment, nextId: () => number): Promise<Segment[]> {
  const from = (part: SegmentPart): Promise<string> => partsOf(engine, lake, [segment], part);
  const [{ total = 0, lost = 0 } = {}] = await engine.rows<{ total: number; lost: number }>(
    `SELECT count(*) AS total, count(*) FILTER (document IN (SELECT document FROM gone)) AS lost FROM ${await from("documents")}`,
  );
  if (lost === 0) return [segment];
  if (lost === total) return [];
  const rewritten = { ...segment, id: nextId(), hasFacts: true };
  await lake.files.remove(folderOf(rewritten));
  const goneChunks = `(SELECT chunk FROM ${await from("chunks")} SEMI JOIN gone USING (document)) AS lost`;
  for (const part of (Object.keys(PARTS) as SegmentPart[]).filter((part) => hasPart(rewritten, part))) {
    const others = "document" in PARTS[part] ? "gone USING (document)" : `${goneChunks} USING (chunk)`;
    const order = part === "postings" ? " ORDER BY term" : "";
    await writePart(
      engine,
      lake,
      partOf(rewritten, part),
      `FROM ${await from(part)} AS own ANTI JOIN ${others}${order}`,
    );
  }
  return [rewritten];
}

async function listOf(lake: Lake, column: string, where = "true", parameters?: Parameters): Promise<string[]> {
  const { segments } = await readManifest(lake);
  return Engine.use({ scratch: lake.scratch }, async (engine) => {
    const sql = `SELECT DISTINCT ${column} AS value FROM ${await partsOf(engine, lake, segments, "documents")} WHERE ${where} ORDER BY 1`;
    return (await engine.rows<{ value: string }>(sql, parameters)).map(({ value }) => value);
  });
}

/** The files that the corpus has documents of. */
export const pathsIn = (lake: Lake): Promise<string[]> => listOf(lake, "path");

export const documentIdsAmong = (lake: Lake, ids: readonly string[]): Promise<string[]> =>
  listOf(lake, "doc_id", "doc_id IN (SELECT unnest($ids))", { ids });
