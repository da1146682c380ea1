// A run's spending. A request is charged its highest possible price before it is sent and corrected when its reply
// arrives, so requests in flight, lost replies and crashes all count against the budget.
import { z } from "zod";
import { CHUNKS_PER_UNIT, DOLLARS_PER_UNIT } from "../planning/estimate.js";
import type { Usage } from "./billing.js";
import {
  type Billing,
  billingSchema,
  COUNT_COUNTERS,
  contentPrices,
  dollarsFor,
  isContent,
  priceOf,
  tokensIn,
  UNKNOWN_BILLING,
  unpricedIn,
} from "./billing.js";

/** Until replies show better. The vendor's sample has 283 a chunk. */
export const MOST_TOKENS_PER_CHUNK = 600;
/** After this many chunks their own mean takes over, with this margin. */
const CHUNKS_TO_TRUST = 100;
const TOKEN_MARGIN = 1.5;
/** One long chunk in a small reply is not evened out by the others. */
const LONG_CHUNK_TOKENS = 1000;
/** How many tokens a count takes is not known, so it is taken to grow with the days or companies that it lists. */
const COUNT_TOKENS = { fixed: 500, perEntry: 10, mostEntries: 1000 };

/** Format 1 kept no dollars. */
const cost = z
  .object({ units: z.number(), tokens: z.number(), usd: z.number().optional() })
  .transform(({ units, tokens, usd }) => ({ units, tokens, usd: usd ?? tidy(units * DOLLARS_PER_UNIT) }));
const nothing = (): Cost => ({ units: 0, tokens: 0, usd: 0 });

export const accountSchema = z.object({
  billing: billingSchema.optional(),
  requests: z.int().default(0),
  inFlight: z.int().default(0),
  chunks: z.int().default(0),
  /** The service's own counters, summed. */
  usage: z.record(z.string(), z.number()).default({}),
  /** The most tokens seen for the mean chunk of a reply, and for a count. */
  mostTokens: z.object({ chunk: z.number(), count: z.number() }).default(() => ({ chunk: 0, count: 0 })),
  /** A model's share of the requests and of the confirmed dollars. */
  model: z.object({ replies: z.int(), input: z.number(), output: z.number(), usd: z.number() }).optional(),
  confirmed: cost.default(nothing),
  /** Requests in flight, and those whose reply was lost or did not say what it cost. */
  unconfirmed: cost.default(nothing),
  /** What earlier, unfinished runs of the same command spent. */
  carried: cost.default(nothing),
});

export interface Cost {
  units: number;
  tokens: number;
  usd: number;
}

export type Account = z.infer<typeof accountSchema>;
export const costSchema: z.ZodType<Cost> = cost;

export interface Budget {
  maxUsd?: number | undefined;
  maxUnits?: number | undefined;
  maxTokens?: number | undefined;
}

/** What a request can cost: a count has a flat price, a search one for each chunk, and a look-up has neither. */
export interface Price {
  units?: number;
  /** The most that a count's reply can list, where that is less than co-mentions do. */
  entries?: number;
  chunks?: number;
  /** Batch Search halves the price. */
  factor?: number;
}

export const hasBudget = ({ maxUsd, maxUnits, maxTokens }: Budget): boolean =>
  (maxUsd ?? maxUnits ?? maxTokens) !== undefined;
export const billingOf = (account: Account): Billing => account.billing ?? UNKNOWN_BILLING;

export function spent({ confirmed, unconfirmed, carried }: Account): Cost {
  const total = nothing();
  for (const part of [confirmed, unconfirmed, carried]) add(total, part, 1);
  return total;
}

/** The most that a request can cost. */
export function mostFor(account: Account, price: Price): Cost {
  const { units = 0, entries = COUNT_TOKENS.mostEntries, chunks = 0, factor = 1 } = price;
  const billing = billingOf(account);
  const mostUnits = (units + Math.ceil(chunks / CHUNKS_PER_UNIT)) * factor;
  if (billing.kind === "units") return { units: mostUnits, tokens: 0, usd: mostUnits * DOLLARS_PER_UNIT };
  if (chunks > 0) {
    const tokens = Math.ceil(chunks * tokensPerChunk(account)) + LONG_CHUNK_TOKENS;
    return { units: mostUnits, tokens, usd: tokens * contentPrices(billing).highest * factor };
  }
  if (units === 0) return nothing();
  const tokens = Math.max(
    COUNT_TOKENS.fixed + COUNT_TOKENS.perEntry * entries,
    Math.ceil(TOKEN_MARGIN * account.mostTokens.count),
  );
  const usd = tokens * Math.max(...COUNT_COUNTERS.map((counter) => priceOf(billing, counter) ?? 0));
  return {
    units: mostUnits,
    tokens,
    usd: billing.source === "assumed" ? Math.max(usd, mostUnits * DOLLARS_PER_UNIT) : usd,
  };
}

function tokensPerChunk({ usage, chunks, mostTokens }: Account): number {
  const seen = Math.max(mostTokens.chunk, (TOKEN_MARGIN * tokensIn(usage, isContent)) / (chunks || 1));
  return chunks >= CHUNKS_TO_TRUST && seen > 0 ? seen : Math.max(seen, MOST_TOKENS_PER_CHUNK);
}

/** Whether the budget has room for a cost beside what is spent. */
export function fits(account: Account, { maxUsd, maxUnits, maxTokens }: Budget, more: Cost): boolean {
  const before = spent(account);
  const isWithin = (kind: keyof Cost, limit = Number.POSITIVE_INFINITY): boolean =>
    more[kind] === 0 || before[kind] + more[kind] <= limit;
  return isWithin("usd", maxUsd) && isWithin("units", maxUnits) && isWithin("tokens", maxTokens);
}

/** The most that the request can cost, or undefined if the budget cannot cover that. */
export function quote(account: Account, budget: Budget, price: Price): Cost | undefined {
  const most = mostFor(account, price);
  return fits(account, budget, most) ? most : undefined;
}

/** The chunks that a whole budget is sure to pay for. */
export function chunksWithin(budget: Budget, billing: Billing): number {
  const unlimited = Number.POSITIVE_INFINITY;
  const { maxUsd = unlimited, maxUnits = unlimited, maxTokens = unlimited } = budget;
  const byUnits = maxUnits * CHUNKS_PER_UNIT;
  if (billing.kind === "units") return Math.min(byUnits, (maxUsd / DOLLARS_PER_UNIT) * CHUNKS_PER_UNIT);
  return Math.min(byUnits, Math.min(maxTokens, maxUsd / contentPrices(billing).highest) / MOST_TOKENS_PER_CHUNK);
}

export function reserve(account: Account, budget: Budget, price: Price): Cost | undefined {
  const most = quote(account, budget, price);
  if (most) add(account.unconfirmed, most, 1);
  return most;
}

/** Charges the budget for what no reply has confirmed: a request in flight, or a reply that cannot be read. */
export function writeOff(account: Account, most: Cost): void {
  add(account.unconfirmed, most, 1);
}

export function release(account: Account, reserved: Cost): void {
  add(account.unconfirmed, reserved, -1);
}

/** Books a reply, and returns its dollars. Where it reports no units, they are worked out from the list price. */
export function confirm(account: Account, price: Price, usage: Usage = {}): number {
  const { units = 0, chunks = 0, factor = 1 } = price;
  const isBilled = units + chunks > 0;
  if (isBilled) learnKind(account, usage);
  const billing = billingOf(account);
  const listed = (units + chunks / CHUNKS_PER_UNIT) * factor;
  // Whether a batch line reports the full price or the halved one is not known.
  const billed = factor === 1 ? (usage.api_query_units ?? listed) : listed;
  const tokens = tokensIn(usage);
  const usd = billing.kind === "tokens" ? dollarsFor(billing, usage) * factor : billed * DOLLARS_PER_UNIT;
  if (billing.kind === "tokens" && isBilled) add(account.unconfirmed, unexplained(account, price, usage), 1);

  const counters = "api_query_units" in usage ? { ...usage, api_query_units: billed } : usage;
  for (const [name, count] of Object.entries(counters)) account.usage[name] = tidy((account.usage[name] ?? 0) + count);
  add(account.confirmed, { units: billed, tokens, usd }, 1);
  account.chunks += chunks;
  const { mostTokens } = account;
  // The slack for a long chunk covers small replies, whose means would only raise every later reservation.
  if (chunks > 0) mostTokens.chunk = Math.max(mostTokens.chunk, (tokens - LONG_CHUNK_TOKENS) / chunks);
  else if (units > 0) mostTokens.count = Math.max(mostTokens.count, tokens);
  return usd;
}

/** Books a model's reply. Its tokens are kept apart from those of searches, which `--max-tokens` limits. */
export function confirmModel(account: Account, input: number, output: number, usd: number): void {
  addModelUse(account, { replies: 1, input, output, usd });
  add(account.confirmed, { ...nothing(), usd }, 1);
}

function addModelUse(account: Account, { replies, input, output, usd }: NonNullable<Account["model"]>): void {
  const before = account.model ?? { replies: 0, input: 0, output: 0, usd: 0 };
  account.model = {
    replies: before.replies + replies,
    input: before.input + input,
    output: before.output + output,
    usd: tidy(before.usd + usd),
  };
}

/** A reply's counters overrule the price list. One that has both kinds is billed by its tokens. */
function learnKind(account: Account, usage: Usage): void {
  const kind = tokensIn(usage) > 0 ? "tokens" : usage.api_query_units === undefined ? undefined : "units";
  const billing = billingOf(account);
  if (kind && (kind !== billing.kind || billing.source === "assumed"))
    account.billing = { ...billing, kind, source: "replies" };
}

/** What a reply on a token key may have cost beyond what can be priced. The budget goes on counting that. */
function unexplained(account: Account, price: Price, usage: Usage): Cost {
  if (tokensIn(usage) === 0) return { ...mostFor(account, price), units: 0 };
  const billing = billingOf(account);
  const unpriced = unpricedIn(billing, usage);
  const tokens = tokensIn(usage, (counter) => unpriced.includes(counter));
  return { ...nothing(), usd: tokens * contentPrices(billing).highest * (price.factor ?? 1) };
}

/** Moves what one account has booked to another. */
export function transfer(from: Account, to: Account): void {
  if (from.billing && (from.billing.source === "quotas" || !to.billing)) to.billing = from.billing;
  to.requests += from.requests;
  to.chunks += from.chunks;
  for (const [name, count] of Object.entries(from.usage)) to.usage[name] = tidy((to.usage[name] ?? 0) + count);
  if (from.model) addModelUse(to, from.model);
  add(to.confirmed, from.confirmed, 1);
  add(to.unconfirmed, from.unconfirmed, 1);
}

function add(total: Cost, cost: Cost, sign: 1 | -1): void {
  total.units = tidy(total.units + sign * cost.units);
  total.tokens += sign * cost.tokens;
  total.usd = tidy(total.usd + sign * cost.usd);
}

/** Keeps sums of decimals from drifting. Adding zero turns -0 into 0. */
export const tidy = (value: number): number => Number(value.toFixed(8)) + 0;
