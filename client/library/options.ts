import type { CategoryFilter, SentimentRange, SourceFilter } from "../../lib/bigdata/filters.js";

/** A file's path, or entity ids. */
export type UniverseInput = string | readonly string[];

type OneOrMore = string | readonly string[];

export interface ServiceOptions {
  /** Default: `BIGDATA_API_KEY`. */
  apiKey?: string | undefined;
  /** Default: `BIGDATA_API_BASE_URL`, then the live service. */
  apiBaseUrl?: string | undefined;
  /** Shared by all calls in this process that use the same service. Default: 450. */
  requestsPerMinute?: number | undefined;
  /** Requests in flight. Default: 40. */
  maxWorkers?: number | undefined;
}

/** What to search, and how to plan it. */
export interface QuestionOptions {
  universe: UniverseInput;
  /** The column of ids, by name or number, where a file has several. */
  idColumn?: string;
  /** For tickers that name no exchange: a MIC or a country. */
  exchange?: string;
  /** `YYYY-MM-DD`, in UTC. Both days are included. */
  startDate: string;
  endDate: string;
  category?: CategoryFilter | readonly string[] | null;
  source?: SourceFilter | readonly string[] | null;
  sentiment?: SentimentRange | readonly SentimentRange[] | null;
  /** Such as `"NEWS"` or `"FILING:SEC_10_K"`. */
  documentType?: OneOrMore;
  excludeDocumentType?: OneOrMore;
  /** Such as `"2023Q4"` or `2024`. */
  fiscalPeriod?: string | number | readonly (string | number)[];
  /** A chunk must have one of these, and none of the excluded ones. */
  keyword?: OneOrMore;
  excludeKeyword?: OneOrMore;
  /** Such as `"business,earnings"`. A chunk must have one of them. */
  topic?: OneOrMore;
  /** Entity ids. A chunk must name all of them as well. */
  withEntity?: OneOrMore;
  /** Where a company must stand. Default: `body`. */
  match?: "body" | "headline" | "all" | "filer";
  /** From 0 to 1. It turns the service's reranker on. */
  minRelevance?: number;
  /** From 0 to 1. It makes a local screen match by meaning. */
  minSimilarity?: number;
  /** From 0 to 10. Defaults: 1 and 0. */
  sourceBoost?: number;
  freshnessBoost?: number;
  /** Default: true. */
  contentDiversification?: boolean;
  /** `classic` gives the vendor's plan. */
  strategy?: "default" | "classic";
  /** Whether a complete plan may use `none_of`. Default: true. */
  exclusions?: boolean;
  /** These five shape classic plans only. Defaults: `three_pass`, 10, true, 30 and 1. */
  volumeQueryMode?: "three_pass" | "iterative";
  maxIterationsPerBatch?: number;
  applyVolumeSplits?: boolean;
  minPeriodDays?: number;
  minEntitiesPerBasket?: number;
}

/** How much of each basket to fetch. */
export interface FetchOptions {
  /** From 0 to 1. Default: 0.1. */
  chunkPercentage?: number;
  /** Asks every basket for this many chunks, in place of a share. */
  overwriteChunksPerBasket?: number | null;
  /** Searches each basket again for its companies that did not appear. */
  secondPass?: boolean;
  /** Limits a chunk's companies to those of the basket that fetched it. */
  basketFilteredEntities?: boolean;
  /** A hard budget in dollars, however the key is billed. */
  maxUsd?: number;
  /** A budget in query units of 10 chunks. On a key that is billed by tokens it limits chunks, and not their cost. */
  maxUnits?: number;
  /** A budget in tokens. On a key that is billed by units it limits nothing. */
  maxTokens?: number;
}

export interface SearchProgress {
  /** From 0 to 1, by expected chunks. */
  fraction: number;
  requests: number;
  chunksFetched: number;
  units: number;
  costUsd: number;
}

export interface CallOptions extends ServiceOptions {
  /** Ends the call at once. Replies in flight are lost, though billed. */
  signal?: AbortSignal | undefined;
  /** Called after each request. */
  onProgress?: ((progress: SearchProgress) => void) | undefined;
  /** Receives notes, such as a repaired id or a skipped row. Default: `process.emitWarning`. */
  onWarning?: ((message: string) => void) | undefined;
}

export interface PlanSearchOptions extends QuestionOptions, CallOptions {
  /** Without one, every chunk that names a company matches. */
  text?: string | null;
  /** The share that the plan is best for; it runs at any other too. Default: 1. */
  chunkPercentage?: number;
}

export interface ExecuteSearchOptions extends FetchOptions, CallOptions {}
