// Our readers, on files that LibreOffice and pandas have just written.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { readDocuments } from "../../client/library/documents.js";
import { readPrices } from "../../lib/backtest/prices/read.js";
import { inWorkspace } from "../../lib/backtest/workspace.js";
import { readUniverse } from "../../lib/input/companies/universe.js";
import { libreOffice, python, skipsLibreOffice, skipsPython, source } from "./tools.js";

const IDS = ["013528", "954E30", "D8442A"];
const TICKERS = { A0A0A0: "ALP", B1B1B1: "BET" };
const DAYS = [
  ["2024-02-15", 10.5, 20],
  ["2024-02-16", 11, 21.25],
  ["2024-02-19", 12, 19],
];
const PRICES = DAYS.flatMap(([date, alpha, beta]) => [
  { date, id: "A0A0A0", price: alpha },
  { date, id: "B1B1B1", price: beta },
]);
const PARAGRAPH =
  "Müller & Söhne idled two lines in March, because its supplier of gearboxes could not fill the order. The office expects the first deliveries in the fifth week of the quarter.";

let cwd = "";
beforeAll(() => {
  cwd = mkdtempSync(join(tmpdir(), "smart-batching-test-"));
});
afterAll(() => rmSync(cwd, { recursive: true, force: true }));

const idsIn = async (name) => (await readUniverse(join(cwd, name), {})).ids;

const pricesIn = (name) =>
  inWorkspace(undefined, async (workspace) => {
    const path = join(cwd, name);
    await readPrices(workspace, { path, options: {}, screen: "test", ids: Object.keys(TICKERS), tickers: TICKERS });
    return workspace.engine.rows("FROM prices ORDER BY date, id");
  });

async function markdownOf(name) {
  const { documents, failed } = await readDocuments(join(cwd, name));
  expect(failed).toEqual([]);
  return documents[0].markdown;
}

describe.skipIf(skipsLibreOffice)("from LibreOffice", () => {
  beforeAll(async () => {
    writeFileSync(join(cwd, "typed-ids.csv"), 'name,id\n"Müller, Söhne",013528\nBeta,954E30\nGamma,D8442A\n');
    writeFileSync(join(cwd, "typed-prices.csv"), `Date,ALP,BET\n${DAYS.join("\n")}\n`);
    await libreOffice(cwd, [
      { open: "typed-ids.csv", save: ["calc-ids.xlsx", "calc-ids.csv"] },
      { open: "typed-prices.csv", type: { B3: "=B2+0.5" }, save: ["calc-prices.xlsx", "calc-prices.csv"] },
      { open: source("memo.fodt"), save: ["memo.docx", "memo.pdf"] },
      { open: source("slides.fodp"), save: ["slides.pptx"] },
    ]);
  });

  test.each(["calc-ids.xlsx", "calc-ids.csv"])("%s has its ids, although Calc took two for numbers", async (name) => {
    const { ids, notes } = await readUniverse(join(cwd, name), {});
    expect(ids).toEqual(IDS);
    expect(notes.join()).toContain("13528 is 013528");
  });

  test.each(["calc-prices.xlsx", "calc-prices.csv"])("%s has its prices, one from a formula", async (name) => {
    expect(await pricesIn(name)).toEqual(PRICES);
  });

  test.each(["memo.docx", "memo.pdf"])("%s has its headings, paragraph and table", async (name) => {
    const markdown = await markdownOf(name);
    expect(markdown).toMatch(/^#+ Plant visit$.*^#+ Output$/ms);
    expect(markdown).toContain(PARAGRAPH);
    expect(markdown).toContain("| North | 1,200 | -8% |\n| South | 950 | 3% |");
  });

  test("slides.pptx has each slide's text under its title", async () => {
    expect(await markdownOf("slides.pptx")).toMatch(
      /# Supply\s+Gearboxes are late & dear\.\s+#+ Outlook\s+A second supplier starts in June\./,
    );
  });
});

describe.skipIf(skipsPython)("from pandas", () => {
  beforeAll(async () => {
    await python(cwd, "write_tables.py");
  });

  test.each(["companies.csv", "companies-utf16.tsv", "companies.xlsx", "companies.json", "companies.jsonl"])(
    "%s has its ids",
    async (name) => expect(await idsIn(name)).toEqual(IDS),
  );

  test.each([
    "wide.csv",
    "german.csv",
    "wide.xlsx",
    "wide.parquet",
    "periods.parquet",
    "tokyo.csv",
    "tokyo.parquet",
    "offset.parquet",
    "levels.csv",
    "levels.xlsx",
    "levels.parquet",
    "long.parquet",
    "partitioned",
  ])("%s has its prices, on the market's own days", async (name) => expect(await pricesIn(name)).toEqual(PRICES));
});
