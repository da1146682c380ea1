// A model as the user has chosen it. Its server and key are not part of this, since it is saved.
import { z } from "zod";

/** Dollars a million tokens. The last two are for input that is read from the server's cache, and written to it. */
const priceSchema = z.object({
  input: z.number(),
  output: z.number(),
  cached: z.number().optional(),
  written: z.number().optional(),
});

export const modelSchema = z.object({
  name: z.string(),
  price: priceSchema.optional(),
  requestsPerMinute: z.number(),
  /** Requests in flight. */
  workers: z.int(),
});

export type Model = z.infer<typeof modelSchema>;

/** OpenAI's prices for its cache, as multiples of the input's. They serve where the user gives none. */
const CACHE_PRICE = { cached: 0.1, written: 1.25 };
/** OpenAI caches no shorter prompt. */
const SHORTEST_CACHED = 1024;

export interface Tokens {
  /** All of the prompt, with what was `cached` and `written`. */
  input: number;
  output: number;
  cached?: number;
  written?: number;
}

/** Nothing is counted for a model whose price was not given. */
export function dollarsFor({ price }: Pick<Model, "price">, tokens: Tokens): number {
  if (!price) return 0;
  const { input, output, cached = 0, written = 0 } = tokens;
  const plain = Math.max(0, input - cached - written) * price.input;
  const fromCache = cached * (price.cached ?? CACHE_PRICE.cached * price.input);
  const intoCache = written * (price.written ?? CACHE_PRICE.written * price.input);
  return (plain + fromCache + intoCache + output * price.output) / 1e6;
}

/** The most that these tokens can cost, which is when every prompt that is long enough is written to the cache. */
export function mostDollarsFor(model: Pick<Model, "price">, { input, output }: Tokens, requests = 1): number {
  const written = input >= SHORTEST_CACHED * requests ? input : 0;
  return Math.max(dollarsFor(model, { input, output }), dollarsFor(model, { input, output, written }));
}
