import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { portfolioSchema, signalSchema } from "../../lib/backtest/options.js";
import { simulate } from "../../lib/backtest/portfolio.js";
import { Matcher } from "../../lib/backtest/prices/matching.js";
import { screenPanel } from "../../lib/backtest/screen-panel.js";
import { inWorkspace } from "../../lib/backtest/workspace.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { inventedPrices } from "../../simulator/prices.js";
import { scene } from "../support/scene.js";

const near = (...values) => values.map((value) => (value === null ? null : expect.closeTo(value, 10)));
const linesOf = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

/** One company with five chunks, fetched by two texts. New York's clocks change on 2024-03-10. */
async function planted() {
  const given = await scene({ chunks: 0, companies: 3 });
  const times = ["07T20:59:59", "07T21:00:00", "09T12:00:00", "11T19:59:59", "11T20:00:00"];
  given.simulator.add(times.map((time) => ({ timestamp: `2024-03-${time}Z`, companies: [given.ids[0]] })));
  await given.run({ startDate: "2024-03-05", endDate: "2024-03-13", text: ["one", "two"] });
  const signal = async (...flags) => {
    const { code, stderr } = await given.cli(["signal", "test", "--out", "signal.jsonl", ...flags]);
    const beyond = flags.includes("--end-date");
    expect([code, stderr]).toEqual([0, beyond ? expect.stringContaining("null in 3 of its rows") : ""]);
    const rows = linesOf(given.read("signal.jsonl"));
    return (name, id = given.ids[0]) => rows.filter(({ entity_id }) => entity_id === id).map((row) => row[name]);
  };
  return { ...given, signal };
}

test("a chunk counts once, from the first close after it, and a day that is not covered is null", async () => {
  const { signal, sql, write, ids } = await planted();
  const column = await signal("--end-date", "2024-03-14");
  expect(column("date").map((date) => date.slice(8))).toEqual(["05", "06", "07", "08", "11", "12", "13", "14"]);
  expect(column("chunk_count")).toEqual([null, 0, 1, 1, 2, 1, 0, null]);
  expect(column("chunk_count", ids[1])).toEqual([null, 0, 0, 0, 0, 0, 0, null]);
  expect(column("abnormal_volume")).toEqual(
    near(null, null, ...[2, 2 / 1.5, 3 / (5 / 3), 1, 1 / 2].map(Math.log), null),
  );
  const [a, b, c, d, e] = await sql(
    "SELECT max(chunk_sentiment) AS s, max(chunk_relevance) AS r FROM chunks GROUP BY timestamp ORDER BY timestamp",
  );
  expect(column("mean_sentiment")).toEqual(near(null, null, a.s, b.s, (c.s + d.s) / 2, e.s, null, null));
  expect(column("weighted_sentiment")[4]).toBeCloseTo((c.s * c.r + d.s * d.r) / (c.r + d.r), 10);

  expect((await signal("--time-zone", "Asia/Tokyo", "--close-time", "15:00"))("chunk_count")).toEqual([
    null,
    0,
    0,
    2,
    1,
    2,
    0,
  ]);
  expect((await signal("--calendar", write("days.csv", "date\n2024-03-07\n2024-03-11\n")))("chunk_count")).toEqual([
    null,
    0,
    1,
    3,
    1,
    0,
  ]);
  // The shortest half-life starts its sums afresh within these days.
  for (const halfLife of [0.1, 2]) {
    let average = 0;
    const kept = 0.5 ** (1 / halfLife);
    const expected = column("mean_sentiment")
      .slice(1, -1)
      .map((value) => {
        average = kept * average + (1 - kept) * (value ?? 0);
        return average;
      });
    expect((await signal("--half-life", halfLife))("mean_sentiment")).toEqual(near(null, ...expected));
  }
});

test("a company that was added later is null before its days, and a sample is warned of", async () => {
  const { run, cli, read, write, ids } = await scene({ chunks: 300, companies: 3 });
  await run({ universe: ids.slice(0, 2), startDate: "2024-03-04", endDate: "2024-03-08" });
  await run({ startDate: "2024-03-07", endDate: "2024-03-08", chunkPercentage: 0.5 });
  const { stderr } = await cli(["signal", "test", "--out", "s.jsonl"]);
  expect(stderr).toContain("knowledge of later days");
  expect(stderr).toContain("null in 4 of its rows (1 of the companies, on 4 of the days)");
  expect(stderr).toContain("smart-batching backfill test --start-date 2024-03-04 --end-date 2024-03-06");
  write("prices.csv", inventedPrices(ids, "2024-03-04", "2024-03-08"));
  expect((await cli(["backtest", "test", "--prices", "prices.csv"])).stderr).toContain("null in 4 of its rows");
  const covered = (id) =>
    linesOf(read("s.jsonl")).flatMap((row) =>
      row.entity_id === id && row.chunk_count !== null ? row.date.slice(8) : [],
    );
  expect([covered(ids[0]), covered(ids[2])]).toEqual([["05", "06", "07", "08"], ["08"]]);
});

test("prices in long or wide form give the same returns, and companies without any are listed", async () => {
  const { cli, write, ids, runArgs } = await planted();
  write("universe.csv", `id,ticker\n${ids[0]},ORV\n${ids[1]},\n${ids[2]},GONE\n`);
  await cli(runArgs("--in-process", "--start-date", "2024-03-05", "--end-date", "2024-03-13"));
  // The market is closed on the 8th, and the company does not trade on the 12th.
  const quotes = [
    ["06", 50],
    ["07", 100],
    ["11", 110],
    ["12", ""],
    ["13", 99],
    ["14", 90],
  ];
  const wide = `,orv,${ids[1]}\n${quotes.map(([day, price]) => `2024-03-${day},${price},7\n`).join("")}`;
  const long = `Date;Symbol;Close;Adj Close\n${quotes.map(([day, price]) => `${day}.03.2024;ORV;1;${price}\n${day}.03.2024;${ids[1]};1;7,0\n`).join("")}`;
  const others = Array.from({ length: 1200 }, (_, column) => `T${column}`);
  const wider = wide.replace(/^([^,\n]*),/gm, (_, date) => `${date},${others.map((name) => (date ? 5 : name))},`);
  for (const content of [wide, long, wider]) {
    const flags = ["--signal-column", "chunk_count", "--rebalance", "W", "--start-date", "2024-03-07", "--json"];
    const { json, stderr } = await cli(["backtest", "test", "--prices", write("prices.csv", content), ...flags]);
    expect(json.daily.map((row) => row.return)).toEqual(near(0.1, 0, -0.1, 90 / 99 - 1));
    expect(json.unmatched).toEqual([{ entity_id: ids[2], ticker: "GONE", reason: "it has no prices" }]);
    expect(stderr).toContain("GONE");
  }
  const refusal = async (content) => (await cli(["backtest", "test", "--prices", write("prices.csv", content)])).stderr;
  expect(await refusal(`${wide}2024-03-06,51,\n`)).toContain("repeated prices for orv on 2024-03-06");
  expect(await refusal(wide.replace("110", "-0.1"))).toContain("above 0, not returns");
  expect(await refusal(wide.replaceAll("2024", "2023"))).toContain("covers none of those days");
});

test("a company is matched by its id, even a damaged one, or by a ticker that is its alone", () => {
  const tickers = { AAAAA1: "BRK.B", AAAAA2: "X", AAAAA3: "X", AAAAA4: "Y" };
  const series = ["13528", "brk-b", "X", "Y UN", "XNYS:Y"].map((label) => ({ name: label, label }));
  const { matched, unmatched } = new Matcher(["013528", ...Object.keys(tickers)], tickers).assign(series);
  expect(Object.fromEntries([...matched].map(([name, { id }]) => [id, name]))).toEqual({
    "013528": "13528",
    AAAAA1: "brk-b",
  });
  expect(unmatched.map(({ entity_id }) => entity_id)).toEqual(["AAAAA2", "AAAAA3", "AAAAA4"]);
});

test("changing chunks and prices after a day changes no signal or weight up to that day", async () => {
  const { run, open, write, cwd, ids, simulator } = await scene({ chunks: 400, companies: 8 });
  await run();
  const screen = new ScreenFolder(await open().openLake(), "test");
  const [header, ...quotes] = inventedPrices(ids, simulator.startDate, simulator.endDate).trim().split("\n");

  const outcome = (given, day, seed) => {
    const options = portfolioSchema.extend(signalSchema.shape).parse(given);
    const change = (row, line) =>
      row
        .split(",")
        .map((cell, column) =>
          column === 0 ? cell : (seed + line + column) % 3 ? cell * (1 + ((seed + column) % 7) / 50) : "",
        );
    write(
      "prices.csv",
      [header, ...quotes.map((row, line) => (seed && row.slice(0, 10) > day ? change(row, line) : row))].join("\n"),
    );
    return inWorkspace(screen, async (workspace) => {
      const { engine } = workspace;
      // Of the chunks from that day's close on, some go, and the others change their time, tone and relevance.
      const isLate = `${seed} > 0 AND timestamp >= '${day} 16:00:00 America/New_York'::TIMESTAMPTZ`;
      await engine.run(`CREATE TABLE changed AS FROM chunk_entities WHERE NOT (${isLate}) UNION ALL
        SELECT * REPLACE (timestamp + INTERVAL (${seed} % 50) HOUR AS timestamp, -chunk_sentiment AS chunk_sentiment, 1 - chunk_relevance AS chunk_relevance)
        FROM chunk_entities WHERE ${isLate} AND hash(doc_id, ${seed}) % 3 > 0;
        CREATE OR REPLACE VIEW chunk_entities AS FROM changed`);
      const panel = await screenPanel(workspace, { screen, prices: `${cwd}/prices.csv`, tickers: {}, options });
      const weights = [];
      simulate(panel, options, (date, held) => weights.push({ date, held: [...held] }));
      const rows = [...(await engine.rows("FROM signals ORDER BY ALL")), ...weights];
      return { before: rows.filter(({ date }) => date <= day), after: rows.filter(({ date }) => date > day) };
    });
  };
  const options = fc.record({
    signalColumn: fc.constantFrom("weighted_sentiment", "mean_sentiment", "abnormal_volume", "chunk_count"),
    halfLife: fc.constantFrom(undefined, 0.2, 5),
    rebalance: fc.constantFrom("D", "W", "MS"),
    zScore: fc.boolean(),
    costBps: fc.constantFrom(0, 10),
  });
  const days = fc.constantFrom(...quotes.slice(3, -4).map((row) => row.slice(0, 10)));
  const holds = async (given, day, seed) => {
    const [original, changed] = [await outcome(given, day, 0), await outcome(given, day, seed)];
    expect(changed.before).toEqual(
      original.before.map((row) => (row.held ? { ...row, held: near(...row.held) } : row)),
    );
    expect(changed.after).not.toEqual(original.after);
  };
  await fc.assert(fc.asyncProperty(options, days, fc.integer({ min: 1, max: 1000 }), holds), { seed: 1, numRuns: 15 });
});

test("the manual leads from the demo to a report", async () => {
  const { cli, read } = await scene({ chunks: 10 });
  const commands = /```sh\n(.*?)```/s.exec(readFileSync("docs/backtests.md", "utf8"))[1].trim().split("\n");
  for (const command of commands) {
    const args = command.split(" ").slice(1);
    expect(await cli(args[0] === "demo" ? [...args, "--in-process"] : args)).toMatchObject({ code: 0 });
  }
  expect(read("report.html")).toMatch(/is invented.*information_ratio<td>-?\d.*<svg/s);
});
