import fc from "fast-check";
import { expect, test } from "vitest";
import { chunksOf } from "../../lib/corpus/chunks.js";
import { toBddf } from "../../lib/documents/bddf.js";
import { buildTable } from "../../lib/documents/table.js";
import { jsonLines } from "../support/documents.js";
import { outline, read } from "../support/reading.js";

const readTable = async (rows) => (await read({ "t.html": `<table>${rows}</table>` }))[0].documents[0];

test("a figure stays under its heading beside cells that span, also after a conversion to BDDF", async () => {
  const document = await readTable(`<tr><th rowspan=2>Mill<th rowspan=2>Product<th colspan=2>Tonnes<tr><th>2022<th>2023
    <tr><td rowspan=2>North<td>Wire<td>1<td>2<tr><td>Plate<td>3<td>4`);
  const rows = [
    "Mill | Product | Tonnes | Tonnes",
    "Mill | Product | 2022 | 2023",
    "North | Wire | 1 | 2",
    "North | Plate | 3 | 4",
  ];
  expect(outline(document)).toEqual([`table: ${rows.join("\n")}`]);
  const [{ documents }] = await read({ "t.jsonl": jsonLines([toBddf(document, "t")]) });
  expect(documents[0].content.body).toEqual(document.content.body);
});

test("currency signs, brackets and per cent signs join their figures, and spacing columns go", async () => {
  const document = await readTable(`<tr><td><td colspan=3>2023<td><td colspan=3>2022
    <tr><td>Profit<td>$<td>1,200<td><td><td>$<td>(75<td>)<tr><td>Margin<td><td>8.5<td>%<td><td><td>(0.4<td>)%`);
  expect(document.content.body[0].rows).toEqual([
    ["", "2023", "2022"],
    ["Profit", "$1,200", "$(75)"],
    ["Margin", "8.5%", "(0.4)%"],
  ]);
});

test("every part of a long table repeats all its header rows, although the file marks none", async () => {
  const body = Array.from({ length: 120 }, (_, row) => `<tr><td>Product number ${row}<td>${row}.5<td>${row}.7`);
  const document = await readTable(`<tr><td><td colspan=2>Year to June<tr><td><td>2023<td>2022${body.join("")}`);
  const parts = chunksOf(document.content).map(({ text }) => text.split("\n"));
  expect(parts.length).toBeGreaterThan(2);
  for (const [first, second] of parts)
    expect([first, second]).toEqual([expect.stringContaining("Year to June"), expect.stringContaining("2023 | 2022")]);
  expect(parts.flatMap((lines) => lines.slice(2))).toHaveLength(120);
});

test("whatever the spans, a table is a rectangle that holds every cell's text", () => {
  const span = fc.integer({ min: 1, max: 3 });
  const cell = fc.record({ isEmpty: fc.boolean(), rowSpan: span, columnSpan: span });
  fc.assert(
    fc.property(fc.array(fc.array(cell, { maxLength: 5 }), { maxLength: 6 }), (shapes) => {
      const given = shapes.map((cells, row) =>
        cells.map((one, column) => ({ ...one, text: one.isEmpty ? "" : `r${row}c${column}` })),
      );
      const { rows } = buildTable(given);
      expect(new Set(rows.map((row) => row.length)).size).toBeLessThanOrEqual(1);
      expect(new Set([...rows.flat(), ""])).toEqual(new Set([...given.flat().map(({ text }) => text), ""]));
    }),
    { seed: 1, numRuns: 300 },
  );
});
