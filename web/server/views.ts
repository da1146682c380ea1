// What the explorer's routes answer. The browser's code shares these types.
import type { Score } from "../../lib/report/score.js";

export interface Filter {
  company?: string | undefined;
  /** One of the screen's query texts. */
  text?: string | undefined;
  /** Words that the chunk or its headline must contain. */
  words?: string | undefined;
  from?: string | undefined;
  to?: string | undefined;
  source?: string | undefined;
  sentiment?: "negative" | "neutral" | "positive" | undefined;
  /** The chunk's label for the chosen company, or else for any. */
  label?: string | undefined;
  /** The least relevance. */
  relevance?: string | undefined;
}

export interface Named {
  id: string;
  name: string;
}

export interface Overview {
  totals: { chunks: number; documents: number; sentiment: number | null };
  /** By day, or by week over a long range. */
  series: { from: string; to: string; chunks: number; sentiment: number | null }[];
  /** Every company that the selection names, busiest first. */
  companies: (Named & { chunks: number; sentiment: number | null })[];
  sample: { timestamp: string; relevance: number; doc_id: string; chunk_index: number }[];
}

export interface Choices {
  texts: string[];
  /** With `none`. Empty if the screen has no labels. */
  labels: string[];
  companies: Named[];
  sources: Named[];
}

export interface BasketRow {
  window_start: string;
  window_end: string;
  companies: number;
  expected: number;
  fetched: number;
}

export interface ChunkPage {
  total: number;
  size: number;
  rows: {
    doc_id: string;
    chunk_index: number;
    timestamp: string;
    headline: string | null;
    source_name: string | null;
    chunk_text: string;
    chunk_relevance: number | null;
    chunk_sentiment: number | null;
    entity_ids: string[];
    labels: ChunkLabel[];
  }[];
}

export interface ChunkLabel {
  entity_id: string;
  label: string;
  quote: string | null;
  reason: string | null;
}

export interface HeatMap {
  by: "label" | "text";
  /** `key` is the value of the filter that selects its chunks. */
  topics: { key: string; name: string; description: string }[];
  /** The companies with the most stories, or the chosen one. */
  rows: (Named & { total: Score; scores: Score[] })[];
  /** How many companies have a story, and how the others are covered. */
  companies: { exposed: number; full: number; partial: number; none: number };
  warnings: string[];
}

export interface ScreenCard {
  name: string;
  service: string;
  texts: (string | null)[];
  companies: number;
  spend: string;
  schedule: string | null;
  covered: { query_text: string | null; start_date: string; end_date: string; chunk_percentage: number }[];
  dropped: { start_date: string; end_date: string }[];
  gaps: { start: string; end: string; companies: number; reason: string; message: string }[];
  runs: {
    run_id: string;
    kind: string;
    status: string;
    start_date: string;
    end_date: string;
    chunks_written: number;
    units: number;
    cost_usd: number | null;
    error: string | null;
  }[];
  open: { run_id: string; fraction: number; text: string }[];
}

/** The proxy's first answer about a document. The vendor's has only `url` and `web_content`. */
export interface DocumentLink {
  url?: string | undefined;
  web_content?: boolean;
  /** The chunks that are stored of it: to highlight them by number, or to stand in for it. */
  chunks?: { cnum: number; text: string; page?: number | null }[];
  headline?: string | null | undefined;
  /** Why there is no `url`. */
  notice?: string;
  has_original?: boolean;
}
