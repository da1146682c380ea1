// What chunks that are still to be fetched will cost, in the key's own billing.

import { sum } from "../basics/lists.js";
import type { Account } from "../paying/account.js";
import { type Billing, dollarsFor, isContent, tokensIn } from "../paying/billing.js";
import { CHUNKS_PER_UNIT, DOLLARS_PER_UNIT } from "../planning/estimate.js";
import { type Portion, pricesOf, type Range } from "./content.js";

/** No count tells a chunk's length. The mean runs from one sentence to half as much again as the vendor's sample has. */
export const TOKENS_PER_CHUNK = { low: 30, usual: 283, high: 425 };
/** A sample takes the best-ranked chunks, among which a category can be this many times as common as among all. */
export const MOST_SKEW = 1.5;
/** The cost of single chunks varies about as much as their mean, so this many standard errors cover the mean. */
const STANDARD_ERRORS = 4;
/** Other days and companies have another mix of sources, however many chunks were seen. */
const LEAST_MARGIN = 0.08;

/** Dollars a chunk. */
export interface ChunkPrice extends Range {
  usual: number;
  /** The screen's own chunks that it was worked out from. */
  learntFrom: number;
}

/** The price where it does not depend on a guess at the chunks. `accounts` are those of the screen's earlier runs. */
export function knownPrice(billing: Billing, accounts: readonly Account[]): ChunkPrice | undefined {
  const byUnits = DOLLARS_PER_UNIT / CHUNKS_PER_UNIT;
  if (billing.kind === "units") return { low: byUnits, usual: byUnits, high: byUnits, learntFrom: 0 };
  const byTokens = accounts.filter(({ usage }) => tokensIn(usage, isContent) > 0);
  const chunks = sum(byTokens, (account) => account.chunks);
  const margin = Math.max(LEAST_MARGIN, STANDARD_ERRORS / Math.sqrt(chunks));
  if (margin >= 1) return undefined;
  // At today's prices, and without the discount of any batch.
  const mean = sum(byTokens, ({ usage }) => dollarsFor(billing, usage, isContent)) / chunks;
  return { low: mean * (1 - margin), usual: mean, high: mean * (1 + margin), learntFrom: chunks };
}

/** The price on a token key, of chunks among which a category is up to `skew` times as common as in `content`. */
export function priceByContent(billing: Billing, content: readonly Portion[], skew = 1): ChunkPrice {
  const total = sum(content, ({ chunks }) => chunks) || 1;
  const pricedAt = (end: keyof Range): Priced[] =>
    content.map(({ category, chunks }) => ({ share: chunks / total, price: pricesOf(billing, category)[end] }));
  const cheapestFirst = pricedAt("low").sort((a, b) => a.price - b.price);
  const dearestFirst = pricedAt("high").sort((a, b) => b.price - a.price);
  return {
    low: TOKENS_PER_CHUNK.low * meanPrice(cheapestFirst, skew),
    usual: TOKENS_PER_CHUNK.usual * meanPrice(dearestFirst, 1),
    high: TOKENS_PER_CHUNK.high * meanPrice(dearestFirst, skew),
    learntFrom: 0,
  };
}

interface Priced {
  share: number;
  price: number;
}

/** Each takes `skew` times its share in turn, until nothing is left. */
function meanPrice(inOrder: readonly Priced[], skew: number): number {
  let left = 1;
  let mean = 0;
  for (const { share, price } of inOrder) {
    const taken = Math.min(left, skew * share);
    mean += taken * price;
    left -= taken;
  }
  return mean;
}
