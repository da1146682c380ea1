import { InputError } from "../basics/errors.js";
import type { PortfolioOptions } from "./options.js";
import type { Day } from "./panel.js";

const NOISE = 1e-12;

/** The weights that a day's signals ask for, in the order of its rows. They depend on nothing else. */
export function targetWeights(
  { date, signal }: Pick<Day, "date" | "signal">,
  { longExposure, shortExposure, cap, zScore }: PortfolioOptions,
): Float64Array {
  const scores = zScore ? centred(signal) : signal;
  const weights = new Float64Array(scores.length);
  for (const [sign, exposure] of [
    [1, longExposure],
    [-1, shortExposure],
  ] as const) {
    const limit = cap || Infinity;
    // Each round holds at the cap those that would pass it, and spreads what is left over the others.
    let [threshold, scale] = [Infinity, 0];
    for (let before = -1; ; ) {
      let [capped, free, total] = [0, 0, 0];
      for (const score of scores) {
        if (sign * score >= threshold) capped++;
        else if (sign * score > 0) {
          free++;
          total += sign * score;
        }
      }
      const count = capped + free;
      if (count > 0 && count * limit < exposure - NOISE) {
        const side = sign > 0 ? "long" : "short";
        throw new InputError(
          `The cap of ${cap} cannot be met on ${date}: ${count} ${side} positions hold at most ${Number((count * cap).toPrecision(12))}, and the exposure is ${exposure}. Raise --cap, or lower --${side}-exposure.`,
        );
      }
      if (capped === before || free === 0) break;
      before = capped;
      scale = (exposure - capped * cap) / total;
      threshold = Math.min(threshold, limit / scale);
      if (!cap) break;
    }
    for (let row = 0; row < scores.length; row++) {
      const size = sign * (scores[row] as number);
      if (size > 0 && exposure > 0) weights[row] = sign * (size >= threshold ? limit : size * scale);
    }
  }
  return weights;
}

/** A z-score also divides by the deviation, which changes no weight. Rounding must not turn the mean into a position. */
function centred(signal: Float64Array): Float64Array {
  let [count, total, largest] = [0, 0, 0];
  for (const value of signal) {
    if (Number.isNaN(value)) continue;
    count++;
    total += value;
    largest = Math.max(largest, Math.abs(value));
  }
  const mean = total / count;
  return signal.map((value) => (Math.abs(value - mean) > NOISE * largest ? value - mean : 0));
}
