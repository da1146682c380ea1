import { z } from "zod";
import { InputError } from "../basics/errors.js";
import type { Match } from "../planning/task.js";
import {
  type DocumentType,
  type FiscalPeriod,
  readDocumentTypes,
  spellDocumentTypes,
  spellFiscalPeriod,
} from "./document-types.js";

export const VALID_CATEGORY_VALUES = [
  "expert_interviews",
  "expert_networks",
  "filings",
  "my_files",
  "news",
  "news_premium",
  "news_public",
  "newsletters",
  "podcasts",
  "regulatory",
  "research",
  "research_academic_journals",
  "research_investment_research",
  "transcripts",
] as const;

export type Category = (typeof VALID_CATEGORY_VALUES)[number];

export interface ListFilter<Value extends string = string> {
  mode: "INCLUDE" | "EXCLUDE";
  values: readonly Value[];
}

export type CategoryFilter = ListFilter<Category>;
export type SourceFilter = ListFilter;

export interface SentimentRange {
  min: number;
  max: number;
}

/** Words or topics that a chunk must or must not have. */
export interface Terms {
  any_of?: string[] | undefined;
  all_of?: string[] | undefined;
  none_of?: string[] | undefined;
  search_in: "BODY" | "HEADLINE" | "ALL";
}

export const MATCHES = ["headline", "all", "filer"] as const satisfies Match[];
export const MAX_BOOST = 10;
export const DEFAULT_RANKING = { sourceBoost: 1, freshnessBoost: 0 };
/** The service's limit for sources. None is known for the other lists. */
const LONGEST_LIST = 500;
/** They count among a request's ids. */
const MOST_REQUIRED_ENTITIES = 20;

/** All that makes a screen's question, beside its companies and texts. What is at its default is left out. */
export interface Filters {
  category?: CategoryFilter | undefined;
  source?: SourceFilter | undefined;
  sentiment?: SentimentRange[] | undefined;
  documentType?: { mode: ListFilter["mode"]; values: DocumentType[] } | undefined;
  fiscalPeriods?: FiscalPeriod[] | undefined;
  keyword?: Terms | undefined;
  topic?: Terms | undefined;
  /** Chunks must name all of these as well. */
  withEntities?: readonly string[] | undefined;
  /** Where a company must stand, if not in the chunk's own text. */
  match?: Match | undefined;
  /** The reranker's threshold. */
  minRelevance?: number | undefined;
  /** A local screen matches by meaning, from this cosine up. */
  minSimilarity?: number | undefined;
  sourceBoost?: number | undefined;
  freshnessBoost?: number | undefined;
}

const listOf = <Value extends z.ZodType>(value: Value) =>
  z.strictObject(
    {
      mode: z.enum(["INCLUDE", "EXCLUDE"], "the mode must be INCLUDE or EXCLUDE"),
      values: z.array(value, "values must be a list").min(1, "list at least one value"),
    },
    'give it as { mode: "INCLUDE" or "EXCLUDE", values: [...] }',
  );

const category = listOf(
  z.enum(VALID_CATEGORY_VALUES, {
    error: ({ input }) => `${JSON.stringify(input)} is not a category; choose from ${VALID_CATEGORY_VALUES.join(", ")}`,
  }),
);
const source = listOf(z.string("a source id must be text").trim().min(1, "a source id cannot be empty"));
const bound = z
  .number("min and max must be numbers")
  .min(-1, "sentiment runs from -1 to 1")
  .max(1, "sentiment runs from -1 to 1");
const range = z
  .object({ min: bound, max: bound }, "give a range as { min, max }")
  .refine(({ min, max }) => min <= max, "min is above max; swap them");
const ranges = z.array(range).min(1, "give at least one range");

const documentType = listOf(z.object({ type: z.string(), subtypes: z.array(z.string()).optional() }));
const quarter = z.int().min(1, "a quarter runs from 1 to 4").max(4, "a quarter runs from 1 to 4");
const fiscalPeriods = z.array(z.object({ fiscal_year: z.int(), fiscal_quarter: quarter.optional() }));
const phrases = z.array(z.string().min(1)).max(LONGEST_LIST, `list ${LONGEST_LIST} at most`).optional();
const terms = z.strictObject({
  any_of: phrases,
  all_of: phrases,
  none_of: phrases,
  search_in: z.enum(["BODY", "HEADLINE", "ALL"]).default("ALL"),
});
const entityId = z
  .string()
  .regex(/^[A-Z0-9]{6}$/, { error: ({ input }) => `"${input}" is not an entity id, which has six letters or digits` });
const withEntities = z.array(entityId).max(MOST_REQUIRED_ENTITIES, `list ${MOST_REQUIRED_ENTITIES} at most`);
const threshold = z.number().min(0, "it runs from 0 to 1").max(1, "it runs from 0 to 1");
const boost = z.number().min(0, `it runs from 0 to ${MAX_BOOST}`).max(MAX_BOOST, `it runs from 0 to ${MAX_BOOST}`);

export const filtersSchema: z.ZodType<Filters> = z
  .object({
    category,
    source,
    sentiment: ranges,
    documentType,
    fiscalPeriods,
    keyword: terms,
    topic: terms,
    withEntities,
    minSimilarity: threshold,
  })
  .extend({ match: z.enum(MATCHES), minRelevance: threshold, sourceBoost: boost, freshnessBoost: boost })
  .partial();

function validate<T>(what: string, schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (!result.success) throw new InputError(`The ${what} filter is not valid: ${result.error.issues[0]?.message}.`);
  return result.data;
}

export const validateCategoryFilter = (filter: unknown): CategoryFilter => validate("category", category, filter);
export const validateSourceFilter = (filter: unknown): SourceFilter =>
  validate(
    "source",
    source.refine(
      ({ values }) => values.length <= LONGEST_LIST,
      `the service takes ${LONGEST_LIST} sources at most; split the screen`,
    ),
    filter,
  );

/** Takes one range or a list of them, and returns a list. */
export function validateSentimentRange(filter: unknown): SentimentRange[] {
  return validate("sentiment", ranges, Array.isArray(filter) ? filter : [filter]);
}

function validateDocumentTypes(filter: unknown): Filters["documentType"] {
  const { mode, values } = validate("document type", documentType, filter);
  return { mode, values: readDocumentTypes(spellDocumentTypes(values)) };
}

function validateTerms(what: string, filter: unknown): Terms | undefined {
  const { search_in, ...lists } = validate(what, terms, filter);
  const given = Object.entries(lists).filter(([, list]) => list?.length);
  return given.length > 0 ? { ...Object.fromEntries(given), search_in } : undefined;
}

const unlessEmpty = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);

export function validateFilters(given: Partial<Record<keyof Filters, unknown>>): Filters {
  const checks: { [Name in keyof Filters]-?: (value: unknown) => Filters[Name] | undefined } = {
    category: validateCategoryFilter,
    source: validateSourceFilter,
    sentiment: validateSentimentRange,
    documentType: validateDocumentTypes,
    fiscalPeriods: (value) => unlessEmpty(validate("fiscal period", fiscalPeriods, value)),
    keyword: (value) => validateTerms("keyword", value),
    topic: (value) => validateTerms("topic", value),
    withEntities: (value) => unlessEmpty([...new Set(validate("co-mentioned entity", withEntities, value))]),
    match: (value) => (value === "body" ? undefined : validate("match", z.enum(MATCHES), value)),
    minRelevance: (value) => validate("relevance", threshold, value),
    minSimilarity: (value) => validate("similarity", threshold, value),
    sourceBoost: (value) =>
      value === DEFAULT_RANKING.sourceBoost ? undefined : validate("source boost", boost, value),
    freshnessBoost: (value) =>
      value === DEFAULT_RANKING.freshnessBoost ? undefined : validate("freshness boost", boost, value),
  };
  const checked = Object.entries(checks).map(([name, check]) => {
    const value = given[name as keyof Filters];
    return [name, value == null ? undefined : check(value)];
  });
  return Object.fromEntries(checked.filter(([, value]) => value !== undefined));
}

/** The same words for filters that ask the same question, in whatever order they list their values. */
export function describeFilters(filters: Filters): string {
  const { category, source, sentiment, documentType, fiscalPeriods, keyword, topic, withEntities } = filters;
  const sorted = (values: readonly string[] = []): string[] => [...new Set(values)].sort();
  const flag = (name: string, value: string | number | undefined): string[] =>
    value === undefined ? [] : [`--${name} ${value}`];
  const list = (name: string, filter?: ListFilter): string[] =>
    flag(filter?.mode === "EXCLUDE" ? `exclude-${name}` : name, filter && sorted(filter.values).join(","));
  const each = (name: string, values?: readonly string[]): string[] =>
    sorted(values).flatMap((value) => flag(name, JSON.stringify(value)));
  // Only a saved plan can have the last two.
  const ofTerms = (name: string, { any_of, none_of, all_of, search_in }: Terms = { search_in: "BODY" }): string[] => [
    ...each(name, any_of),
    ...each(`exclude-${name}`, none_of),
    ...(all_of ? [`(every ${name} of ${JSON.stringify(sorted(all_of))})`] : []),
    ...(search_in === "BODY" ? [] : [`(${name}s in ${search_in})`]),
  ];
  const words = [
    ...list("category", category),
    ...list("source", source),
    ...sorted(sentiment?.map(({ min, max }) => `--sentiment ${min}:${max}`)),
    ...list("document-type", documentType && { ...documentType, values: spellDocumentTypes(documentType.values) }),
    ...flag("fiscal-period", fiscalPeriods && sorted(fiscalPeriods.map(spellFiscalPeriod)).join(",")),
    ...ofTerms("keyword", keyword),
    ...ofTerms("topic", topic),
    ...flag("with-entity", withEntities && sorted(withEntities).join(",")),
    ...flag("match", filters.match),
    ...flag("min-relevance", filters.minRelevance),
    ...flag("min-similarity", filters.minSimilarity),
    ...flag("source-boost", filters.sourceBoost),
    ...flag("freshness-boost", filters.freshnessBoost),
  ];
  return words.join(" ") || "no filters";
}
