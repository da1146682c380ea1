import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { backtestPortfolio } from "../../client/library/index.js";
import { portfolioSchema } from "../../lib/backtest/options.js";
import { ranksOf } from "../../lib/backtest/ranks.js";
import { targetWeights } from "../../lib/backtest/weights.js";
import { readDates } from "../../lib/input/dates.js";
import { Engine, literal } from "../../lib/lake/sql/engine.js";
import { Scratch } from "../../lib/storage/scratch.js";
import { arrowZone } from "../real-programs/arrow-note.js";
import { command, folder } from "../support/scene.js";

const near = (...values) => values.map((value) => expect.closeTo(value, 12));
const panelOf = (days) =>
  Object.entries(days).flatMap(([DATE, rows]) =>
    Object.entries(rows).map(([SECURITY_ID, [s, RETURNS_T1]]) => ({ DATE, SECURITY_ID, RETURNS_T1, s })),
  );
const backtest = (days, options = {}) => backtestPortfolio(panelOf(days), { signalColumn: "s", ...options });
const column = ({ daily }, name) => daily.map((row) => row[name]);
const weightsOf = (signals, options) => [
  ...targetWeights({ date: "2024-01-02", signal: Float64Array.from(signals) }, portfolioSchema.parse(options)),
];

const DAYS = {
  "2024-01-30": { A: [3, 0.1], B: [1, -0.1], C: [-2, -0.05] },
  "2024-01-31": { A: [1, -0.2], B: [1, 0.1], C: [-1, 0.1] },
  "2024-02-01": { A: [-1, 0.02], B: [null, 0.05], C: [4, 0.04] },
  "2024-02-02": { A: [1, null], B: [1, null], C: [-1, null] },
};

test("daily rebalancing, worked out in full", async () => {
  const result = await backtest(DAYS);
  // Weights: (0.75, 0.25, -1), (0.5, 0.5, -1), (-1, 0, 1).
  expect(column(result, "return")).toEqual(near(0.075 - 0.025 + 0.05, -0.1 + 0.05 - 0.1, -0.02 + 0.04));
  // They drift to (0.825, 0.225, -0.95) / 1.1, and to (0.4, 0.55, -1.1) / 0.85.
  const traded = [2, (0.275 + 0.325 + 0.15) / 1.1, (1.25 + 0.55 + 1.95) / 0.85];
  expect(column(result, "turnover")).toEqual(near(...traded.map((value) => value / 2)));
  const logs = [1.1, 0.85, 1.02].map(Math.log);
  const mean = Math.log(1.1 * 0.85 * 1.02) / 3;
  const volatility = Math.sqrt((252 * logs.reduce((total, value) => total + (value - mean) ** 2, 0)) / 2);
  const { annual_return, annual_volatility, information_ratio, max_drawdown, turnover, average_positions } = result;
  expect([annual_return, annual_volatility, information_ratio, max_drawdown, turnover, average_positions]).toEqual(
    near(252 * mean, volatility, (252 * mean) / volatility, 0.15, (traded[0] + traded[1] + traded[2]) / 6, 8 / 3),
  );
  // The ranks correlate by 0.5 and -0.5, and the third day has too few.
  expect([result.rank_correlation, result.rank_correlation_t]).toEqual(near(0, 0));
});

test("monthly weights drift, and costs are paid on what is traded", async () => {
  expect(column(await backtest(DAYS, { rebalance: "MS" }), "return")).toEqual(
    near(0.1, (-0.165 + 0.0225 - 0.095) / 1.1, 0.02),
  );
  const costly = await backtest(DAYS, {
    costBps: 10,
    longExposure: 0.5,
    shortExposure: 0,
    startDate: "2024-01-31",
    endDate: "2024-01-31",
  });
  expect(column(costly, "return")).toEqual(near(-0.05 + 0.025 - 0.0005));
});

test.each([
  ["W", "2023-12-29 2024-01-02 2024-01-08 2024-02-01 2024-04-01 2024-07-01 2025-01-02"],
  ["MS", "2023-12-29 2024-01-02 2024-02-01 2024-04-01 2024-07-01 2025-01-02"],
  ["QS", "2023-12-29 2024-01-02 2024-04-01 2024-07-01 2025-01-02"],
  ["6MS", "2023-12-29 2024-01-02 2024-07-01 2025-01-02"],
  ["YS", "2023-12-29 2024-01-02 2025-01-02"],
])("%s trades on the first day of each period", async (rebalance, expected) => {
  const dates = "2023-12-29 2024-01-02 2024-01-07 2024-01-08 2024-02-01 2024-04-01 2024-07-01 2025-01-02".split(" ");
  const { daily } = await backtest(
    Object.fromEntries(dates.map((date, day) => [date, { A: [day + 1, 0], B: [1, 0] }])),
    { rebalance },
  );
  expect(daily.flatMap(({ date, turnover }) => (turnover > 0 ? date : [])).join(" ")).toBe(expected);
});

test("a security that stops trading is still bought, keeps its last value, and is sold at the next rebalance", async () => {
  const result = await backtest(
    { "2024-01-30": { A: [1, 0.1], B: [1, null] }, "2024-01-31": { A: [1, 0.1] }, "2024-02-01": { A: [1, 0.1] } },
    { rebalance: "MS", shortExposure: 0 },
  );
  expect(column(result, "return")).toEqual(near(0.05, 0.055 / 1.05, 0.1));
  expect([column(result, "positions"), result.warnings]).toEqual([[2, 2, 1], [expect.stringContaining("such as B")]]);
});

test("rank correlation and quintiles", async () => {
  const day = (...returns) => Object.fromEntries(returns.map((value, index) => [`S${index}`, [index, value / 100]]));
  const result = await backtest({ "2024-01-02": day(1, 2, 3, 4, 5), "2024-01-03": day(2, 1, 3, 5, 4) });
  expect([result.rank_correlation, result.rank_correlation_t]).toEqual(near(0.9, 9));
  expect(result.quintiles.map((row) => row.mean_daily_return)).toEqual(near(0.015, 0.015, 0.03, 0.045, 0.045));
});

test("ranks agree with counting, also for values that differ only in their last bits", () => {
  const value = fc.oneof(
    fc.double({ noNaN: true }),
    fc.integer({ min: -3, max: 3 }).map((step) => 1 + step * 1e-15),
    fc.constantFrom(0, -0),
  );
  const agrees = (values) => {
    const counted = values.map(
      (own) => values.filter((other) => other < own).length + values.filter((other) => other === own).length / 2,
    );
    expect([...ranksOf(Float64Array.from(values))]).toEqual(counted);
  };
  fc.assert(fc.property(fc.array(value, { maxLength: 60, size: "max" }), agrees), { seed: 1 });
});

test("a cap's excess is spread pro rata, again and again, and a z-score centres the signals", () => {
  expect(weightsOf([10, 6, 3, 1, -1], { cap: 0.35, shortExposure: 0.2 })).toEqual(near(0.35, 0.35, 0.225, 0.075, -0.2));
  expect(() => weightsOf([1, 2], { cap: 0.4 })).toThrow(
    "cannot be met on 2024-01-02: 2 long positions hold at most 0.8",
  );
  expect(weightsOf([1, 2, 6, Number.NaN], { zScore: true })).toEqual(near(-2 / 3, -1 / 3, 1, 0));
  expect(weightsOf([0.1, 0.1, 0.1], { zScore: true })).toEqual([0, 0, 0]);
  const holds = (signals, slack) => {
    const cap = Math.min(1, slack / signals.length);
    const weights = weightsOf(signals, { cap });
    expect(weights.reduce((a, b) => a + b)).toBeCloseTo(1, 9);
    expect(Math.max(...weights)).toBeLessThanOrEqual(cap + 1e-12);
  };
  fc.assert(
    fc.property(
      fc.array(fc.double({ min: 1e-6, max: 1e3, noNaN: true }), { minLength: 1 }),
      fc.constantFrom(1, 1.1, 3),
      holds,
    ),
    { seed: 1 },
  );
});

test.each([
  "2024-01-31",
  "2024/1/31 00:00:00+09:00",
  "20240131",
  "31.01.2024",
  "1/31/24 4:00 PM",
  "31-Jan-24",
  "Wed, January 31st, 2024",
  "45322",
  "1706659200000",
])("%s is a date", (text) => {
  expect(readDates([text], "file")).toEqual(["2024-01-31"]);
});

const CLEAN =
  "DATE,SECURITY_ID,RETURNS_T0,RETURNS_T1,s\n2024-01-02,NA,,0.015,1500.5\n2024-01-02,007,,-0.02,-2\n2024-01-15,NA,0.015,0.01,-1\n2024-01-15,007,-0.02,0.03,1\n";

function fromFile(content, options = {}) {
  const path = join(folder(), "panel [1].csv");
  writeFileSync(path, content);
  return backtestPortfolio(path, { signalColumn: "s", ...options });
}

test("a panel as people save it gives the same result, also when it is large enough to be streamed", async () => {
  const german =
    "Export\r\n\r\nDatum;Security ID;returns_t1;S\r\n02.01.2024;NA;1,5%;1.500,5\r\n02.01.2024;007;(0,02);−2\r\n15.01.2024;NA;0,01;-1\r\n15.01.2024;007;0,03;1\r\n15.01.2024;X;#N/A;\r\n";
  const padding = Array.from({ length: 200_000 }, (_, row) => `15.01.2024;empty${row};;\r\n`).join("");
  for (const content of [
    CLEAN,
    german,
    Buffer.from(`\uFEFF${german}Source: us\r\n`, "utf16le"),
    german + padding,
    CLEAN.replace("1500.5", '"1,500.5"'),
  ]) {
    expect(column(await fromFile(content), "return")).toEqual(near(0.035, 0.02));
  }
});

test.each([
  [
    CLEAN.replaceAll("2024-01-02", "01/02/2024").replaceAll("2024-01-15", "01/03/2024"),
    /day-first or month-first.*--date-order/,
  ],
  [CLEAN.replaceAll("2024-01-15", "2024-02-30"), /"2024-02-30" where a date should be/],
  [`${CLEAN}15 Jan 2024,NA,0,0,1\n`, /repeated rows for NA on 2024-01-15/],
  [CLEAN.replace(",,-0.02", ",,-2"), /look like percentages: 007 has -2 on 2024-01-02/],
  [
    CLEAN + Array.from({ length: 30 }, (_, row) => `2024-01-15,S${row},,0.6,1\n`).join(""),
    /look like percentages: most/,
  ],
  [CLEAN.replace("1500.5", "high"), /"high" for NA on 2024-01-02, where a number should be/],
  [CLEAN.replace("1500.5", '"1,5"'), /decimal point \(0.015\) and with a decimal comma \(1,5\)/],
  [CLEAN.replace("1500.5", "1,5"), /Line 2 .* more cells/],
  [CLEAN.replace("1500.5", "inf"), /infinite value for NA/],
  [CLEAN.replace("RETURNS_T1", "next"), /no column RETURNS_T1. Its columns are: DATE, SECURITY_ID/],
  ["PAR1 and no more", /cannot be read/],
  ["", /no row of headings/],
])("bad panel %# is refused with its cause", async (content, message) => {
  await expect(fromFile(content)).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});

test("a Parquet file's dates are those of the zone that it names", async () => {
  const path = join(folder(), "panel.parquet");
  const row = `SELECT TIMESTAMPTZ '2024-01-04 00:00:00+09' AS "DATE", 7203 AS SECURITY_ID, 0.01 AS RETURNS_T1, 1 AS s`;
  await Engine.use({ scratch: new Scratch(folder()) }, (engine) =>
    engine.run(`COPY (${row}) TO ${literal(path)} (${arrowZone("Asia/Tokyo")})`),
  );
  expect((await backtestPortfolio(path, { signalColumn: "s" })).daily).toMatchObject([
    { date: "2024-01-04", return: 0.01 },
  ]);
});

test("the command refuses a negative exposure, and keeps a column's name as text in its report", async () => {
  const cwd = folder();
  const name = "<script>'\"";
  writeFileSync(join(cwd, "panel.csv"), CLEAN.replace(",s\n", `,"${name.replace('"', '""')}"\n`));
  const cli = (...args) => command(["backtest", "--input", "panel.csv", "--signal-column", name, ...args], { cwd });
  expect(await cli("--short-exposure", "-1")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("positive too"),
  });
  expect((await cli("--report", "r.html", "--weights", "w.csv")).stdout).toMatch(/max_drawdown +0.00%/);
  const read = (file) => readFileSync(join(cwd, file), "utf8");
  expect([read("r.html").match(/<svg/g).length, read("r.html").includes("<script")]).toEqual([3, false]);
  expect(read("w.csv")).toContain("2024-01-02,007,-1.0\n2024-01-02,NA,1.0\n");
});
