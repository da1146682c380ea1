// How a key is billed: by units of ten chunks, or by tokens at a price for each kind of content.
import { z } from "zod";

/** The counters of a reply, by their names. */
export type Usage = Record<string, number>;

export const billingSchema = z.object({
  kind: z.enum(["units", "tokens"]),
  /** Dollars a token, by the name of the counter in a reply's `usage`. */
  prices: z.record(z.string(), z.number()),
  /** What showed the kind: the subscription's price list, a reply's counters, or nothing yet. */
  source: z.enum(["quotas", "replies", "assumed"]),
});

export type Billing = z.infer<typeof billingSchema>;

/** Tokens are the dearer kind, so a budget holds while the kind is not known. */
export const UNKNOWN_BILLING: Billing = { kind: "tokens", prices: {}, source: "assumed" };

/** The vendor's own fallback, in dollars a million tokens. */
const LIST_PRICES: Record<string, number> = {
  expert_interviews_tokens: 98,
  premium_news_tokens: 96,
  podcasts_tokens: 74,
  earnings_transcripts_tokens: 66,
  corporate_communications_tokens: 36,
  regulatory_filings_tokens: 10,
  web_tokens: 8,
  private_data_tokens: 8,
  volume_tokens: 22,
  comentions_tokens: 22,
};

export const COUNT_COUNTERS = ["volume_tokens", "comentions_tokens"];
/** It is reported, and no subscription has been seen to price it. */
const FREE_COUNTER = "knowledge_graph_tokens";

const isTokens = (counter: string): boolean => counter.endsWith("tokens");
/** Whether the counter is for the chunks that a search returned. */
export const isContent = (counter: string): boolean =>
  isTokens(counter) && counter !== FREE_COUNTER && !COUNT_COUNTERS.includes(counter);

export function priceOf({ prices }: Billing, counter: string): number | undefined {
  const listed = LIST_PRICES[counter];
  return prices[counter] ?? (listed === undefined ? undefined : listed / 1e6);
}

/** The lowest and the highest price that a token of a chunk can have. */
export function contentPrices(billing: Billing): { lowest: number; highest: number } {
  const counters = Object.keys({ ...LIST_PRICES, ...billing.prices }).filter(isContent);
  const prices = counters.map((counter) => priceOf(billing, counter) ?? 0);
  return { lowest: Math.min(...prices), highest: Math.max(...prices) };
}

export function tokensIn(usage: Usage, which = isTokens): number {
  return Object.entries(usage).reduce((total, [counter, count]) => total + (which(counter) ? count : 0), 0);
}

/** What the token counters cost. One that has no price adds nothing. */
export function dollarsFor(billing: Billing, usage: Usage, which = isTokens): number {
  return Object.entries(usage).reduce(
    (total, [counter, count]) => total + (which(counter) ? count * (priceOf(billing, counter) ?? 0) : 0),
    0,
  );
}

/** The counters of chunks that were used and have no price. */
export function unpricedIn(billing: Billing, usage: Usage): string[] {
  return Object.keys(usage).filter(
    (counter) => isContent(counter) && usage[counter] && priceOf(billing, counter) === undefined,
  );
}

const unit = z.object({
  id: z.string(),
  units_price: z.union([z.number(), z.string().min(1).transform(Number)]).pipe(z.number().min(0)),
});
const quotas = z.object({
  results: z.object({
    billing: z.array(z.object({ units: z.array(unit.nullable().catch(null)).nullish() })).nullish(),
  }),
});

/** Reads the reply of `GET /v1/subscription/quotas`. */
export function billingIn(body: unknown): Billing | undefined {
  const results = quotas.safeParse(body).data?.results;
  if (!results) return undefined;
  const prices: Billing["prices"] = {};
  for (const priced of results.billing?.flatMap(({ units }) => units ?? []) ?? []) {
    const counter = priced && counterOf(priced.id);
    // Prices are in cents.
    if (priced && counter) prices[counter] = priced.units_price / 100;
  }
  return { kind: Object.keys(prices).some(isContent) ? "tokens" : "units", prices, source: "quotas" };
}

/** `search:fast:content-premium-news:tokens` prices `premium_news_tokens`. The ids of other modes price nothing of ours. */
function counterOf(id: string): string | undefined {
  const name =
    /^search:fast:content-([\w-]+):tokens$/.exec(id)?.[1] ?? /^search:(volume|comentions)::tokens$/.exec(id)?.[1];
  return name && `${name.replaceAll("-", "_")}_tokens`;
}
