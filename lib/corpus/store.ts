// The user's documents, under `corpus/`. Each ingested batch is a segment that is only ever replaced, and a manifest lists them.
import { z } from "zod";
import { companySchema } from "../lake/documents/chores.js";
import type { Lake } from "../lake/lake.js";
import { type Engine, literal, PARQUET, parquetFiles } from "../lake/sql/engine.js";
import { localFiles, storeFile } from "../lake/sql/local-files.js";
import { type Columns, emptyTable } from "../lake/tables/columns.js";

const manifestSchema = z.object({
  /** Rises with every change. */
  version: z.int(),
  segments: z.array(
    z.object({
      id: z.int(),
      /** The hash of the companies that it was tagged with. */
      tags: z.string(),
      /** Those of format 1 have no part `facts`. */
      hasFacts: z.boolean().optional(),
      /** Only those with source code have a part `lines`. */
      hasLines: z.boolean().optional(),
    }),
  ),
  /** For each day, the version that last changed its chunks. */
  changed: z.record(z.string(), z.int()),
  companies: z.array(companySchema),
});

export type Manifest = z.infer<typeof manifestSchema>;

export const MANIFEST = "corpus/corpus.json";
export const originalKey = (sha: string): string => `corpus/originals/${sha}.pdf`;

const lastRead = new WeakMap<Lake, { text: string; manifest: Manifest }>();

/** Each request of a local screen asks for it, and checking 100,000 companies each time would take most of the run. */
export async function readManifest(lake: Lake): Promise<Manifest> {
  const text = await lake.storage.records.read(MANIFEST);
  if (text === undefined) return { version: 0, segments: [], changed: {}, companies: [] };
  const last = lastRead.get(lake);
  const manifest = last?.text === text ? last.manifest : lake.records.parse(MANIFEST, text, manifestSchema);
  lastRead.set(lake, { text, manifest });
  return manifest;
}

/** `document` and `chunk` are numbers that are unique in the corpus and rise with the order of ingestion. */
export const PARTS = {
  documents: {
    document: "BIGINT",
    doc_id: "VARCHAR",
    chain_id: "VARCHAR",
    sequence_id: "DOUBLE",
    headline: "VARCHAR",
    timestamp: "TIMESTAMPTZ",
    date_source: "VARCHAR",
    source_id: "VARCHAR",
    source_name: "VARCHAR",
    url: "VARCHAR",
    document_type: "VARCHAR",
    sentiment: "DOUBLE",
    path: "VARCHAR",
    sha256: "VARCHAR",
    content: "VARCHAR",
  },
  /** Only for documents that have a filer or a period. */
  facts: {
    document: "BIGINT",
    filer_id: "VARCHAR",
    filer_name: "VARCHAR",
    filer_ticker: "VARCHAR",
    periods: "STRUCT(year INTEGER, quarter INTEGER)[]",
  },
  chunks: {
    chunk: "BIGINT",
    document: "BIGINT",
    chunk_index: "INTEGER",
    chunk_text: "VARCHAR",
    section: "VARCHAR[]",
    page: "INTEGER",
    first_block: "INTEGER",
    last_block: "INTEGER",
    length: "INTEGER",
  },
  /** Only for chunks of source code. In a notebook, lines count from the start of their cell. */
  lines: { chunk: "BIGINT", document: "BIGINT", first_line: "INTEGER", last_line: "INTEGER", cell: "INTEGER" },
  postings: { term: "VARCHAR", chunk: "BIGINT", in_text: "INTEGER", in_title: "INTEGER" },
  tags: { chunk: "BIGINT", id: "VARCHAR", start: "INTEGER", end: "INTEGER" },
} satisfies Record<string, Columns>;

export type SegmentPart = keyof typeof PARTS;
export type Segment = Manifest["segments"][number];

export const partOf = ({ id, tags }: Segment, part: SegmentPart): string =>
  `corpus/segments/${id}/${part === "tags" ? `tags-${tags}` : part}.segment`;

export function hasPart({ hasFacts = false, hasLines = false }: Segment, part: SegmentPart): boolean {
  if (part === "facts") return hasFacts;
  return part === "lines" ? hasLines : true;
}

/** What to select from. */
export async function partsOf(
  engine: Engine,
  lake: Lake,
  segments: readonly Segment[],
  part: SegmentPart,
): Promise<string> {
  const keys = segments.filter((segment) => hasPart(segment, part)).map((segment) => partOf(segment, part));
  return keys.length > 0 ? parquetFiles(await localFiles(engine, lake, keys)) : emptyTable(PARTS[part]);
}

/** Of a chain, the highest revision counts, and of two chains with one document id, the later. */
export const currentAmong = (documents: string): string => `(
  SELECT max(document) AS document FROM ${documents} SEMI JOIN (
    SELECT max({sequence_id: sequence_id, first: -document}).first * -1 AS document FROM ${documents} GROUP BY chain_id
  ) USING (document) GROUP BY doc_id)`;

export async function writePart(engine: Engine, lake: Lake, to: string, select: string): Promise<void> {
  const path = engine.scratch.path();
  await engine.run(`COPY (${select}) TO ${literal(path)} (${PARQUET}, ROW_GROUP_SIZE_BYTES '8MB')`);
  await storeFile(engine, lake, path, to);
}
