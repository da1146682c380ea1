import { InputError } from "../basics/errors.js";
import { sum } from "../basics/lists.js";
import type { PortfolioOptions } from "./options.js";
import type { Panel } from "./panel.js";
import { type DailyRow, simulate, type WeightsListener } from "./portfolio.js";
import { orderingOf, QUINTILES } from "./ranks.js";

const DAYS_A_YEAR = 252;

/** A figure that too few days, or days all alike, leave undefined is null. */
export interface BacktestResult {
  start_date: string;
  end_date: string;
  days: number;
  annual_return: number;
  annual_volatility: number | null;
  information_ratio: number | null;
  max_drawdown: number;
  turnover: number;
  average_positions: number;
  rank_correlation: number | null;
  rank_correlation_t: number | null;
  quintiles: { quintile: number; mean_daily_return: number | null }[];
  warnings: string[];
  daily: DailyRow[];
}

const mean = (values: readonly number[]): number => sum(values, Number) / values.length;
const defined = (value: number): number | null => (Number.isFinite(value) ? value : null);

function deviation(values: readonly number[]): number {
  const centre = mean(values);
  const result = Math.sqrt(sum(values, (value) => (value - centre) ** 2) / (values.length - 1));
  // Equal values must not get a deviation from rounding.
  return result < 1e-14 ? 0 : result;
}

export function evaluate(panel: Panel, options: PortfolioOptions, onWeights?: WeightsListener): BacktestResult {
  const { daily, stalled } = simulate(panel, options, onWeights);
  const [first, last] = [daily[0], daily.at(-1)];
  if (!first || !last)
    throw new InputError("No day in the range has a next day's return. Check the returns and the range.");
  const logs = daily.map((row) => Math.log1p(row.return));
  const [annual_return, volatility] = [mean(logs) * DAYS_A_YEAR, deviation(logs) * Math.sqrt(DAYS_A_YEAR)];
  const orderings = panel.days.map(orderingOf);
  const correlations = orderings.map(({ correlation }) => correlation).filter(Number.isFinite);
  return {
    start_date: first.date,
    end_date: last.date,
    days: daily.length,
    annual_return,
    annual_volatility: defined(volatility),
    information_ratio: defined(annual_return / volatility),
    max_drawdown: daily.reduce((worst, { drawdown }) => Math.max(worst, drawdown), 0),
    turnover: mean(daily.map(({ turnover }) => turnover)),
    average_positions: mean(daily.map(({ positions }) => positions)),
    rank_correlation: defined(mean(correlations)),
    rank_correlation_t: defined((mean(correlations) / deviation(correlations)) * Math.sqrt(correlations.length)),
    quintiles: Array.from({ length: QUINTILES }, (_, index) => ({
      quintile: index + 1,
      mean_daily_return: defined(
        mean(orderings.map(({ quintiles }) => quintiles[index] as number).filter(Number.isFinite)),
      ),
    })),
    warnings: [...panel.warnings, ...warningsOf(daily, stalled, options)],
    daily,
  };
}

function warningsOf(
  daily: readonly DailyRow[],
  stalled: readonly string[],
  { longExposure, shortExposure }: PortfolioOptions,
): string[] {
  const lopsided = daily.filter(
    (row) => (longExposure > 0 && row.long_exposure === 0) || (shortExposure > 0 && row.short_exposure === 0),
  );
  const steps = daily
    .slice(1)
    .map(({ date }, index) => (Date.parse(date) - Date.parse(daily[index]?.date ?? "")) / 86_400_000);
  return [
    stalled.length > 0 &&
      `${stalled.length} of the securities held, such as ${stalled[0]}, lacked a return on some day. Each kept its last value.`,
    lopsided.length > 0 &&
      `On ${lopsided.length} of ${daily.length} days a side had no signal of its sign, and stayed empty.`,
    steps.filter((days) => days > 5).length > steps.length / 2 &&
      "Most dates are over five days apart, but the annual figures take each for one day.",
  ].filter((warning) => warning !== false);
}
