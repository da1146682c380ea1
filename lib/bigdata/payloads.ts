import { documentsIn } from "../planning/documents.js";
import type { Scope } from "../planning/task.js";
import { isoOf } from "../planning/windows.js";
import type { FiscalPeriod } from "./document-types.js";
import {
  type CategoryFilter,
  DEFAULT_RANKING,
  type Filters,
  type ListFilter,
  type SentimentRange,
  type SourceFilter,
  type Terms,
} from "./filters.js";

export interface QueryOptions extends Filters {
  text?: string | null | undefined;
  entities: readonly string[];
  /** Chunks that name one of these are left out. */
  excludedEntities?: readonly string[] | undefined;
  /** Chunks of these documents are left out. */
  excludedDocuments?: readonly string[] | undefined;
  startIso: string;
  endIso: string;
}

export interface Query {
  text?: string;
  auto_enrich_filters: false;
  filters: {
    timestamp: { start: string; end: string };
    entity: { any_of: string[]; all_of?: string[]; none_of?: string[]; search_in: Terms["search_in"] };
    reporting_entities?: string[];
    reporting_periods?: FiscalPeriod[];
    document_type?: Filters["documentType"];
    keyword?: Terms;
    topic?: Terms;
    document?: ListFilter;
    category?: CategoryFilter;
    source?: SourceFilter;
    sentiment?: { ranges: SentimentRange[] };
    similarity?: { min: number };
  };
}

export interface SearchQuery extends Query {
  max_chunks: number;
  ranking_params: {
    source_boost: number;
    freshness_boost: number;
    reranker: { enabled: boolean; threshold?: number };
    content_diversification: { enabled: boolean };
  };
}

export interface ComentionPayload {
  query: Query & { limit: number; entity_categories: ["companies"] };
  limit: number;
}

const PLACES = { headline: "HEADLINE", all: "ALL", filer: "BODY" } as const;

function companyFilters({
  entities,
  excludedEntities = [],
  withEntities = [],
  match,
}: QueryOptions): Pick<Query["filters"], "entity" | "reporting_entities"> {
  const entity = {
    any_of: match === "filer" ? [] : [...entities],
    ...(withEntities.length > 0 && { all_of: [...withEntities] }),
    ...(excludedEntities.length > 0 && { none_of: [...excludedEntities] }),
    search_in: match ? PLACES[match] : "BODY",
  } as const;
  return { entity, ...(match === "filer" && { reporting_entities: [...entities] }) };
}

function buildQuery(options: QueryOptions): Query {
  const { text, excludedDocuments = [], startIso, endIso } = options;
  const { category, source, sentiment, documentType, fiscalPeriods, keyword, topic } = options;
  return {
    ...(text ? { text } : {}),
    auto_enrich_filters: false,
    filters: {
      timestamp: { start: startIso, end: endIso },
      ...companyFilters(options),
      ...(excludedDocuments.length > 0 && { document: { mode: "EXCLUDE", values: [...excludedDocuments] } }),
      ...(category && { category }),
      ...(source && { source }),
      ...(sentiment && { sentiment: { ranges: sentiment } }),
      ...(documentType && { document_type: documentType }),
      ...(fiscalPeriods && { reporting_periods: fiscalPeriods }),
      ...(keyword && { keyword }),
      ...(topic && { topic }),
      ...(options.minSimilarity !== undefined && { similarity: { min: options.minSimilarity } }),
    },
  };
}

/** The `query` of a search request. */
export function buildSearchQuery(
  options: QueryOptions & { maxChunks: number; contentDiversification?: boolean | undefined },
): SearchQuery {
  return {
    ...buildQuery(options),
    max_chunks: options.maxChunks,
    ranking_params: {
      source_boost: options.sourceBoost ?? DEFAULT_RANKING.sourceBoost,
      freshness_boost: options.freshnessBoost ?? DEFAULT_RANKING.freshnessBoost,
      reranker:
        options.minRelevance === undefined ? { enabled: false } : { enabled: true, threshold: options.minRelevance },
      content_diversification: { enabled: options.contentDiversification ?? true },
    },
  };
}

/** The body of a volume request. */
export function buildVolumePayload(options: QueryOptions): { query: Query } {
  return { query: buildQuery(options) };
}

/** The body of a co-mention request. The vendor's docs and its code disagree on where `limit` goes, so it is in both. */
export function buildComentionPayload(options: QueryOptions & { limit?: number | undefined }): ComentionPayload {
  const limit = options.limit ?? 1000;
  return { query: { ...buildQuery(options), limit, entity_categories: ["companies"] }, limit };
}

export function optionsFor(
  text: string | null,
  filters: Filters,
  { companies, excluded, window, alongside, knownDocuments = [] }: Scope,
): QueryOptions {
  // Document times seem to be whole seconds. If they are not, the fraction keeps them from falling between windows.
  const endIso = isoOf(window.end).replace("Z", ".999Z");
  const excludedDocuments = documentsIn(knownDocuments, window).map(([id]) => id);
  const withEntities = [...(filters.withEntities ?? []), ...(alongside ? [alongside] : [])];
  const startIso = isoOf(window.start);
  return {
    ...filters,
    text,
    entities: companies,
    excludedEntities: excluded,
    withEntities,
    excludedDocuments,
    startIso,
    endIso,
  };
}
