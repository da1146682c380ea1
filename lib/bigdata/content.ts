// The kinds of content that a token key prices differently. The vendor does not say which counter bills which category,
// so that is read from their names, and a category without a counter of its name may be billed by any.
import { type Billing, contentPrices, priceOf } from "../paying/billing.js";
import type { Category, CategoryFilter } from "./filters.js";

const COUNTERS: Partial<Record<Category, string[]>> = {
  news_public: ["web_tokens"],
  news_premium: ["premium_news_tokens"],
  // Not every transcript is of an earnings call.
  transcripts: ["earnings_transcripts_tokens", "corporate_communications_tokens"],
  filings: ["regulatory_filings_tokens"],
  podcasts: ["podcasts_tokens"],
  my_files: ["private_data_tokens"],
};

/** The others are rare, and not worth a count unless a screen asks for them. */
const COMMON: Category[] = ["news_public", "news_premium", "transcripts", "filings"];

/** Some chunks of one category. `other` stands for those whose category was not counted. */
export interface Portion {
  category: Category | "other";
  chunks: number;
}

export interface Range {
  low: number;
  high: number;
}

/** Dollars a token. */
export function pricesOf(billing: Billing, category: Portion["category"]): Range {
  const { lowest, highest } = contentPrices(billing);
  const counters = category === "other" ? undefined : COUNTERS[category];
  if (!counters) return { low: lowest, high: highest };
  const prices = counters.map((counter) => priceOf(billing, counter) ?? highest);
  return { low: Math.min(...prices), high: Math.max(...prices) };
}

/** The categories with a price of their own that a screen's filter lets through. */
export function categoriesToCount(filter: CategoryFilter | undefined): Category[] {
  // `news` holds `news_public` and `news_premium`.
  const isListed = (category: Category): boolean =>
    filter?.values.some((value) => category === value || category.startsWith(`${value}_`)) ?? false;
  if (filter?.mode === "INCLUDE") return (Object.keys(COUNTERS) as Category[]).filter(isListed);
  return COMMON.filter((category) => !isListed(category));
}

/** What a screen's chunks are, as far as its filter alone tells. */
export function categoryOf(filter: CategoryFilter | undefined): Portion["category"] {
  const [only, ...others] = new Set(filter?.mode === "INCLUDE" ? filter.values : []);
  return only && others.length === 0 && only in COUNTERS ? only : "other";
}
