// A run's spending. A request is charged its highest possible price before it is sent and corrected when its reply
// arrives, so requests in flight, lost replies and crashes all count against the budget.
import { z } from "zod";
import { CHUNKS_PER_UNIT } from "../planning/estimate.js";
import type { Usage } from "./schemas.js";

/** Until replies show better. Real chunks are a paragraph or two. */
const ASSUMED_TOKENS_PER_CHUNK = 500;
const TOKEN_MARGIN = 1.25;

const cost = z.object({ units: z.number(), tokens: z.number() });
const NOTHING = { units: 0, tokens: 0 };

export const accountSchema = z.object({
  requests: z.int().default(0),
  chunks: z.int().default(0),
  /** The service's own counters, summed. */
  usage: z.record(z.string(), z.number()).default({}),
  confirmed: cost.default(() => ({ ...NOTHING })),
  /** Requests in flight, and those whose reply was lost. */
  unconfirmed: cost.default(() => ({ ...NOTHING })),
  /** What earlier, unfinished runs of the same command spent. */
  carried: cost.default(() => ({ ...NOTHING })),
});

export type Account = z.infer<typeof accountSchema>;
export type Cost = z.infer<typeof cost>;
export const costSchema: z.ZodType<Cost> = cost;

export interface Budget {
  maxUnits?: number | undefined;
  maxTokens?: number | undefined;
}

/** What a request can cost: a flat price, or a price for each chunk of the reply. */
export interface Price {
  units?: number;
  chunks?: number;
  /** Batch Search halves the price. */
  factor?: number;
}

export const hasBudget = ({ maxUnits, maxTokens }: Budget): boolean =>
  maxUnits !== undefined || maxTokens !== undefined;

export function spent({ confirmed, unconfirmed, carried }: Account): Cost {
  return {
    units: confirmed.units + unconfirmed.units + carried.units,
    tokens: confirmed.tokens + unconfirmed.tokens + carried.tokens,
  };
}

/** The chunks that a whole budget pays for. */
export function chunksWithin({
  maxUnits = Number.POSITIVE_INFINITY,
  maxTokens = Number.POSITIVE_INFINITY,
}: Budget): number {
  return Math.min(maxUnits * CHUNKS_PER_UNIT, maxTokens / ASSUMED_TOKENS_PER_CHUNK);
}

/** The most that the request can cost, or undefined if the budget cannot cover that. */
export function quote(
  account: Account,
  budget: Budget,
  { units = 0, chunks = 0, factor = 1 }: Price,
): Cost | undefined {
  const measured = (TOKEN_MARGIN * account.confirmed.tokens) / account.chunks;
  const perChunk = account.chunks > 0 ? measured : budget.maxTokens === undefined ? 0 : ASSUMED_TOKENS_PER_CHUNK;
  const most = { units: (units + Math.ceil(chunks / CHUNKS_PER_UNIT)) * factor, tokens: Math.ceil(chunks * perChunk) };
  const before = spent(account);
  const over = (kind: keyof Cost, limit = Number.POSITIVE_INFINITY): boolean =>
    most[kind] > 0 && before[kind] + most[kind] > limit;
  return over("units", budget.maxUnits) || over("tokens", budget.maxTokens) ? undefined : most;
}

export function reserve(account: Account, budget: Budget, price: Price): Cost | undefined {
  const most = quote(account, budget, price);
  if (most) add(account.unconfirmed, most, 1);
  return most;
}

export function release(account: Account, reserved: Cost): void {
  add(account.unconfirmed, reserved, -1);
}

/** Books a reply. Where it reports no units, they are worked out from the list price. */
export function confirm(account: Account, { units = 0, chunks = 0, factor = 1 }: Price, usage: Usage = {}): void {
  const listed = (units + chunks / CHUNKS_PER_UNIT) * factor;
  // Whether a batch line reports the full price or the halved one is not known.
  const billed = factor === 1 ? (usage.api_query_units ?? listed) : listed;
  const counters = "api_query_units" in usage ? { ...usage, api_query_units: billed } : usage;
  for (const [name, count] of Object.entries(counters)) account.usage[name] = tidy((account.usage[name] ?? 0) + count);
  add(account.confirmed, { units: billed, tokens: tokensIn(usage) }, 1);
  account.chunks += chunks;
}

export function tokensIn(usage: Usage): number {
  return Object.entries(usage).reduce((total, [name, count]) => total + (name.endsWith("tokens") ? count : 0), 0);
}

function add(total: Cost, cost: Cost, sign: 1 | -1): void {
  total.units = tidy(total.units + sign * cost.units);
  total.tokens += sign * cost.tokens;
}

const tidy = (value: number): number => Number(value.toFixed(4));
