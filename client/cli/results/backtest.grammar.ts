import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./backtest.js");

function addSignalOptions(command: Command): Command {
  return command
    .option("--start-date <date>", "the first day, as YYYY-MM-DD (default: the first there is)")
    .option("--end-date <date>", "the last day, included")
    .optionsGroup("A screen's signal:")
    .option("--close-time <hh:mm>", "when the market closes (default: 16:00)")
    .option("--time-zone <zone>", "the market's zone (default: America/New_York)")
    .option("--half-life <days>", "smooth the signals, so that news fades over market days")
    .option("--baseline-days <n>", "the past that volume is compared with (default: 60)")
    .option("--text <text>", "only this one of the screen's texts")
    .option("--label <label>", "only the chunks with this label for the company; adds story_count")
    .optionsGroup("Where a file could be read in two ways:")
    .option("--date-column <column>", "the column of dates, by name or number")
    .option("--date-order <order>", "dmy or mdy")
    .option("--decimal-mark <mark>", ". or ,");
}

export function addSignal(program: Command): void {
  const signal = program
    .command("signal")
    .description("write a screen's volume and sentiment for each company and market day")
    .argument("<name>", "the screen")
    .requiredOption("--out <file>", "ending in .parquet, .csv or .jsonl")
    .option("--calendar <file>", "a table whose dates are the market days, such as prices (default: weekdays)");
  addSignalOptions(signal)
    .addHelpText("after", examples("signal tariffs --out signal.parquet --half-life 5"))
    .action(action(async () => (await load()).signal));
}

export function addBacktest(program: Command): void {
  const backtest = program
    .command("backtest")
    .description("test whether a signal predicts returns")
    .argument("[name]", "a screen, with --prices")
    .option("--prices <path>", "adjusted closes by entity id or ticker: a file, a folder or a glob in quotes")
    .option("--id-column <column>", "the column that names the securities, by name or number")
    .option("--price-column <column>", "the column of prices (default: an adjusted close, or else the close)")
    .option("--universe <file>", "ids and tickers, where the screen's universe had none")
    .option("--exchange <mic|country>", "where that list's bare tickers are listed")
    .option("--input <file>", "in place of a screen: a panel with DATE, SECURITY_ID, RETURNS_T1 and a signal")
    .option("--signal-column <column>", "the signal (default for a screen: weighted_sentiment)")
    .option("--rebalance <period>", "D, W, MS, QS, 6MS or YS (default: D)")
    .option("--long-exposure <n>", "the sum of long weights (default: 1)")
    .option("--short-exposure <n>", "the sum of short weights, as a positive number (default: 1)")
    .option("--cap <0..1>", "the largest weight; the excess is spread pro rata")
    .option("--z-score", "standardise each day's signals first")
    .option("--cost-bps <n>", "basis points on all that is bought and sold (default: 0)")
    .option("--report <file>", "write an HTML report with charts")
    .option("--out <file>", "write the daily rows as .parquet, .csv or .jsonl")
    .option("--weights <file>", "write each day's weights likewise");
  addSignalOptions(backtest)
    .addHelpText(
      "after",
      examples(
        "backtest tariffs --prices prices.csv --half-life 5 --report report.html",
        "backtest --input panel.parquet --signal-column momentum --rebalance MS --cap 0.05",
      ),
    )
    .action(action(async () => (await load()).backtest));
}
