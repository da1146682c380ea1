import type { BacktestResult } from "../../lib/backtest/results.js";
import { InputError } from "../../lib/basics/errors.js";

export interface BacktestOptions {
  signalColumn: string;
  /** `YYYY-MM-DD`, included. Default: the whole panel. */
  startDate?: string;
  endDate?: string;
  /** Weights are set on the first day of each period, and drift in between. Default: `"D"`. */
  rebalance?: "D" | "W" | "MS" | "QS" | "6MS" | "YS";
  /** Both are positive. Default: 1. */
  longExposure?: number;
  shortExposure?: number;
  /** The largest weight, long or short. Default: none. */
  cap?: number;
  /** Standardises each day's signals first. */
  zScore?: boolean;
  /** Charged on all that is bought and sold. Default: 0. */
  costBps?: number;
  /** By name or number, where the usual headings do not serve. */
  idColumn?: string;
  dateColumn?: string;
  /** Needed only where the panel's dates or numbers could be read in two ways. */
  dateOrder?: "dmy" | "mdy";
  decimalMark?: "." | ",";
}

/** `panel` is a file or rows, with `DATE`, `SECURITY_ID`, `RETURNS_T1` and the signal. */
export async function backtestPortfolio(
  panel: string | readonly object[],
  options: BacktestOptions,
): Promise<BacktestResult> {
  if (typeof panel !== "string" && !Array.isArray(panel))
    throw new InputError("Give the panel first, as a file's path or an array of rows, and then the options.");
  const [{ parseWithRange, portfolioSchema }, { readPanel }, { evaluate }, { inWorkspace }] = await Promise.all([
    import("../../lib/backtest/options.js"),
    import("../../lib/backtest/panel.js"),
    import("../../lib/backtest/results.js"),
    import("../../lib/backtest/workspace.js"),
  ]);
  const checked = parseWithRange(portfolioSchema, { ...options }, String);
  return evaluate(await inWorkspace(undefined, (workspace) => readPanel(workspace, panel, checked)), checked);
}
