// Our workbooks, opened by programs that share no code with our writer or reader.
import { expect, test } from "vitest";
import { plantedScene } from "../support/reported.js";
import { MARKUP } from "../support/served.js";
import { libreOffice, python, skipsLibreOffice, skipsPython } from "./tools.js";

const column = ({ rows: [headings, ...rows] }, heading) => rows.map((row) => row[headings.indexOf(heading)]);

function expectReport(book, names) {
  const { "Heat map": heatMap, Trend: trend, Evidence: evidence } = book;
  expect(Object.keys(book)).toEqual(["Summary", "Heat map", "Sectors", "Industries", "Countries", "Trend", "Evidence"]);
  expect(Object.values(book).flatMap(({ formulas }) => formulas)).toEqual([]);

  expect(heatMap.rows.slice(0, 3).map((row) => row.slice(0, 5))).toEqual([
    ["Company", "All stories", "Shortages", "Tariffs", "Earnings"],
    [names[0], 3, 2, 1, 0],
    [names[1], 1, 1, 0, 0],
  ]);
  const linkedRow = Number(/^Evidence!A(\d+)$/.exec(heatMap.links.D2)[1]);
  expect(evidence.rows[linkedRow - 1].slice(0, 3)).toEqual([names[0], "Tariffs", "2024-03-06T00:00:00"]);

  expect(column(trend, "Day")).toEqual([4, 5, 6, 7, 8].map((day) => `2024-03-0${day}T00:00:00`));
  expect(column(trend, "All stories")).toEqual([0, 1, 2, 1, 0]);
  expect(trend.charts).toBe(1);
  expect(column(evidence, "Later copies").sort()).toEqual([0, 0, 0, 2]);
}

test.skipIf(skipsLibreOffice || skipsPython)("a report and a review sheet survive other programs", async () => {
  const { client, label, cwd, path, simulator } = await plantedScene();
  const names = simulator.companies.map(({ name }) => name);
  await label();
  await client.report("test", path("report.xlsx"));
  await client.sampleLabels("test", 7, path("review.xlsx"));

  const [report, review] = JSON.parse(await python(cwd, "read_workbooks.py", "report.xlsx", "review.xlsx"));
  expectReport(report, names);
  expect(report["Heat map"].frozen).toBe("B2");
  const labels = column(review.Review, "Label");
  expect(labels.toSorted()).toEqual([...Array(5).fill("Shortages"), "Tariffs", "none"]);
  expect(review.Review).toMatchObject({ formulas: [], choices: ['"yes,no"'] });

  const marks = labels.map((name, index) => [`A${index + 2}`, name === "Shortages" ? "TRUE" : "no"]);
  await libreOffice(cwd, [
    { open: "report.xlsx", save: ["resaved.xlsx"] },
    { open: "review.xlsx", type: Object.fromEntries(marks), save: ["calc.xlsx", "calc.csv"] },
  ]);
  const [resaved] = JSON.parse(await python(cwd, "read_workbooks.py", "resaved.xlsx"));
  expectReport(resaved, names);
  expect(column(resaved.Evidence, "Headline")).toContain(`=1+1 _x0041_  ${MARKUP}`);

  await python(cwd, "mark_review.py");
  for (const name of ["calc.xlsx", "calc.csv", "booleans.xlsx", "booleans.csv", "numbers.csv"]) {
    expect.soft((await client.readReview("test", path(name))).labels.slice(0, 2), name).toMatchObject([
      { label: "Shortages", reviewed: 5, correct: 5 },
      { label: "Tariffs", reviewed: 1, correct: 0 },
    ]);
  }
});
