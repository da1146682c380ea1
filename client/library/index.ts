// The package's public names. Each is documented in docs/library.md, and must keep working in later releases.

export type { BacktestResult } from "../../lib/backtest/results.js";
export { InputError } from "../../lib/basics/errors.js";
export {
  type Category,
  type CategoryFilter,
  type SentimentRange,
  type SourceFilter,
  VALID_CATEGORY_VALUES,
  validateCategoryFilter,
  validateSentimentRange,
  validateSourceFilter,
} from "../../lib/bigdata/filters.js";
export {
  buildComentionPayload,
  buildSearchQuery,
  buildVolumePayload,
  type QueryOptions,
} from "../../lib/bigdata/payloads.js";
export { type ChunkRow, convertToRows } from "../../lib/bigdata/rows.js";
export { type DocumentReader, type ReaderResult, registerReader } from "../../lib/documents/own-readers.js";
export type { ExtractionRecord } from "../../lib/lake/answers/extraction-tables.js";
export type { ExtractionReport } from "../../lib/lake/answers/extractions.js";
export type { Label } from "../../lib/lake/answers/saved-labels.js";
export { loadPlan, type SearchPlan, savePlan } from "../../lib/lake/runs/plan-file.js";
export type { Progress } from "../../lib/lake/runs/progress.js";
export type { GapReport, Report } from "../../lib/lake/runs/report.js";
export { VOLUME_BUCKETS } from "../../lib/planning/baskets/buckets.js";
export type { ExtractionEstimate } from "../answers/extraction/estimate.js";
export type { ExtractionHandle } from "../answers/extraction/runs.js";
export type { LabelEstimate } from "../answers/label-run.js";
export type { WrittenReport } from "../answers/report.js";
export type { Review, ReviewSample } from "../answers/review.js";
export type { ThemeDraft } from "../answers/theme.js";
export type { ClientOptions } from "../context.js";
export type { DropOptions, Dropped } from "../runs/drop.js";
export type { RunHandle } from "../runs/run-handle.js";
export { type BacktestOptions, backtestPortfolio } from "./backtest.js";
export {
  type Client,
  createClient,
  type ExtractOptions,
  type LabelOptions,
  type ModelOptions,
  type ReportOptions,
  type RunOptions,
  type ThemeOptions,
} from "./client.js";
export { type ReadDocument, type ReadOptions, readDocuments } from "./documents.js";
export type { ExecuteSearchOptions, PlanSearchOptions, SearchProgress, UniverseInput } from "./options.js";
export {
  deduplicateDocuments,
  executeSearch,
  IncompleteSearchError,
  planSearch,
  type SearchDocument,
  streamSearch,
} from "./search.js";
export { loadUniverseFromCsv, resolveUniverse } from "./universe.js";
