import { sum } from "../basics/lists.js";
import type { Basket } from "./task.js";

export const CHUNKS_PER_UNIT = 10;
export const DOLLARS_PER_UNIT = 0.015;
export const BATCH_PRICE = 0.5;

/** A rough model of a search's delay, from the few real runs that the vendor has published. */
const SECONDS_PER_SEARCH = 1.5;
const SECONDS_PER_CHUNK = 0.012;

export interface Estimate {
  baskets: number;
  /** The chunks that match. A chunk counts once for each of its companies where a basket was not measured. */
  expected_chunks: number;
  chunks_to_fetch: number;
  requests: number;
  units: number;
  seconds: number;
}

/** The most chunks that the baskets should bring. One that nobody has counted may bring all that it asks for. */
export function mostChunks(baskets: readonly Basket[]): number {
  const isUncounted = ({ expected, basis }: Basket): boolean => expected === 0 && basis === "estimated";
  return sum(baskets, (basket) =>
    isUncounted(basket) ? basket.maxChunks : Math.min(basket.expected, basket.maxChunks),
  );
}

export function estimate(
  baskets: readonly Basket[],
  limits: { requestsPerMinute: number; maxWorkers: number; batch?: boolean },
): Estimate {
  const sizes = baskets.map(({ expected, maxChunks }) => Math.min(expected, maxChunks));
  const delays = sizes.map((size) => SECONDS_PER_SEARCH + SECONDS_PER_CHUNK * size);
  const chunks = sum(sizes, Number);
  const units = (chunks / CHUNKS_PER_UNIT) * (limits.batch ? BATCH_PRICE : 1);
  const byRate = (baskets.length * 60) / limits.requestsPerMinute;
  const longest = delays.reduce((a, b) => Math.max(a, b), 0);
  return {
    baskets: baskets.length,
    expected_chunks: sum(baskets, ({ expected }) => expected),
    chunks_to_fetch: chunks,
    requests: baskets.length,
    units: Math.ceil(units),
    seconds: Math.ceil(Math.max(byRate, sum(delays, Number) / limits.maxWorkers) + longest / 2),
  };
}
