import { InputError } from "../basics/errors.js";
import { documentsIn } from "../planning/replies/documents.js";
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
  /** Only chunks of these documents count. It takes the place of `excludedDocuments`. */
  onlyDocuments?: readonly string[] | undefined;
  startIso: string;
  endIso: string;
}

export interface Query {
  text?: string;
  auto_enrich_filters: false;
  filters: {
    timestamp: { start: string; end: string };
    /** A query by filer has no `any_of`, and lacks the whole filter unless it names further entities. */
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

function buildQuery(options: QueryOptions): Query {
  const { text, entities, match, minSimilarity } = options;
  const isByFiler = match === "filer";
  const filters = {
    timestamp: { start: options.startIso, end: options.endIso },
    entity: {
      any_of: isByFiler ? [] : entities,
      all_of: options.withEntities,
      none_of: options.excludedEntities,
      search_in: match ? PLACES[match] : "BODY",
    },
    reporting_entities: isByFiler ? entities : [],
    document: options.onlyDocuments
      ? { mode: "INCLUDE", values: options.onlyDocuments }
      : { mode: "EXCLUDE", values: options.excludedDocuments },
    category: options.category,
    source: options.source,
    sentiment: { ranges: options.sentiment },
    document_type: options.documentType,
    reporting_periods: options.fiscalPeriods,
    keyword: options.keyword,
    topic: options.topic,
    similarity: { min: minSimilarity },
  };
  checkIncludesSomething(options);
  return {
    ...(text ? { text } : {}),
    auto_enrich_filters: false,
    filters: withoutEmpty(filters) as Query["filters"],
  };
}

/** Leaving such a filter out would buy everything, where it asks for nothing. */
function checkIncludesSomething({ category, source, documentType }: Filters): void {
  for (const [name, filter] of Object.entries({ category, source, documentType })) {
    if (filter?.mode === "INCLUDE" && filter.values.length === 0)
      throw new InputError(`The ${name} filter includes nothing. List at least one value, or leave the filter out.`);
  }
}

/** These say how a filter's lists are meant, and filter nothing by themselves. */
const MODIFIERS = ["search_in", "mode"];

/** A copy without empty lists, and without the filters that list nothing. What the service makes of those is not known. */
function withoutEmpty(value: unknown): unknown {
  if (Array.isArray(value)) return value.length > 0 ? value.map(withoutEmpty) : undefined;
  if (typeof value !== "object" || value === null) return value ?? undefined;
  const fields = Object.entries(value)
    .map(([name, field]) => [name, withoutEmpty(field)] as const)
    .filter(([, field]) => field !== undefined);
  return fields.some(([name]) => !MODIFIERS.includes(name)) ? Object.fromEntries(fields) : undefined;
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
