import { basename, extname } from "node:path";
import { parseWithRange, portfolioSchema, signalSchema } from "../../../lib/backtest/options.js";
import { type Panel, readPanel } from "../../../lib/backtest/panel.js";
import type { DailyRow, WeightsListener } from "../../../lib/backtest/portfolio.js";
import type { Unmatched } from "../../../lib/backtest/prices/matching.js";
import { evaluate } from "../../../lib/backtest/results.js";
import { DEFAULT_SIGNAL, screenPanel } from "../../../lib/backtest/screen-panel.js";
import { createSignals } from "../../../lib/backtest/signal.js";
import { describeTest, figuresOf, htmlReport } from "../../../lib/backtest/summary.js";
import { readCalendar } from "../../../lib/backtest/tables/table.js";
import { inWorkspace, type Workspace } from "../../../lib/backtest/workspace.js";
import { InputError } from "../../../lib/basics/errors.js";
import { flagOf } from "../../../lib/input/values.js";
import type { Lake } from "../../../lib/lake/lake.js";
import { tickersOf } from "../../../lib/lake/names.js";
import { ScreenFolder } from "../../../lib/lake/screens.js";
import { copyTo, formatOf } from "../../../lib/lake/sql/export.js";
import { Spool } from "../../../lib/lake/sql/spool.js";
import { checkOutput, writeOutput, writeOutputText } from "../../../lib/storage/output.js";
import { dataOption, plural, table } from "../../format.js";
import { limitsOf } from "../../options/settings.js";
import { loadUniverse } from "../../runs/prepare.js";
import { type Handler, log } from "../invocation.js";

const FORMATS = ["parquet", "csv", "jsonl"] as const;
const UNMATCHED_SHOWN = 20;
const WEIGHT_COLUMNS = { date: "DATE", security_id: "VARCHAR", weight: "DOUBLE" };
const DAILY_COLUMNS: Record<keyof DailyRow, string> = {
  date: "DATE",
  return: "DOUBLE",
  cost: "DOUBLE",
  value: "DOUBLE",
  drawdown: "DOUBLE",
  turnover: "DOUBLE",
  long_exposure: "DOUBLE",
  short_exposure: "DOUBLE",
  positions: "INTEGER",
};

type Paths = Partial<
  Record<
    "input" | "prices" | "priceColumn" | "universe" | "exchange" | "out" | "weights" | "report" | "calendar",
    string
  >
>;

function save({ engine }: Workspace, select: string, out: string, lake: Lake | undefined): Promise<number> {
  return writeOutput(out, lake, (path) => copyTo(engine, select, path, formatOf(out, FORMATS)));
}

/**
 * Polars takes a column for text if its first 100 rows are empty, as a first day's are. So a CSV goes company by
 * company, and starts with the one that has news first.
 */
function signalRows(format: string): string {
  if (format !== "csv") return "FROM signals ORDER BY date, entity_id";
  const firstNews = "min(date) FILTER (weighted_sentiment NOT NULL) OVER (PARTITION BY entity_id)";
  return `FROM signals ORDER BY ${firstNews} NULLS LAST, entity_id, date`;
}

export const signal: Handler = async ({ args: [name = ""], flags, open, print }) => {
  const { out = "", calendar: file, ...rest } = flags as Paths;
  const options = parseWithRange(signalSchema, rest, flagOf);
  const format = formatOf(out, FORMATS);
  const context = open();
  const screen = new ScreenFolder(await context.openLake(), name);
  const companies = await screen.universe();
  const result = await inWorkspace(screen, async (workspace) => {
    const calendar = file === undefined ? undefined : await readCalendar(workspace, file, options);
    const request = { screen, options, companies, calendar, dataOption: dataOption(context.data) };
    const warnings = await createSignals(workspace.engine, request);
    return { out, rows: await save(workspace, signalRows(format), out, screen.lake), warnings };
  });
  for (const warning of result.warnings) log(`Warning: ${warning}`);
  print(result, () => [`Wrote ${plural(result.rows, "row")} to ${out}`]);
};

export const backtest: Handler = async ({ args: [name], flags, open, print }) => {
  const { input, prices, priceColumn, universe, exchange, out, weights, report, ...rest } = flags as Paths;
  if (input ? (name ?? prices ?? priceColumn ?? universe) : !(name && prices)) {
    throw new InputError("Give either a screen's name and --prices FILE, or --input FILE and --signal-column C.");
  }
  const both = portfolioSchema.extend(signalSchema.shape);
  const options = both.parse(parseWithRange(input ? portfolioSchema : both, rest, flagOf));
  const context = open();
  const lake = await (name ? context.openLake() : context.findLake());
  for (const path of [out, weights]) if (path) formatOf(path, FORMATS);
  if (report && !/^\.html?$/i.test(extname(report)))
    throw new InputError(`The report is a web page. End --report with .html (it is ${report}).`);
  for (const path of [out, weights, report]) if (path) checkOutput(path, lake);
  const screen = lake && name ? new ScreenFolder(lake, name) : undefined;
  const listContext = (await screen?.read())?.service === "local" ? context.for("local") : context;

  const result = await inWorkspace(screen, async (workspace) => {
    const tickers = {
      ...(screen && (await tickersOf(screen).read())),
      ...(universe && (await loadUniverse(listContext, universe, { exchange }, limitsOf({}, context.env))).tickers),
    };
    const panel: Panel & { unmatched?: Unmatched[] } = screen
      ? await screenPanel(workspace, {
          screen,
          prices: prices ?? "",
          priceColumn,
          tickers,
          options,
          dataOption: dataOption(context.data),
        })
      : await readPanel(workspace, input ?? "", options);
    for (const note of panel.notes) log(note);
    const held = new Spool(workspace.engine.scratch, WEIGHT_COLUMNS);
    const keep: WeightsListener = (date, all) => {
      for (const [index, weight] of all.entries())
        if (weight) held.add({ date, security_id: panel.securities[index], weight });
    };
    const result = { ...evaluate(panel, options, weights ? keep : undefined), unmatched: panel.unmatched };
    if (weights) await save(workspace, `FROM ${held.source()}`, weights, lake);
    if (out) {
      const daily = new Spool(workspace.engine.scratch, DAILY_COLUMNS);
      for (const row of result.daily) daily.add(row);
      await save(workspace, `FROM ${daily.source()}`, out, lake);
    }
    return result;
  });

  if (result.unmatched?.length) result.warnings.push(describeUnmatched(result.unmatched));
  if ((await screen?.require())?.service === "demo")
    result.warnings.push("The demo's news is invented, so these figures say nothing about any market.");
  const ofLabel = options.label ? ` for "${options.label}"` : "";
  const title = `Backtest of ${options.signalColumn ?? DEFAULT_SIGNAL}${ofLabel} in ${name ?? basename(input ?? "")}`;
  if (report) await writeOutputText(report, lake, await htmlReport(title, result, options));
  for (const warning of result.warnings) log(`Warning: ${warning}`);
  const written = [out, weights, report].flatMap((path) => (path ? `Wrote ${path}` : []));
  print(result, () => [
    title,
    describeTest(result, options),
    "",
    ...table(["figure", "value", "meaning"], figuresOf(result)),
    ...written,
  ]);
};

function describeUnmatched(unmatched: readonly Unmatched[]): string {
  const shown = unmatched
    .slice(0, UNMATCHED_SHOWN)
    .map(({ entity_id, ticker, reason }) => `${entity_id} (${ticker ? `${ticker}: ` : ""}${reason})`);
  const more = unmatched.length > shown.length ? ", and more that --json lists" : "";
  return `${plural(unmatched.length, "company", "companies")} could not be matched to prices: ${shown.join(", ")}${more}.`;
}
