// The commands under "Use the results". A handler is loaded only when it runs.
import type { Command } from "commander";
import { action, examples, repeated } from "../flags.js";

export const RESULTS_COMMANDS = [addQuery, addExport, addServe, addMcp, addSignal, addBacktest];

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

function addQuery(program: Command): void {
  program
    .command("query")
    .description("run SQL over the tables, such as chunks and labels; prints 1,000 rows, or all with --json")
    .argument("<sql>", "a DuckDB query")
    .addHelpText(
      "after",
      examples('query "SELECT date, count(*) FROM chunks GROUP BY 1 ORDER BY 1"', 'query "DESCRIBE chunks"'),
    )
    .action(action(async () => (await import("./lake.js")).query));
}

function addExport(program: Command): void {
  program
    .command("export")
    .description("write a screen's chunks to one file")
    .argument("<name>", "the screen")
    .requiredOption("--out <file>", "ending in .parquet, .csv, .jsonl or .duckdb")
    .option("--by-entity", "a row for each chunk and company")
    .addHelpText("after", examples("export tariffs --out tariffs.csv --by-entity"))
    .action(action(async () => (await import("./lake.js")).exportTo));
}

const SERVE_NOTES = `
The viewer, /viewer.js, takes these in BigdataDocumentViewer.init:
  container, proxyUrl  a selector or an element; this server's /proxy
  openDocument         documentId, isPrivate, startAt, and matchesInformation with cnums or cqsChunks
  getHeaders           a function that gives headers for the proxy, such as the token
  theme                preset (light, dark or auto), primaryColor, backgroundColor, surfaceColor, textColor,
                       textSecondaryColor, borderColor, fontFamily, fontSize, borderRadius, width, height
  instanceId, manager  its name in events; a BigdataWidgetManager, whose setTheme changes all its viewers
It returns addListener, removeListener, emit and destroy. The events are ready and opendocument.
Emit the second to show another document. cnums works for chunks in the lake; each of cqsChunks has a text.

A sent document's extraction_config takes output_format (markdown or plain), and ocr with a language.
In a multipart form, options and webhook are parts that hold JSON.`;

function addServe(program: Command): void {
  program
    .command("serve")
    .description("open the explorer in a browser, and offer your own documents in the API's format")
    .option("--port <n>", "0 takes any free one (default: 8080)")
    .option("--host <host>", "any but loopback needs a token (default: 127.0.0.1)")
    .option("--token <token>", "what every request must bring (default: SMART_BATCHING_TOKEN)")
    .option("--allow-origin <origin>", "a site that may embed the viewer; repeat for several", repeated)
    .option("--accept-documents", "also read documents that are sent to POST /v1/extract; needs a token")
    .option("--webhook-host <host>", "a host that senders' webhooks may go to; repeat for several", repeated)
    .option("--max-waiting <n>", "documents that may wait before senders are told to slow down (default: 1000)")
    .option("--keep-hours <n>", "how long a sent document's result is kept (default: 24)")
    .addHelpText(
      "after",
      examples(
        "serve",
        "serve --port 9000 --allow-origin https://intranet.example.com",
        "serve --accept-documents --webhook-host hooks.example.com",
      ),
    )
    .addHelpText("after", SERVE_NOTES)
    .action(action(async () => (await import("./serve.js")).serve));
}

function addMcp(program: Command): void {
  program
    .command("mcp")
    .description("serve the lake to an agent, over standard input and output")
    .option("--max-usd <dollars>", "the most that all its plans and runs may cost together (default: it cannot spend)")
    .addHelpText("after", examples("mcp --data /srv/lake", "mcp --data /srv/lake --max-usd 20"))
    .action(action(async () => (await import("./mcp.js")).mcp));
}

function addSignal(program: Command): void {
  const signal = program
    .command("signal")
    .description("write a screen's volume and sentiment for each company and market day")
    .argument("<name>", "the screen")
    .requiredOption("--out <file>", "ending in .parquet, .csv or .jsonl")
    .option("--calendar <file>", "a table whose dates are the market days, such as prices (default: weekdays)");
  addSignalOptions(signal)
    .addHelpText("after", examples("signal tariffs --out signal.parquet --half-life 5"))
    .action(action(async () => (await import("./backtest.js")).signal));
}

const BACKTEST_NOTES = `
Weeks begin on Monday, and 6MS is January and July. A day with too few positions for --cap is an error.
Prices can have 100 million rows and 20,000 columns, or 64 MB as xlsx, JSON or UTF-16. Unpack a zip first.
A time of day is ignored, and a column of split ratios is not applied. A PERMNO or GVKEY goes by its last ticker.
In CRSP a negative price is the mean of bid and ask, and letters and -66 to -99 are no value.
A text file over 4 MB may have no notes under its table. With --json, a figure that is undefined is null.`;

function addBacktest(program: Command): void {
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
    .addHelpText("after", BACKTEST_NOTES)
    .action(action(async () => (await import("./backtest.js")).backtest));
}
