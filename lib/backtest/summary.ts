// A result in words: for the terminal, and as one HTML file without scripts.
import type { PortfolioOptions } from "./options.js";
import type { BacktestResult } from "./results.js";

const fixed = (value: number | null, digits: number): string => (value === null ? "-" : value.toFixed(digits));
const percent = (value: number | null, digits = 2): string => (value === null ? "-" : `${fixed(100 * value, digits)}%`);

/** Each figure's name, value and meaning. */
export function figuresOf(result: BacktestResult): string[][] {
  return [
    ["annual_return", percent(result.annual_return), "mean daily log return, times 252"],
    ["annual_volatility", percent(result.annual_volatility), "its deviation, times the root of 252"],
    ["information_ratio", fixed(result.information_ratio, 2), "their quotient"],
    ["max_drawdown", percent(result.max_drawdown), "the deepest fall from a peak"],
    ["turnover", percent(result.turnover), "a day: half of what is bought and sold"],
    ["average_positions", fixed(result.average_positions, 1), "long and short"],
    ["rank_correlation", fixed(result.rank_correlation, 4), "of signal and next return, the mean over days"],
    ["rank_correlation_t", fixed(result.rank_correlation_t, 2), "its t-statistic"],
    ...result.quintiles.map(({ quintile, mean_daily_return }) => [
      `quintile ${quintile}`,
      percent(mean_daily_return, 3),
      quintile === 1 ? "mean next-day return, from the lowest signals up" : "",
    ]),
  ];
}

export function describeTest({ start_date, end_date, days }: BacktestResult, options: PortfolioOptions): string {
  const { rebalance, longExposure, shortExposure, cap, zScore, costBps } = options;
  const rules = [
    `rebalance ${rebalance}`,
    `long ${longExposure}`,
    `short ${shortExposure}`,
    cap && `cap ${cap}`,
    zScore && "z-scored",
    `costs ${costBps} bp`,
  ];
  return `${start_date} to ${end_date}, ${days} days; ${rules.filter(Boolean).join(", ")}`;
}

const escaped = (text: string): string => text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);

const STYLE = `body { max-width: 860px; margin: 2em auto; padding: 0 1em; font: 15px/1.5 system-ui, sans-serif; color: #1b1f27; background: #fff; overflow-wrap: anywhere }
h2 { margin: 1.4em 0 0.3em; font-size: 1.1em } svg { width: 100%; height: auto } table { width: 100%; border-collapse: collapse; overflow-wrap: normal }
td { padding: 0.2em 1em 0.2em 0; border-bottom: 1px solid #d8dde5 } td:nth-child(2) { text-align: right; font-weight: 600 } td:last-child { color: #545d6d }
.note { padding: 0.5em 0.9em; border-left: 4px solid #c4690a; background: #fdf4e7 }`;

export async function htmlReport(title: string, result: BacktestResult, options: PortfolioOptions): Promise<string> {
  const { chartsOf } = await import("./charts.js");
  const charts = Object.entries(chartsOf(result)).map(
    ([name, svg]) => `<h2>${name}</h2>\n<div role="img" aria-label="${name}">${svg}</div>`,
  );
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escaped(title)}</title>
<style>${STYLE}</style>
<main>
<h1>${escaped(title)}</h1>
<p>${describeTest(result, options)}</p>
${result.warnings.map((warning) => `<p class="note">${escaped(warning)}</p>`).join("\n")}
<table>${figuresOf(result)
    .map((cells) => `<tr><td>${cells.join("<td>")}`)
    .join("\n")}</table>
${charts.join("\n")}
</main>
</html>
`;
}
