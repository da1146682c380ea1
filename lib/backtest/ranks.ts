// How well a day's signals order the next returns, whatever the portfolio.
import type { Day } from "./panel.js";

export const QUINTILES = 5;

export interface Ordering {
  /** Spearman's. NaN with under three securities, or where all signals or all returns are equal. */
  correlation: number;
  /** Mean next returns, from the lowest signals up. NaN where ties, or too few securities, leave one empty. */
  quintiles: number[];
}

export function orderingOf(day: Day): Ordering {
  const [signals, returns] = [new Float64Array(day.signal.length), new Float64Array(day.signal.length)];
  let count = 0;
  for (let row = 0; row < signals.length; row++) {
    signals[count] = day.signal[row] as number;
    returns[count] = day.next[row] as number;
    if (!Number.isNaN(signals[count]) && !Number.isNaN(returns[count])) count++;
  }
  const [bySignal, byReturn] = [ranksOf(signals.subarray(0, count)), ranksOf(returns.subarray(0, count))];
  const [totals, sizes] = [new Float64Array(QUINTILES), new Float64Array(QUINTILES)];
  let [both, first, second] = [0, 0, 0];
  for (let row = 0; row < count; row++) {
    const [a, b] = [(bySignal[row] as number) - count / 2, (byReturn[row] as number) - count / 2];
    both += a * b;
    first += a * a;
    second += b * b;
    const quintile = Math.floor(((bySignal[row] as number) * QUINTILES) / count);
    (totals[quintile] as number) += returns[row] as number;
    (sizes[quintile] as number)++;
  }
  return {
    correlation: count < 3 ? Number.NaN : both / Math.sqrt(first * second),
    quintiles: [...totals].map((total, quintile) =>
      count < QUINTILES ? Number.NaN : total / (sizes[quintile] as number),
    ),
  };
}

/** Ranks from 0.5 up. Equal values share their mean rank. */
export function ranksOf(values: Float64Array): Float64Array {
  const order = orderOf(values);
  const ranks = new Float64Array(values.length);
  for (let start = 0, end = 0; start < order.length; start = end) {
    const value = values[order[start] as number];
    while (end < order.length && values[order[end] as number] === value) end++;
    for (let place = start; place < end; place++) ranks[order[place] as number] = (start + end) / 2;
  }
  return ranks;
}

/** A radix sort on the values' leading 32 bits, which is several times as fast as sorting with a comparison. */
function orderOf(values: Float64Array): Uint32Array {
  const count = values.length;
  const keys = new Int32Array(Float32Array.from(values).buffer);
  let [order, spare] = [new Uint32Array(count), new Uint32Array(count)];
  for (let row = 0; row < count; row++) {
    // With the sign flipped, and the other bits too for negatives, the bits order as the numbers do. Both zeros are one.
    const bits = values[row] === 0 ? 0 : (keys[row] as number);
    keys[row] = bits ^ ((bits >> 31) | 0x80000000);
    order[row] = row;
  }
  for (let shift = 0; shift < 32; shift += 8) {
    const starts = new Uint32Array(257);
    for (let row = 0; row < count; row++) (starts[(((keys[row] as number) >>> shift) & 255) + 1] as number)++;
    for (let digit = 1; digit < 257; digit++) (starts[digit] as number) += starts[digit - 1] as number;
    for (let place = 0; place < count; place++) {
      const row = order[place] as number;
      spare[(starts[((keys[row] as number) >>> shift) & 255] as number)++] = row;
    }
    [order, spare] = [spare, order];
  }
  // Values that differ only past those bits are settled exactly.
  for (let start = 0, end = 0; start < count; start = end) {
    while (end < count && keys[order[end] as number] === keys[order[start] as number]) end++;
    if (end - start > 1) order.subarray(start, end).sort((a, b) => (values[a] as number) - (values[b] as number));
  }
  return order;
}
