import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { readWorkbook } from "../../lib/input/xlsx.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { withChunks } from "../../lib/report/counts.js";
import { exposureOf } from "../../lib/report/report.js";
import { workbookOf } from "../../lib/report/sheets/xlsx.js";
import { createStories } from "../../lib/report/stories/table.js";
import { subjectOf } from "../../lib/report/subject.js";
import { HEADLINE, plantedScene, WEEK } from "../support/reported.js";
import { TEXT } from "../support/scene.js";
import { MARKUP } from "../support/served.js";
import { cloudLocation } from "../support/servers.js";

const scoresIn = ({ companies }, ids) =>
  ids
    .map((id) => companies.find(({ entity_id }) => entity_id === id))
    .map(({ coverage, scores }) => [coverage, ...scores]);

test("a report counts distinct stories by search text, and by label once there are labels", async () => {
  const { client, path, ids, label, sheets, read, open } = await plantedScene();
  const byText = await client.report("test", path("text.html"));
  expect(byText).toMatchObject({ by: "text", columns: [TEXT], stories: 5, is_sample: false });
  expect(scoresIn(byText, ids)).toEqual([
    ["full", 3],
    ["full", 1],
    ["full", 1],
    ["full", 0],
  ]);

  await label();
  const byLabel = await client.report("test", path("report.xlsx"));
  expect(byLabel).toMatchObject({ columns: ["Shortages", "Tariffs", "Earnings"], stories: 4, warnings: [] });
  expect(scoresIn(byLabel, ids)).toEqual([
    ["full", 2, 1, 0],
    ["full", 1, 0, 0],
    ["full", 0, 0, 0],
    ["full", 0, 0, 0],
  ]);
  const book = sheets("report.xlsx");
  expect(book["Heat map"][1].slice(0, 5)).toEqual([byLabel.companies[0].entity_name, "3", "2", "1", "0"]);
  expect(book.Trend.slice(1).map((row) => row[2])).toEqual(["0", "1", "1", "1", "0"]);
  for (const name of ["Sectors", "Industries", "Countries"])
    expect(book[name].slice(1).reduce((total, row) => total + Number(row[1]), 0)).toBe(4);
  expect(book.Evidence).toHaveLength(5);
  const copied = book.Evidence.find((row) => row[book.Evidence[0].indexOf("Later copies")] === "2");
  expect(copied).toEqual(expect.arrayContaining(["Shortages", HEADLINE.replace("\u0007", " ")]));

  // A copy of a story from before the range is no news in it.
  const later = await client.report("test", path("later.html"), { startDate: "2024-03-06" });
  expect(scoresIn(later, ids)[0]).toEqual(["full", 1, 1, 0]);
  expect(read("later.html")).toMatch(/<mark>[^<]*import tariffs to hurt &#60;script/);
  expect(read("later.html")).not.toContain(MARKUP);

  const screen = new ScreenFolder(await open().openLake(), "test");
  const subject = await subjectOf(screen, {});
  const cut = await exposureOf(subject, {}, 3);
  expect(new Set(cut.evidence.map(({ entity_id, subtheme }) => entity_id + subtheme)).size).toBe(3);
  expect(cut.warnings.join()).toMatch(/no scores by sector.*cut to 3 of 4/);
  const storiesInParts = (size) =>
    withChunks(screen, async (engine) => {
      await createStories(engine, "chunk_entities", size);
      return engine.rows("FROM stories ORDER BY ALL");
    });
  expect(await storiesInParts(2)).toEqual(await storiesInParts(100));
});

test("what was not fetched or labelled is no zero, and a sample says that it is one", async () => {
  const { client, path, ids, label, run, sheets } = await plantedScene();
  await label({ endDate: "2024-03-06" });
  const unlabelled = await client.report("test", path("report.xlsx"));
  expect(scoresIn(unlabelled, ids)).toEqual([
    ["partial", 1, 1, 0],
    ["full", 1, 0, 0],
    ["none", null, null, null],
    ["full", 0, 0, 0],
  ]);
  expect(unlabelled.warnings).toEqual([expect.stringContaining("3 of 7 pairs")]);
  expect(
    sheets("report.xlsx")
      ["Heat map"].slice(1)
      .map((row) => row[4]),
  ).toEqual(["0+", "0", "0", "n/c"]);
  expect(
    sheets("report.xlsx")
      .Trend.slice(1)
      .map((row) => row[1]),
  ).toEqual(["0", "1", "2", "n/c", "n/c"]);

  await run({ ...WEEK, name: "grown", universe: ids.slice(0, 3), chunkPercentage: 0.5 });
  await run({ name: "grown", startDate: "2024-03-10", endDate: "2024-03-10" });
  const week = await client.report("grown", path("week.xlsx"), WEEK);
  expect(scoresIn(week, ids).map(([coverage]) => coverage)).toEqual(["full", "full", "full", "none"]);
  expect(week.warnings.join()).toMatch(/rests on a sample: as little as 50%.*1 of 4 companies/);
  expect(sheets("week.xlsx")["Heat map"][1]).toContain("Sample");
  const weekend = await client.report("grown", path("weekend.xlsx"), { startDate: "2024-03-09" });
  expect(weekend).toMatchObject({ is_sample: false, stories: 0 });
  expect(
    sheets("weekend.xlsx")
      .Trend.slice(1)
      .map((row) => row[1]),
  ).toEqual(["n/c", "0"]);

  const refused = (...args) => expect(client.report(...args)).rejects;
  await refused("test", path("report.pdf")).toThrow(".xlsx or .html");
  await refused("grown", path("x.html"), { by: "label" }).toThrow("has no labels yet");
  await refused("test", path("x.html"), { startDate: "2025-01-01" }).toThrow("runs from 2024-03-04 to 2024-03-08");
});

test("a label's signal counts a story on its first day, and is null where a chunk has no label", async () => {
  // On S3, so that both back ends are tried.
  const { cli, client, label, path, read, ids, write } = await plantedScene({ location: await cloudLocation() });
  await label({ endDate: "2024-03-07" });
  expect(await client.report("test", path("report.xlsx"))).toMatchObject({ stories: 4 });
  expect(await client.sampleLabels("test", 3, path("sample.xlsx"))).toMatchObject({ rows: 3 });
  const { code, stderr } = await cli(["signal", "test", "--label", "shortages", "--out", "signal.jsonl"]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("no label yet, so the signal is null in 1 of its rows")]);
  const rows = read("signal.jsonl").trim().split("\n").map(JSON.parse);
  const column = (name, id) => rows.filter(({ entity_id }) => entity_id === id).map((row) => row[name]);
  expect(column("chunk_count", ids[0])).toEqual([null, 1, 1, 2, 0]);
  expect(column("story_count", ids[0])).toEqual([null, 1, 0, 1, 0]);
  expect(column("story_count", ids[2])).toEqual([null, 0, 0, 0, null]);

  write(
    "prices.csv",
    `date,${ids[0]}\n${[100, 100, 110, 55, 66].map((price, day) => `2024-03-0${day + 4},${price}`).join("\n")}\n`,
  );
  const backtest = (name) =>
    cli(["backtest", "test", "--prices", "prices.csv", "--signal-column", "story_count", "--label", name, "--json"]);
  expect((await backtest("Shortages")).json.daily.slice(0, 3).map((day) => day.return)).toEqual(
    [0.1, 0, 0.2].map((value) => expect.closeTo(value)),
  );
  expect(await backtest("Floods")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"Shortages", "Tariffs", "Earnings"'),
  });
});

test("a workbook's text stays text, and says where it is cut", () => {
  const texts = ["=SUM(A1)", "007411", "a\u0000b\uFFFF", "\uD83D", "</t>&amp;", "😀".repeat(20_000)];
  const bytes = workbookOf([{ name: "One", columns: [{ width: 10 }], rows: texts.map((text) => [text]) }]);
  const cells = readWorkbook(bytes, "one")[0].rows.map(({ cells }) => cells[0]);
  expect(cells).toEqual(["=SUM(A1)", "007411", "a b ", "\uFFFD", "</t>&amp;", expect.stringMatching(/\[cut: .*\]$/)]);
  expect(cells[5]).toHaveLength(32_767);
  expect(String(Buffer.from(unzipSync(bytes)["xl/worksheets/sheet1.xml"]))).not.toMatch(/<[fv]>/);
});
