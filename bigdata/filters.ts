import { z } from "zod";
import { InputError } from "../input/errors.js";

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

export interface Filters {
  category?: CategoryFilter | undefined;
  source?: SourceFilter | undefined;
  sentiment?: SentimentRange[] | undefined;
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

export const filtersSchema: z.ZodType<Filters> = z.object({
  category: category.optional(),
  source: source.optional(),
  sentiment: ranges.optional(),
});

function validate<T>(what: string, schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (!result.success) throw new InputError(`The ${what} filter is not valid: ${result.error.issues[0]?.message}.`);
  return result.data;
}

export const validateCategoryFilter = (filter: unknown): CategoryFilter => validate("category", category, filter);
export const validateSourceFilter = (filter: unknown): SourceFilter => validate("source", source, filter);

/** Takes one range or a list of them, and returns a list. */
export function validateSentimentRange(filter: unknown): SentimentRange[] {
  return validate("sentiment", ranges, Array.isArray(filter) ? filter : [filter]);
}

export function validateFilters(filters: { category?: unknown; source?: unknown; sentiment?: unknown }): Filters {
  return {
    ...(filters.category != null && { category: validateCategoryFilter(filters.category) }),
    ...(filters.source != null && { source: validateSourceFilter(filters.source) }),
    ...(filters.sentiment != null && { sentiment: validateSentimentRange(filters.sentiment) }),
  };
}

/** The same words for filters that ask the same question, in whatever order they list their values. */
export function describeFilters({ category, source, sentiment }: Filters): string {
  const distinct = (values: readonly string[]): string => [...new Set(values)].sort().join(",");
  const list = (name: string, filter?: ListFilter): string[] =>
    filter ? [`--${filter.mode === "EXCLUDE" ? "exclude-" : ""}${name} ${distinct(filter.values)}`] : [];
  const ranges = new Set(sentiment?.map(({ min, max }) => `--sentiment ${min}:${max}`));
  return [...list("category", category), ...list("source", source), ...[...ranges].sort()].join(" ") || "no filters";
}
