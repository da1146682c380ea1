// Walks through the days. Weights are shares of the portfolio's value, and the rest is cash that earns nothing.
import { InputError } from "../basics/errors.js";
import type { PortfolioOptions } from "./options.js";
import type { Panel } from "./panel.js";
import { targetWeights } from "./weights.js";

export interface DailyRow {
  /** The day at whose close the weights stand. The return is earned from then to the next close. */
  date: string;
  return: number;
  cost: number;
  /** What 1 has become after this return. */
  value: number;
  drawdown: number;
  turnover: number;
  long_exposure: number;
  short_exposure: number;
  positions: number;
}

/** Gets each day's weights, by the index of their security. The array is used again. */
export type WeightsListener = (date: string, weights: Float64Array) => void;

const monthOf = (date: string): number => 12 * Number(date.slice(0, 4)) + Number(date.slice(5, 7)) - 1;
const PERIODS: Record<PortfolioOptions["rebalance"], (date: string) => number> = {
  D: Date.parse,
  // 1970 began on a Thursday.
  W: (date) => Math.floor((Date.parse(date) / 86_400_000 + 3) / 7),
  MS: monthOf,
  QS: (date) => Math.floor(monthOf(date) / 3),
  "6MS": (date) => Math.floor(monthOf(date) / 6),
  YS: (date) => Math.floor(monthOf(date) / 12),
};

/** `stalled` are the securities that were held on a day without a return. */
export function simulate(
  { securities, days }: Panel,
  options: PortfolioOptions,
  onWeights?: WeightsListener,
): { daily: DailyRow[]; stalled: string[] } {
  const [weights, wanted, returns] = [0, 1, 2].map(() => new Float64Array(securities.length)) as [
    Float64Array,
    Float64Array,
    Float64Array,
  ];
  const stalled = new Uint8Array(securities.length);
  const daily: DailyRow[] = [];
  let [period, value, peak] = [Number.NaN, 1, 1];
  // The data's last day has weights, but no next day yet.
  const last = days.findLastIndex(({ next }) => !next.every(Number.isNaN));
  for (const [index, day] of days.entries()) {
    const { date, security, next } = day;
    let traded = 0;
    if (PERIODS[options.rebalance](date) !== period) {
      period = PERIODS[options.rebalance](date);
      scatter(targetWeights(day, options), security, wanted.fill(0));
      for (let id = 0; id < weights.length; id++) traded += Math.abs((wanted[id] as number) - (weights[id] as number));
      weights.set(wanted);
    }
    onWeights?.(date, weights);
    scatter(next, security, returns.fill(Number.NaN));
    let [earned, long, short, positions] = [0, 0, 0, 0];
    for (let id = 0; id < weights.length; id++) {
      const weight = weights[id] as number;
      if (weight === 0) continue;
      positions++;
      if (weight > 0) long += weight;
      else short -= weight;
      if (Number.isNaN(returns[id]) && index <= last) stalled[id] = 1;
      earned += weight * (returns[id] || 0);
    }
    const cost = (traded * options.costBps) / 10_000;
    const growth = 1 + earned - cost;
    if (growth <= 0)
      throw new InputError(
        `The portfolio loses all its value after ${date}. Check that day's returns, or lower the exposures.`,
      );
    for (let id = 0; id < weights.length; id++)
      weights[id] = ((weights[id] as number) * (1 + (returns[id] || 0))) / growth;
    value *= growth;
    peak = Math.max(peak, value);
    if (index > last) continue;
    daily.push({
      date,
      return: earned - cost,
      cost,
      value,
      drawdown: 1 - value / peak,
      turnover: traded / 2,
      long_exposure: long,
      short_exposure: short,
      positions,
    });
  }
  return { daily, stalled: securities.filter((_, id) => stalled[id]) };
}

function scatter(values: Float64Array, places: Int32Array, into: Float64Array): void {
  for (let row = 0; row < values.length; row++) into[places[row] as number] = values[row] as number;
}
