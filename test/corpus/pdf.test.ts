import { expect, test } from "vitest";
import { blocksOfPages } from "../../lib/documents/pdf/page-layout.js";
import { pdf } from "../support/documents.js";
import { outline, read } from "../support/reading.js";

/** Lays out one page of `[x, y, text, more]`, in type of 10 points whose letters are 5 wide. */
function layOut(pieces, across = []) {
  const fragments = pieces.map(([x, y, text, more]) => ({
    x,
    y,
    text,
    size: 10,
    width: (text.length * (more?.size ?? 10)) / 2,
    ...more,
  }));
  const page = { number: 1, width: 612, height: 792, fragments, rules: { across, down: [] } };
  return blocksOfPages([page]).filter((block) => block.text !== "");
}
const brief = (blocks) => blocks.map(({ type, text }) => `${type}: ${text?.slice(0, 14)}`);
const column = (x, y, name, more) =>
  [0, 1, 2, 3, 4].map((line) => [
    x,
    y + 12 * line,
    `${line === 0 ? name : "and"} so the text runs on${line === 4 ? "." : ""}`,
    more,
  ]);

test("two sets of columns with different gutters are prose, in reading order", () => {
  const title = [72, 300, "A heading that lies across both of the columns below it", { size: 16 }];
  const blocks = layOut([
    ...column(72, 100, "One"),
    ...column(220, 100, "Two"),
    title,
    ...column(72, 330, "Three"),
    ...column(340, 330, "Four"),
  ]);
  expect(brief(blocks)).toEqual([
    "paragraph: One so the tex",
    "paragraph: Two so the tex",
    "heading: A heading that",
    "paragraph: Three so the t",
    "paragraph: Four so the te",
  ]);
});

test("a margin's notes stay out of the sentences beside them", () => {
  const notes = ["Received", "2 May", "Accepted", "9 June"].map((text, line) => [
    72,
    112 + 12 * line,
    text,
    { size: 7 },
  ]);
  expect(layOut([...notes, ...column(160, 100, "Body")]).at(-1).text).toBe(
    `Body so the text runs on${" and so the text runs on".repeat(4)}.`,
  );
});

test("a header or footer that does not repeat is set apart, but no footnote or last line of a paragraph", () => {
  const small = { size: 7 };
  const body = column(72, 200, "Body");
  expect(
    brief(layOut([[72, 30, "Steel Review, vol. 4", small], ...body, [72, 760, "www.example.com", small]])),
  ).toEqual(["paragraph: Body so the te", "header: Steel Review, ", "footer: www.example.co"]);
  const kept = layOut([[72, 60, "as the year before."], ...body, [72, 760, "1 See www.example.com", small]]);
  expect(kept.map(({ type }) => type)).toEqual(["paragraph", "paragraph", "paragraph"]);
});

test("a bold line is a heading, a drop cap joins its word, and TeX's accents join their letters", () => {
  const lines = [
    [100, 130, "nce Ren´e and Min´aˇc met,"],
    [100, 142, "it´s been a good year for"],
    [72, 154, "both of the mills."],
  ];
  const blocks = layOut([[72, 100, "Outlook", { isBold: true }], [72, 142, "O", { size: 30, width: 24 }], ...lines]);
  expect(blocks.map(({ type, text }) => [type, text])).toEqual([
    ["heading", "Outlook"],
    ["paragraph", "Once René and Mináč met, it´s been a good year for both of the mills."],
  ]);
});

test("a table without lines keeps a heading over its columns, wrapped labels, and signs with their figures", () => {
  const pieces = [
    [330, 100, "Year ended"],
    ...[
      [300, 116, "2024"],
      [400, 116, "2023"],
    ],
    ...[
      [72, 132, "Sales"],
      [280, 132, "$"],
      [305, 132, "900"],
      [380, 132, "$"],
      [405, 132, "800"],
    ],
    ...[[72, 144, "Costs of goods and"]],
    ...[
      [72, 156, "services"],
      [305, 156, "500"],
      [405, 156, "450"],
    ],
  ];
  expect(layOut(pieces, [{ at: 104, from: 280, to: 425 }])).toMatchObject([
    {
      headerRows: 2,
      rows: [
        ["", "Year ended", "Year ended"],
        ["", "2024", "2023"],
        ["Sales", "$900", "$800"],
        ["Costs of goods and services", "500", "450"],
      ],
    },
  ]);
});

test("the axes of two charts are no table", () => {
  const axes = [40, 30, 20, 10, 0].flatMap((value, line) => [72, 320].map((x) => [x, 200 + 20 * line, String(value)]));
  expect(layOut(axes).map(({ type }) => type)).not.toContain("table");
});

test("a ruled table takes its wrapped and spanning cells from its lines", async () => {
  const rules = [
    ...[100, 120, 180].map((y) => [70, y, 370, y]),
    [170, 150, 370, 150],
    ...[70, 170, 270, 370].map((x) => [x, 100, x, 180]),
  ];
  const texts = [
    ...["Mill", "Product", "State"].map((text, index) => [75 + 100 * index, 114, 10, text]),
    ...[
      [75, 134, 10, "North"],
      [175, 132, 10, "Wire and"],
      [175, 144, 10, "Rods"],
      [275, 132, 10, "Open"],
    ],
    ...[
      [175, 164, 10, "Plate"],
      [275, 164, 10, "Closed"],
    ],
  ];
  const [{ documents }] = await read({ "a.pdf": pdf([[...rules, ...texts]]) });
  expect(outline(documents[0])).toEqual([
    "table: Mill | Product | State\nNorth | Wire and Rods | Open\nNorth | Plate | Closed",
  ]);
});
