import type { Match } from "../planning/task.js";
import { type Chunk, type Detection, type Document, parseTimestamp } from "./schemas.js";

export interface TaggedChunk extends Chunk {
  /** The universe's companies that the chunk names, sorted. */
  entity_ids: string[];
  /** The one that it names first. */
  primary_entity_id: string | null;
}

/** One chunk, with the columns of the vendor's data frame and three more. */
export interface ChunkRow {
  date: string;
  doc_id: string;
  headline: string | null;
  source_id: string | null;
  source_name: string | null;
  source_rank: string | null;
  chunk_index: number;
  chunk_text: string;
  chunk_relevance: number | null;
  chunk_sentiment: number | null;
  entity_ids: string[];
  detections: Detection[];
  url: string | null;
  reporting_entities: string[];
  primary_entity_id: string | null;
  timestamp: string;
  document_type: string | null;
}

export const isEntity = ({ id, type }: Detection): boolean => id !== null && (type ?? "entity") === "entity";

/** Those of `companies` that a chunk belongs to by the screen's rule, in the order in which they stand. */
function companiesOf(chunk: Chunk, document: Document, companies: ReadonlySet<string>, match?: Match): string[] {
  if (match === "filer") return document.reporting_entities.filter((id) => companies.has(id));
  const inHeadline = document.headline_entities?.filter((id) => companies.has(id)) ?? [];
  if (match === "headline") return inHeadline;
  const inText = chunk.detections
    .filter((detection) => isEntity(detection) && companies.has(detection.id ?? ""))
    .sort((a, b) => (a.start ?? 0) - (b.start ?? 0))
    .map(({ id }) => id ?? "");
  return [...inText, ...inHeadline];
}

/** Says which of `companies` each chunk belongs to. `asked` are the companies of the basket that fetched it. */
export function tag(
  documents: Document[],
  companies: ReadonlySet<string>,
  asked: readonly string[],
  match?: Match,
): Document<TaggedChunk>[] {
  const tagChunk = (chunk: Chunk, document: Document): TaggedChunk => {
    const named = companiesOf(chunk, document, companies, match);
    // The filter itself proves that a chunk names the only company asked for, detected or not.
    const ids = [...new Set(asked.length === 1 ? [...named, ...asked] : named)];
    const { cnum, text, relevance, sentiment, detections } = chunk;
    return {
      cnum,
      text,
      relevance,
      sentiment,
      detections,
      entity_ids: ids.toSorted(),
      primary_entity_id: ids[0] ?? null,
    };
  };
  return documents.map((document) => ({
    ...document,
    chunks: document.chunks.map((chunk) => tagChunk(chunk, document)),
  }));
}

/** A row for each chunk. */
export function convertToRows(documents: readonly Document<TaggedChunk>[]): ChunkRow[] {
  return documents.flatMap((document) => {
    const timestamp = new Date(parseTimestamp(document.timestamp)).toISOString().replace(".000Z", "Z");
    return document.chunks.map((chunk) => ({
      date: timestamp.slice(0, 10),
      doc_id: document.id,
      headline: document.headline,
      source_id: document.source.id,
      source_name: document.source.name,
      source_rank: document.source.rank,
      chunk_index: chunk.cnum,
      chunk_text: chunk.text,
      chunk_relevance: chunk.relevance,
      chunk_sentiment: chunk.sentiment,
      entity_ids: chunk.entity_ids,
      detections: chunk.detections.filter(isEntity),
      url: document.url,
      reporting_entities: document.reporting_entities,
      primary_entity_id: chunk.primary_entity_id,
      timestamp,
      document_type: document.document_type,
    }));
  });
}
