import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { portfolioSchema } from "../../lib/backtest/options.js";
import { readPanel } from "../../lib/backtest/panel.js";
import { Matcher } from "../../lib/backtest/prices/matching.js";
import { readPrices } from "../../lib/backtest/prices/read.js";
import { inWorkspace } from "../../lib/backtest/workspace.js";
import { literal } from "../../lib/lake/sql/engine.js";
import { arrowZone } from "../real-programs/arrow-note.js";
import { folder } from "../support/scene.js";
import { workbookOf } from "../support/workbook.js";

const TICKERS = { A0A0A0: "ALP", B1B1B1: "BET.B" };
/** Thursday, Friday and Monday, with the prices of both companies. */
const DAYS = [
  ["2024-02-15", 10, 20],
  ["2024-02-16", 11, 21],
  ["2024-02-19", 12, 19],
];
const RIGHT = DAYS.flatMap(([date, ...prices]) =>
  Object.keys(TICKERS).map((id, index) => ({ date, id, price: expect.closeTo(prices[index], 8) })),
);
const csv = (header, row) => `${header}\n${DAYS.map(([date, a, b]) => row(date, a, b)).join("\n")}\n`;
const wide = (header) => csv(header, (date, a, b) => `${date},${a},${b}`);
const both = (names, header, row) => ({
  [names[0]]: csv(header, (date, a) => row(date, a)),
  [names[1]]: csv(header, (date, _a, b) => row(date, b)),
});
const yahoo = (...names) => both(names, "Date,Close,Adj Close", (date, price) => `${date},99,${price}`);
const long = (header, row) => csv(header, (date, a, b) => `${row(date, "ALP", a)}\n${row(date, "BET-B", b)}`);
const american = (date) => `${date.slice(5, 7)}/${date.slice(8)}/${date.slice(0, 4)}`;
const compact = (date) => date.replaceAll("-", "");
const others = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`X${n}.csv`, "Date,Close,Adj Close\nnever,0,x\n"]));
const VALUES = `(VALUES ${DAYS.map(([date, a, b]) => `('${date}', ${a}, ${b})`)}) AS days(day, a, b)`;
const zoned = (column, zone) => ({
  select: `SELECT timezone('${zone}', day::TIMESTAMP) AS "Date", ${column} AS "Close" FROM ${VALUES}`,
  more: arrowZone(zone),
});

/** `files` are a file's content, or contents by name. `select` makes a Parquet file. */
async function save({ engine }, files) {
  const root = folder();
  const isOne = typeof files === "string" || files instanceof Uint8Array;
  for (const [name, content] of Object.entries(isOne ? { file: files } : files)) {
    const path = join(root, name);
    mkdirSync(dirname(path), { recursive: true });
    if (content.select)
      await engine.run(
        `COPY (${content.select}) TO ${literal(path)} (FORMAT parquet${content.more ? `, ${content.more}` : ""})`,
      );
    else writeFileSync(path, content);
  }
  return isOne ? join(root, "file") : root;
}

const read = (files, options = {}) =>
  inWorkspace(undefined, async (workspace) => {
    const path = await save(workspace, files);
    const result = await readPrices(workspace, {
      path,
      options,
      screen: "s",
      ids: Object.keys(TICKERS),
      tickers: TICKERS,
    });
    return { ...result, rows: await workspace.engine.rows("FROM prices ORDER BY date, id") };
  });

test.each([
  [
    "a series of no company, with weekends and faults",
    `${csv("Date,ALP,BET.B,COIN", (...cells) => `${cells},-1`)}2024-02-17,,,x\n`,
  ],
  ["a ticker named DAY", csv("Date,DAY,ALP,BET.B", (date, a, b) => `${date},70,${a},${b}`)],
  ["Bloomberg's tickers", wide("Dates,ALP UW Equity,BET/B US Equity")],
  ["Reuters' tickers", wide("Date,ALP.O,BETb.N")],
  [
    "an adjusted price beside the close",
    long("date,symbol,close,adjusted", (date, name, price) => `${date},${name},99,${price}`),
  ],
  [
    "yfinance's new header",
    csv("Price,Close,Close,Open,Open\nTicker,ALP,BET-B,ALP,BET-B\nDate,,,,", (...cells) => `${cells},1,1`),
  ],
  [
    "yfinance's old header",
    csv(",Adj Close,Adj Close,Close,Close\n,ALP,BET-B,ALP,BET-B\nDate,,,,", (...cells) => `${cells},1,1`),
  ],
  [
    "yfinance's header by ticker",
    csv("Ticker,ALP,ALP,BET-B,BET-B\nPrice,Open,Close,Open,Close\nDate,,,,", (date, a, b) => `${date},1,${a},1,${b}`),
  ],
  [
    "quantmod's headings",
    csv("Index,ALP.Close,ALP.Adjusted,BET.B.Close,BET.B.Adjusted", (date, a, b) => `${date},1,${a},1,${b}`),
  ],
  ["Yahoo's files", yahoo("ALP.csv", "BET-B.csv")],
  [
    "many files, of which the others are broken",
    { ...yahoo("ALP.csv", "BET-B.csv"), ...others(25), "notes.txt": "Mine." },
  ],
  ["a folder for each ticker", yahoo("ALP/prices.csv", "BET-B/prices.csv")],
  [
    "Stooq's files",
    both(["alp_us_d.csv", "bet-b_us_d.csv"], "Data,Otwarcie,Zamkniecie", (date, price) => `${date},1,${price}`),
  ],
  [
    "Stooq's archive",
    long("<TICKER>,<DATE>,<TIME>,<CLOSE>", (date, name, price) => `${name}.US,${compact(date)},000000,${price}`),
  ],
  [
    "Nasdaq's files",
    both(["ALP.csv", "BET.B.csv"], "Date, Close/Last, Open", (date, price) => `${american(date)}, $${price}, $1`),
  ],
  [
    "Investing.com's files",
    both(
      ["ALP Historical Data.csv", "BETb Historical Data (1).csv"],
      '"Date","Price","Vol."',
      (date, price) => `"${american(date)}","${price}","1.2M"`,
    ),
  ],
  [
    "packed files",
    Object.fromEntries(
      Object.entries(yahoo("ALP.csv.gz", "BET-B.csv.gz")).map(([name, text]) => [name, gzipSync(text)]),
    ),
  ],
  [
    "a large packed file",
    gzipSync(
      wide("Date,ALP,BET.B,X").replace(/(?<=\d)\n/g, ",\n") +
        Array.from({ length: 150_000 }, (_, n) => `2024-02-17,,,${Math.sin(n)}\n`).join(""),
    ),
  ],
  [
    "a sheet for each ticker",
    workbookOf({
      Notes: [["Mine"]],
      ALP: [["Date", "Close"], ...DAYS.map(([date, a]) => [new Date(date), a])],
      "BET-B": [["Date", "Close"], ...DAYS.map(([date, , b]) => [new Date(date), b])],
    }),
  ],
  [
    "Bloomberg's sheet",
    workbookOf({
      Sheet1: [
        ["Start Date", new Date("2024-02-15")],
        ["", "ALP US Equity", "BET/B US Equity"],
        ["", "Last Price", "Last Price"],
        ["Dates", "PX_LAST", "PX_LAST"],
        ...DAYS.map(([date, a, b]) => [new Date(date), a, b]),
        [new Date("2024-02-20"), "#N/A N/A", "#N/A N/A"],
      ],
    }),
  ],
  [
    "dates for each security",
    `ALP US Equity,,BET/B US Equity,\nDate,PX_LAST,Date,PX_LAST\n${DAYS.map(([date, a], n) => `${date},${a},${DAYS[2 - n][0]},${DAYS[2 - n][2]}`).join("\n")}`,
  ],
  [
    "CRSP's signs and codes",
    `${long("PERMNO,date,TICKER,PRC", (date, name, price) => `${name.length},${compact(date)},${name},-${price}`)}3,20240220,ALP,-99\n5,20240220,BET-B,C\n`,
  ],
  [
    "CRSP's returns through a split",
    `PERMNO,date,TICKER,PRC,RET\n1,20240215,OLD,10,C\n1,20240216,ALP,5.5,0.1\n1,20240219,ALP,6,0.090909\n${DAYS.map(([date, , b]) => `2,${compact(date)},BET.B,${b},`).join("\n")}`,
  ],
  [
    "Compustat's factors",
    long(
      "gvkey,iid,datadate,tic,ajexdi,prccd,trfd",
      (date, name, price) => `${name.length},01,${date},${name},4,${2 * price},2`,
    ),
  ],
  [
    "local midnights in UTC",
    csv("Date,ALP,BET.B", (date, a, b) => `${new Date(`${date}T00:00+01:00`).toJSON()},${a},${b}`),
  ],
  [
    "a partitioned Parquet folder",
    {
      set: {
        select: `SELECT day::DATE AS date, unnest(['ALP', 'BET-B']) AS ticker, unnest([a, b]) AS close FROM ${VALUES}`,
        more: "PARTITION_BY ticker",
      },
    },
  ],
  ["Parquet files in two zones", { "ALP.parquet": zoned("a", "CET"), "BET-B.parquet": zoned("b", "America/New_York") }],
  [
    "headings that the options name",
    long("when,what,level", (date, name, price) => `${date},${name},${price}`),
    { dateColumn: "when", idColumn: "what", priceColumn: "level" },
  ],
])("reads the prices from %s", async (_name, files, options = {}) => {
  const { rows, calendar, warnings } = await read(files, options);
  expect(rows).toEqual(RIGHT);
  expect(calendar).toEqual(DAYS.map(([date]) => date));
  expect(warnings.filter((warning) => !warning.startsWith("Left out"))).toEqual([]);
});

test("says which columns and days it read, and how the series matched", async () => {
  const { notes } = await read(yahoo("ALP.csv", "B1B1B1.csv"));
  expect(notes.join("\n")).toMatch(
    /3 days, 2024-02-15 to 2024-02-19.*Date; prices from Adj Close.*1 by ticker, 1 by entity id/s,
  );
});

test.each([
  ["a misplaced decimal", "Date,ALP\n2024-02-15,10\n2024-02-16,1000\n", /ALP from 10 to 1000 on 2024-02-16/],
  ["a second series of one company", "Date,ALP.MX,ALP\n2024-02-15,200,10\n", /Took ALP and not ALP.MX/],
  ["a split", "Date,ALP\n2024-02-15,10\n2024-02-16,5.1\n", /like a split/],
  [
    "one series a day early",
    "Date,ALP,BET.B\n2024-02-15,10,10\n2024-02-16,,10\n2024-02-18,11,\n",
    /ALP has Sundays and no Fridays/,
  ],
  [
    "weekends filled forward",
    "Date,ALP\n2024-02-16,10\n2024-02-17,10\n2024-02-18,10\n2024-02-19,11\n",
    /filled forward/,
  ],
])("warns of %s", async (_name, content, warning) => {
  expect((await read(content)).warnings).toEqual([expect.stringMatching(warning)]);
});

test.each([
  [csv("Price,Open,Close\nTicker,X,X\nDate,,", (...cells) => `${cells}`), /prices for X, but for no company/],
  [wide("Date,X,Y"), /prices for X, Y, but for no company.*--universe.*--id-column/],
  [{ ...yahoo("ALP.csv", "X.csv"), "BET-B.csv": "Nothing here." }, /BET-B.csv has no row of headings.*--date-column/],
  ["Date,ALP\n2024-02-15,10\n2024-02-15,11\n", /repeated prices for ALP on 2024-02-15/],
  ["Date,ALP\n2024-02-15,-0.01\n", /above 0, not returns/],
])("refuses prices that it cannot be sure of: %#", async (files, message) => {
  await expect(read(files)).rejects.toThrow(message);
});

test.each([
  ["daily_adjusted_DOW.csv", "DOW"],
  ["dow_2006-01-01_to_2018-01-01.csv", "DOW"],
  ["NYSE_BA, 1D.csv", "BA US"],
  ["Boeing (BA).csv", "BA US"],
  ["ba_us_d.csv", "BA US"],
  ["ba_uk_d.csv", undefined],
  ["BA LN Equity.csv", undefined],
  ["Dow Jones Historical Data.csv", undefined],
  ["tech/XYZ.csv", undefined],
  ["TECH/XYZ.csv", undefined],
  ["TECH/2024.csv", "TECH"],
])("the file %s holds the prices of %s", (path, ticker) => {
  const tickers = { A: "DOW", B: "BA US", C: "TECH" };
  const matcher = new Matcher(Object.keys(tickers), tickers);
  expect(tickers[matcher.find(matcher.labelOf({ path }))?.ids[0]]).toBe(ticker);
});

const HEADINGS = ["DATE", "SECURITY_ID", "s", "RETURNS_T1"];
const day = new Date("2024-02-02");
const period = `KV_METADATA {pandas: '{"field_name": "DATE", "numpy_type": "period[D]"}'}`;

test.each([
  ["dates from 1904", workbookOf({ P: [HEADINGS, [day, "A", 1, 0.01], [day, "B", 2, ""]] }, { from1904: true })],
  ["merged dates", workbookOf({ P: [HEADINGS, [day, "A", 1, 0.01], ["", "B", 2, ""]] }, { merged: ["A2:A3"] })],
  [
    "pandas' periods",
    {
      "p.parquet": {
        select: `FROM (VALUES (19755, 'A', 1, 0.01), (19755, 'B', 2, NULL)) AS rows("DATE", SECURITY_ID, s, RETURNS_T1)`,
        more: period,
      },
    },
  ],
  [
    "CRSP's number for no return, and rows in another order",
    "date,PERMNO,s,RETURNS_T1\n20240202,B,2,-66\n20240202,A,1,0.01\n",
  ],
  ["CRSP's letter for no return", "date,PERMNO,s,RETURNS_T1\n20240202,A,1,0.01\n20240202,B,2,C\n"],
])("reads a panel with %s", async (_name, files) => {
  const options = portfolioSchema.parse({ signalColumn: "s" });
  const { days } = await inWorkspace(undefined, async (workspace) =>
    readPanel(workspace, await save(workspace, files), options),
  );
  expect(days).toEqual([
    {
      date: "2024-02-02",
      security: Int32Array.of(0, 1),
      signal: Float64Array.of(1, 2),
      next: Float64Array.of(0.01, Number.NaN),
    },
  ]);
});
