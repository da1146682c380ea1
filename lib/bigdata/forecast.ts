// What chunks that are still to be fetched will cost, in the key's own billing.
import { CHUNKS_PER_UNIT, DOLLARS_PER_UNIT } from "../planning/estimate.js";
import { sum } from "../planning/lists.js";
import { type Account, MOST_TOKENS_PER_CHUNK } from "./account.js";
import { type Billing, contentPrices, dollarsFor, isContent, tokensIn } from "./billing.js";

const FEWEST_TOKENS_PER_CHUNK = 100;
/** The cost of single chunks varies about as much as their mean, so this many standard errors cover the mean. */
const STANDARD_ERRORS = 4;
/** Other days and companies have another mix of sources, however many chunks were seen. */
const LEAST_MARGIN = 0.08;

export interface Range {
  low: number;
  high: number;
}

/** `accounts` are those of the screen's earlier runs. */
export function dollarsPerChunk(billing: Billing, accounts: readonly Account[]): Range & { learntFrom: number } {
  const byUnits = DOLLARS_PER_UNIT / CHUNKS_PER_UNIT;
  if (billing.kind === "units") return { low: byUnits, high: byUnits, learntFrom: 0 };
  const { lowest, highest } = contentPrices(billing);
  const unknown = { low: FEWEST_TOKENS_PER_CHUNK * lowest, high: MOST_TOKENS_PER_CHUNK * highest };
  const byTokens = accounts.filter(({ usage }) => tokensIn(usage, isContent) > 0);
  const chunks = sum(byTokens, (account) => account.chunks);
  const margin = Math.max(LEAST_MARGIN, STANDARD_ERRORS / Math.sqrt(chunks));
  if (margin >= 1) return { ...unknown, learntFrom: 0 };
  // At today's prices, and without the discount of any batch.
  const mean = sum(byTokens, ({ usage }) => dollarsFor(billing, usage, isContent)) / chunks;
  return { low: mean * (1 - margin), high: mean * (1 + margin), learntFrom: chunks };
}
