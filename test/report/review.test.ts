import { expect, test } from "vitest";
import { precisionOf } from "../../lib/report/review/precision.js";
import { workbookOf } from "../../lib/report/sheets/xlsx.js";
import { LABELS } from "../support/labelled.js";
import { plantedScene } from "../support/reported.js";

test.each([
  [8, 10, 0.4902, 0.9433],
  [0, 20, 0, 0.1611],
  [20, 20, 0.8389, 1],
])("%i right of %i has Wilson's interval", (correct, reviewed, low, high) => {
  expect(precisionOf(correct, reviewed)).toMatchObject({ low: expect.closeTo(low, 3), high: expect.closeTo(high, 3) });
});

test("a marked sample gives each label's precision, however a spreadsheet has saved it", async () => {
  const { client, cli, label, path, sheets, write, read } = await plantedScene();
  await expect(client.sampleLabels("test", 5, path("none.xlsx"))).rejects.toThrow("no labels to review");
  await label();
  await client.sampleLabels("test", 3, path("few.xlsx"));
  expect(
    sheets("few.xlsx")
      .Review.slice(1)
      .map((row) => row[2])
      .sort(),
  ).toEqual(["Shortages", "Tariffs", "none"]);
  await expect(client.sampleLabels("test", 3, path("few.xlsx"))).rejects.toThrow("may hold marks");
  await expect(client.readReview("test", path("few.xlsx"))).rejects.toThrow("has no marks");

  expect((await cli(["label", "test", "--review", 50, "--json"])).json).toEqual({ out: "test-review.xlsx", rows: 7 });
  const [header, ...rows] = sheets("test-review.xlsx").Review;
  rows.sort((a, b) => a[2].localeCompare(b[2]));
  /** The rows are one of none, five of shortages and one of tariffs. */
  const marked = (...marks) => [header, ...rows.map((row, index) => [marks[index], ...row.slice(1)])];
  const asCsv = (table) => `Checked on Monday\r\n${table.map((row) => `${row.at(-1)};${row[0] ?? ""}`).join("\r\n")}`;
  const review = (content) => client.readReview("test", path(write("marked", content)));

  const table = marked("", "Y", " yes ", "1", "TRUE", "no", "FALSE");
  const workbook = workbookOf([{ name: "Mine", columns: [{ width: 9 }], rows: table }]);
  for (const content of [workbook, asCsv([...table, table[2]]), Buffer.from(`\uFEFF${asCsv(table)}`, "utf16le")]) {
    expect(await review(content)).toMatchObject({
      labels: [
        { label: "Shortages", labelled: 5, reviewed: 5, correct: 4, precision: 0.8 },
        { label: "Tariffs", reviewed: 1, precision: 0 },
        { label: "Earnings", labelled: 0, precision: null },
        { label: "none", labelled: 1, precision: null },
      ],
      unmarked: 1,
      warnings: [],
    });
  }
  expect((await cli(["label", "test", "--reviewed", "marked"])).stdout).toMatch(/Shortages +5 +5 +4 +80% +38% to 96%/);
  expect((await review(asCsv(marked("x", "x")))).warnings).toEqual([expect.stringContaining("mark them no")]);
  await expect(review(asCsv(marked("yes", "maybe")))).rejects.toThrow('row 4 ("maybe")');
  await expect(review(asCsv([...marked("yes"), marked("no")[1]]))).rejects.toThrow("with the other mark");

  await client.sampleLabels("test", 7, path("sample.csv"));
  expect(read("sample.csv")).toContain(`"'=1+1`);
  const allRight = read("sample.csv").replaceAll("\n,", "\nyes,");
  expect((await review(allRight)).labels[0]).toMatchObject({ reviewed: 5, precision: 1 });
  await label({ labels: LABELS.slice(0, 2) });
  await expect(review(allRight)).rejects.toThrow("the labels or the model have changed");
});
