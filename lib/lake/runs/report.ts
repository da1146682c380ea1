import { z } from "zod";
import type { Gap } from "../../planning/jobs/coverage.js";
import { isoOf } from "../../planning/windows.js";
import { gapReason } from "./records.js";

const gapReport = z.object({
  query_text: z.string().nullable(),
  start: z.string(),
  end: z.string(),
  companies: z.array(z.string()),
  reason: z.enum([...gapReason.options, "bad_answer"]),
  message: z.string(),
  expected_chunks: z.number(),
  /** Set where the chunks are there, and their labels are missing. One that is listed by itself has its key too. */
  step: z.literal("label").optional(),
  doc_id: z.string().optional(),
  chunk_index: z.int().optional(),
});

const labelsReport = z.object({
  model: z.string(),
  /** The screen's pairs of a chunk and a company, with a label and without one. */
  labelled: z.int(),
  missing: z.int(),
  /** The rest is this run's. */
  written: z.int(),
  answers: z.int(),
  input_tokens: z.number(),
  output_tokens: z.number(),
  cost_usd: z.number().nullable(),
});

/** What the whole screen still lacks. */
const owedReport = z.object({
  /** Days that are not fetched, or not for all companies and texts. */
  days: z.int(),
  /** Days that have not been searched for late documents since their lookback passed. */
  lookback_days: z.int(),
  /** Pairs of a chunk and a company. */
  labels: z.int(),
  gaps: z.int(),
  first_date: z.string().nullable(),
});

export const reportSchema = z.object({
  screen: z.string(),
  run_id: z.string(),
  kind: z.string(),
  status: z.enum(["running", "complete", "incomplete", "failed", "cancelled"]),
  start_date: z.string(),
  end_date: z.string(),
  chunk_percentage: z.number(),
  started_at: z.string(),
  ended_at: z.string().nullable(),
  requests: z.int(),
  chunks_fetched: z.int(),
  chunks_written: z.int(),
  duplicates: z.int(),
  usage: z.record(z.string(), z.number()),
  units: z.number(),
  unconfirmed_units: z.number(),
  tokens: z.number(),
  /** Reports of format 1 lack this and `unconfirmed_usd`, and have no cost for tokens. */
  billing: z.enum(["units", "tokens"]).optional(),
  cost_usd: z.number().nullable(),
  unconfirmed_usd: z.number().optional(),
  labels: labelsReport.optional(),
  gaps: z.array(gapReport),
  /** As the run ended. */
  owed: owedReport.optional(),
  warnings: z.array(z.string()),
  error: z.string().nullable(),
  /** Set where the run failed before its first search, because its model cannot be used. */
  model_refused: z.literal(true).optional(),
});

export type GapReport = z.infer<typeof gapReport>;
export type OwedReport = z.infer<typeof owedReport>;
export type Report = z.infer<typeof reportSchema>;

export function gapReportOf(text: string | null, { window, companies, reason, message, expected }: Gap): GapReport {
  const [start, end] = [isoOf(window.start), isoOf(window.end)];
  return { query_text: text, start, end, companies, reason, message, expected_chunks: expected };
}
