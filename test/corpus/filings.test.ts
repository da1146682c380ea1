import { expect, test } from "vitest";
import { chunksOf } from "../../lib/corpus/chunks.js";
import { strictBddf, toBddf } from "../../lib/documents/bddf.js";
import { dateInName, withDate } from "../../lib/documents/stored.js";
import { bddf, jsonLines } from "../support/documents.js";
import { inlineXbrl, OLDER_HTML, SUBMISSION } from "../support/filings.js";
import { outline, read } from "../support/reading.js";

const facts = ({ title, type, time, filer, periods }) => [title, type, new Date(time).toJSON(), filer.name, periods];
const sectionOf = ({ content }, words) =>
  chunksOf(content)
    .find(({ text }) => text.includes(words))
    .section.join();
const readAll = async (files) => (await read(files)).flatMap(({ documents }) => documents);

test("a filing gives its filer, form, period and signature's day, also once it is converted to BDDF", async () => {
  const documents = await readAll({
    "annual.htm": inlineXbrl(),
    "saved-as.txt": inlineXbrl({ form: "10-Q", period: "Q3", end: "March 31, 2023", signed: "May 2, 2023" }),
    "older.htm": OLDER_HTML,
  });
  expect(documents.map(facts)).toEqual([
    ["Orvane Steel Inc. 10-K FY2023", "10-K", "2023-08-09T22:00:00.000Z", "Orvane Steel Inc.", [{ year: 2023 }]],
    [
      "Orvane Steel Inc. 10-Q Q3 2023",
      "10-Q",
      "2023-05-02T22:00:00.000Z",
      "Orvane Steel Inc.",
      [{ year: 2023, quarter: 3 }],
    ],
    ["ORVANE STEEL INC. 10-K FY2009", "10-K", "2010-02-26T22:00:00.000Z", "ORVANE STEEL INC.", [{ year: 2009 }]],
  ]);
  const converted = jsonLines(documents.map((document) => strictBddf.parse(toBddf(document, "a"))));
  expect((await readAll({ "all.jsonl": converted })).map(facts)).toEqual(documents.map(facts));
});

test("Items are sections, and neither the table of contents nor the link on each page is one", async () => {
  const [annual, older] = await readAll({ "annual.htm": inlineXbrl(), "older.htm": OLDER_HTML });
  expect([
    ...["import ore", "furnaces", "two mills"].map((words) => sectionOf(annual, words)),
    ...["roll steel", "pending"].map((words) => sectionOf(older, words)),
  ]).toEqual([
    "Item 1A. Risk Factors",
    "Item 1A. Risk Factors",
    "Item 2. Properties",
    "ITEM 1. BUSINESS",
    "ITEM 3. LEGAL PROCEEDINGS",
  ]);
  expect(outline(annual).join()).not.toContain("Table of Contents");
});

test("a submission gives its form and exhibits at the time of acceptance, and nothing binary", async () => {
  const documents = await readAll({ "0000000001-23-000001.txt": SUBMISSION });
  expect(documents.map((document) => [...facts(document), outline(document)])).toEqual([
    [
      "ORVANE STEEL INC 8-K",
      "8-K",
      "2023-07-14T12:15:00.000Z",
      "ORVANE STEEL INC",
      undefined,
      ["paragraph: We closed a furnace."],
    ],
    [
      "ORVANE STEEL INC 8-K EX-99.1",
      "8-K",
      "2023-07-14T12:15:00.000Z",
      "ORVANE STEEL INC",
      undefined,
      ["paragraph: Tariffs were the cause."],
    ],
  ]);
});

test("an unsigned filing is never dated by its period's end, not even through its file's name", async () => {
  const [unsigned] = await readAll({ "a.htm": inlineXbrl({ signed: "" }) });
  const names = ["orv-20230630.htm", "orv 2023-06-30 filed 2023-08-09.htm", "orv-20231399.htm", "08-09-2023.htm"];
  const dated = names.map((name) => withDate(unsigned, dateInName(name)));
  expect(dated.map(({ dateSource }) => dateSource)).toEqual([
    "file_modified",
    "file_name",
    "file_modified",
    "file_modified",
  ]);
  expect(dated[1].time).toBe(Date.parse("2023-08-09"));
});

test("BDDF with a string of 9 MB is read", async () => {
  const [{ documents, problems }] = await read({
    "long.json": JSON.stringify(bddf("1", 'A "word". '.repeat(900_000))),
  });
  expect([documents.length, problems]).toEqual([1, []]);
});
