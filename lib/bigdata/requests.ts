// The API's search requests, as a server reads them.
import { z } from "zod";
import { MAX_CHUNKS } from "../planning/limits.js";
import { VALID_CATEGORY_VALUES } from "./filters.js";
import { parseTimestamp } from "./schemas.js";

const time = z.string().transform(parseTimestamp).pipe(z.number("is not a time"));
const ids = z.array(z.string()).default([]);
const listOf = <Value extends z.ZodType<string>>(value: Value) =>
  z.object({ mode: z.enum(["INCLUDE", "EXCLUDE"]), values: z.array(value) }).optional();

const documentTypes = z.object({
  mode: z.enum(["INCLUDE", "EXCLUDE"]),
  values: z.array(z.object({ type: z.string(), subtypes: z.array(z.string()).optional() })),
});

export const requestFilters = z.looseObject({
  timestamp: z
    .object({ start: time.default(-8e15), end: time.default(8e15) })
    .refine(({ start, end }) => start <= end, "start is after end")
    .prefault({}),
  entity: z
    .object({ any_of: ids, all_of: ids, none_of: ids, search_in: z.enum(["ALL", "BODY", "HEADLINE"]).default("ALL") })
    .prefault({}),
  category: listOf(z.enum(VALID_CATEGORY_VALUES)),
  source: listOf(z.string()),
  document: listOf(z.string()),
  document_type: documentTypes.optional(),
  reporting_entities: z.array(z.string()).optional(),
  reporting_periods: z.array(z.object({ fiscal_year: z.int(), fiscal_quarter: z.int().nullish() })).optional(),
  /** Only the corpus knows this one. */
  similarity: z.object({ min: z.number().min(0).max(1) }).optional(),
  sentiment: z.object({ ranges: z.array(z.object({ min: z.number(), max: z.number() })) }).optional(),
});

const boost = z.number().min(0).max(10).optional();
const ranking = z.object({
  source_boost: boost,
  freshness_boost: boost,
  reranker: z.object({ enabled: z.boolean().default(true), threshold: z.number().min(0).max(1).nullish() }).optional(),
});

export const searchRequest = z.object({
  query: z.object({
    text: z.string().nullish(),
    filters: requestFilters.prefault({}),
    max_chunks: z.int().min(1).max(MAX_CHUNKS).default(10),
    limit: z.int().min(1).max(1000).default(100),
    entity_categories: ids,
    ranking_params: ranking.optional(),
  }),
  response_detail: z.string().optional(),
});

export type SearchRequest = z.infer<typeof searchRequest>;
export type RequestFilters = z.infer<typeof requestFilters>;
