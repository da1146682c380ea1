// The options that say which chunks a screen is about. None of them can change under a screen's name.
import { z } from "zod";
import { InputError } from "../../lib/basics/errors.js";
import { readDocumentTypes, readFiscalPeriod } from "../../lib/bigdata/document-types.js";
import {
  describeFilters,
  type Filters,
  MATCHES,
  MAX_BOOST,
  type Terms,
  validateFilters,
} from "../../lib/bigdata/filters.js";
import { choice, decimal, fromText, parseNumber, words } from "../../lib/input/values.js";

export const listOf = <Item extends z.ZodType>(item: Item) => z.preprocess((value) => [value].flat(), z.array(item));
const splitAtCommas = (list: string[]): string[] =>
  list.flatMap((text) => text.split(/[,;]/).map((value) => value.trim())).filter(Boolean);
const values = listOf(words).transform(splitAtCommas);
const filter = z.union([values, z.looseObject({ mode: z.string(), values })], "must be a list, such as A,B");
const bound = z.preprocess(fromText(parseNumber), z.number("must be MIN:MAX, such as -1:-0.3"));
const range = z.preprocess(
  fromText((text) => (text.split(":").length === 2 ? { min: text.split(":")[0], max: text.split(":")[1] } : {})),
  z.object({ min: bound, max: bound }, "must be MIN:MAX, such as -1:-0.3"),
);
/** Keywords and topics may hold commas, so each is given by itself. */
const phrases = listOf(words.transform((text) => text.toWellFormed()));
const boost = decimal(0, MAX_BOOST, `must be from 0 to ${MAX_BOOST}`);

export const questionShape = {
  category: filter,
  excludeCategory: values,
  source: filter,
  excludeSource: values,
  sentiment: listOf(range),
  documentType: values,
  excludeDocumentType: values,
  fiscalPeriod: listOf(
    z.union([words, z.int().transform(String)], "must be a year or a quarter, such as 2023Q4"),
  ).transform(splitAtCommas),
  keyword: phrases,
  excludeKeyword: phrases,
  topic: phrases,
  withEntity: values,
  match: choice("body", ...MATCHES),
  minRelevance: decimal(0, 1, "must be from 0 to 1"),
  minSimilarity: decimal(0, 1, "must be from 0 to 1"),
  sourceBoost: boost,
  freshnessBoost: boost,
};

type Question = Partial<z.infer<z.ZodObject<typeof questionShape>>>;

/** The service takes one list of each of these kinds, which either includes or excludes. */
export const OPPOSITES = [
  ["category", "excludeCategory"],
  ["source", "excludeSource"],
  ["documentType", "excludeDocumentType"],
] as const;

/** Whether any of the options is given, if only at its default. */
export const statesQuestion = (given: Question): boolean =>
  (Object.keys(questionShape) as (keyof Question)[]).some((name) => [given[name] ?? []].flat().length > 0);

export function filtersOf(given: Question): Filters {
  const category = listFilter("category", given.category, given.excludeCategory);
  const types = listFilter("document-type", given.documentType, given.excludeDocumentType);
  return validateFilters({
    category: category && { ...category, values: category.values.map((value) => value.toLowerCase()) },
    source: listFilter("source", given.source, given.excludeSource),
    sentiment: given.sentiment?.length ? given.sentiment : undefined,
    documentType: types && { ...types, values: readDocumentTypes(types.values) },
    fiscalPeriods: given.fiscalPeriod?.map(readFiscalPeriod),
    keyword: termsOf(given.keyword, given.excludeKeyword),
    topic: termsOf(given.topic),
    withEntities: given.withEntity?.map((id) => id.toUpperCase()),
    match: given.match,
    minRelevance: given.minRelevance,
    minSimilarity: given.minSimilarity,
    sourceBoost: given.sourceBoost,
    freshnessBoost: given.freshnessBoost,
  });
}

function listFilter(name: string, included: Question["source"], excluded: string[] | undefined) {
  if (included && excluded)
    throw new InputError(`Give --${name} or --exclude-${name}, not both: the service takes one list.`);
  if (included && !Array.isArray(included)) return { ...included, mode: included.mode.toUpperCase() };
  return included ? { mode: "INCLUDE", values: included } : excluded && { mode: "EXCLUDE", values: excluded };
}

const termsOf = (wanted?: string[], unwanted?: string[]): Terms => ({
  any_of: wanted,
  none_of: unwanted,
  search_in: "BODY",
});

/** Refuses filters that cannot go with the rest of a screen. */
export function checkQuestion(filters: Filters, texts: readonly (string | null)[], strategy: string): void {
  if (filters.minRelevance !== undefined && texts.includes(null)) {
    throw new InputError(
      "--min-relevance needs a --text that the chunks can be relevant to. Give one, or leave it out.",
    );
  }
  if (filters.minSimilarity !== undefined && texts.includes(null))
    throw new InputError(
      "--min-similarity needs a --text that the chunks can be similar to. Give one, or leave it out.",
    );
  if (filters.match === "filer" && strategy === "classic") {
    throw new InputError(
      "The classic strategy ranks companies by their mentions, so it cannot plan --match filer. Leave out --strategy.",
    );
  }
}

/** The user's own documents have no topics, and no reranker. */
export function checkLocalQuestion(filters: Filters): void {
  const honoured = [
    "category",
    "source",
    "sentiment",
    "withEntities",
    "documentType",
    "fiscalPeriods",
    "minSimilarity",
  ];
  const others: Filters = Object.fromEntries(
    Object.entries(filters).filter(([name, value]) => !honoured.includes(name) && value !== "filer"),
  );
  if (Object.keys(others).length === 0) return;
  throw new InputError(
    `A screen of your own documents cannot honour ${describeFilters(others)}. Leave that out, or --local.`,
  );
}
