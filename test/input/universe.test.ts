import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readScreenFile } from "../../client/options/settings.js";
import { idsShownAs } from "../../lib/input/companies/entity-ids.js";
import { formatUniverse, readUniverse } from "../../lib/input/companies/universe.js";
import { folder, scene } from "../support/scene.js";
import { workbookOf } from "../support/workbook.js";

const IDS = ["013528", "954E30", "D8442A"];

function saved(content) {
  const path = join(folder(), "file");
  writeFileSync(path, content);
  return path;
}
const read = (content, options = {}) => readUniverse(saved(content), options);

const workbook = (...sheets) => workbookOf(Object.fromEntries(sheets.map((rows, n) => [`S${n}`, rows])));

test.each([
  ["a plain list", "013528\n954E30\nD8442A"],
  ["one line", "013528, 954e30 , d8442a\n"],
  ["a six-letter header", "entity\r013528\r954E30\r\rD8442A\r"],
  ["an unknown header", "Kennung;Firma\n013528;Müller\n954E30;B\nD8442A;C\n"],
  ["no header, with the id last", "Acme Inc.|013528\nBeta|954E30\nGamma|D8442A\n"],
  [
    "titles, row numbers and a total",
    "Holdings\nAs of 202401\n\nid,Name,RP_ENTITY_ID\n1,A,013528\n2,B,954E30\n3,C,D8442A\n,,Total: 3\n",
  ],
  ["tickers beside the ids", "ticker\travenpack_id\nABCDEF\t013528\nFACADE\t954E30\nBEEFED\tD8442A\n"],
  ["Excel's text guards", 'sep=;\nid;name\n="013528";A\n\'954E30;B\n"D8442A";"C; D"\n'],
  ["UTF-16 without a mark", Buffer.from("id\r\n013528\r\n954E30\r\nD8442A\r\n", "utf16le")],
  ["Windows-1252", Buffer.from("id,name\n013528,Société\n954E30,B\nD8442A,C\n", "latin1")],
  ["numbers from a spreadsheet", "id;name\n13528;A\n9,54E+32;B\nD8442A;C\n"],
  ["a damaged first row without a header", "13528\n9.54E+32\nD8442A\n"],
  ["JSON with bare numbers", '```json\n{"companies": [13528, 954E30, "D8442A"]}\n```'],
  ["JSON Lines", '{"entity_id":"013528"}\n{"entity_id":"954E30"}\n{"entity_id":"D8442A"}\n'],
  [
    "a workbook",
    workbook([["Notes"]], [["My list"], ["name", "id"], ["A &amp; B", 13_528], ["C", 9.54e32], ["D", "D8442A"]]),
  ],
])("reads %s", async (_name, content) => {
  expect((await read(content)).ids).toEqual(IDS);
});

test("every repair and every skipped row is reported", async () => {
  expect(await read("id,name\n13528,A\n013528,A again\n,Nameless\n")).toMatchObject({
    notes: [expect.stringContaining("row 2: 13528 is 013528")],
    skipped: [
      { row: 3, reason: "repeats row 2" },
      { row: 4, value: "Nameless" },
    ],
  });
});

test.each([
  ["id\nD8442A\n1.20E+05\n", /row 3: 1.20E\+05 was made a number.*12E004/],
  ["id\nD8442A\n12000\n", /row 3: 12000 .*012000, .*12E003/],
  ["id\nD8442A\nE09E2B\nD8442\n", /row 4: "D8442" is not six/],
  ["entity_id,RP_COMPANY_ID\nD8442A,E09E2B\n", /entity_id, RP_COMPANY_ID. Choose one with --id-column/],
  ["isin\nUS0378331005\n", /Set BIGDATA_API_KEY/],
  ["ticker\nAAPL\n", /holds no entity ids[\s\S]*needs an exchange/],
  ["[".repeat(100_000), /nested more than 32/],
  [workbook([["D8442A"]], [["E09E2B"]]), /several sheets: S0, S1/],
  [Buffer.from("d0cf11e0a1b1", "hex"), /old or password-protected/],
])("refuses what it cannot be sure of, with the cause: %#", async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test("--id-column chooses by name or number", async () => {
  const content = "child,parent\nD8442A,E09E2B\n";
  expect([(await read(content, { idColumn: "Parent" })).ids, (await read(content, { idColumn: "1" })).ids]).toEqual([
    ["E09E2B"],
    ["D8442A"],
  ]);
});

test("the original id is always among the candidates for what a spreadsheet shows, so no repair is wrong", () => {
  const numeric = fc.stringMatching(/^(\d{6}|\d{2}E[0-2]\d\d|\d{3}E\d\d|\d{4}E\d|\dE0[0-2]\d\d)$/);
  fc.assert(
    fc.property(numeric, (id) => {
      const value = Number(id);
      const spellings = [
        String(value),
        ...(id.includes("E") ? [value.toExponential(2).toUpperCase()] : [value.toFixed(1)]),
      ];
      for (const shown of spellings) expect(idsShownAs(shown)).toContain(id);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("a saved list reads back the same, and has no cell that runs as a formula", async () => {
  const universe = { ids: IDS, names: { "013528": '=HYPERLINK("x")', D8442A: "A, B; C" }, tickers: { "954E30": "NA" } };
  expect(await read(formatUniverse(universe))).toMatchObject(universe);
  expect(formatUniverse(universe)).not.toMatch(/,"?=/);
});

test("other identifiers are looked up once, a doubtful id by what the service knows, and a name is only suggested", async () => {
  const { simulator, write, cli } = await scene({ chunks: 10 });
  const [, , doubtful, a, b, c, d, e] = simulator.companies;
  const rows = [
    `,${a.isin},,,,,`,
    `,,${b.cusip},,,,`,
    `,,,${c.sedol},,,`,
    `,,,,XNAS,${d.ticker},`,
    `,,,,,,${e.name}`,
    ",US0000000000,,,,,",
    "3.10E+208,,,,,,",
  ];
  write("list.csv", ["id,isin,cusip,sedol,mic,ticker,name", ...rows].join("\n"));
  const { json } = await cli(["universe", "list.csv", "--json"]);
  expect(json.ids).toEqual([a, b, c, d, doubtful].map(({ id }) => id));
  expect(json.skipped).toMatchObject([
    { row: 6, reason: expect.stringContaining(e.id) },
    { row: 7, reason: "no company has isin US0000000000" },
  ]);
  simulator.resetLedger();
  expect((await cli(["universe", "list.csv", "--json"])).json).toEqual(json);
  expect(simulator.ledger().requests).toBe(0);
});

test("a screen file's values are never guessed at", async () => {
  const settings = await readScreenFile(
    saved("Name: 007\nuniverse: [013528, 954E30]\ntext: no\nstart_date: 2024/1/5\nchunk percentage: 0,5\n"),
  );
  expect(settings).toEqual({
    name: "007",
    universe: IDS.slice(0, 2),
    text: ["no"],
    startDate: "2024-01-05",
    chunkPercentage: 0.5,
  });
});

test.each([
  ["max-units:\n", /max-units has no value/],
  ["text: “tariffs”\n", /line 1 has curly quotes/],
  ["name: a\nname: b\n", /unique at line 2/],
  ["end-date: 15/03/2024\n", /^[^\n]*YYYY-MM-DD[^\n]*$/],
  [Buffer.from("text: Zölle\n", "latin1"), /not Unicode/],
])("a doubtful screen file is refused: %#", async (content, message) => {
  await expect(readScreenFile(saved(content))).rejects.toThrow(message);
});
