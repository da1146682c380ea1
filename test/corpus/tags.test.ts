import { expect, test } from "vitest";
import { filerFinder } from "../../lib/corpus/filers.js";
import { taggerFor } from "../../lib/corpus/tagger.js";

const spelled = (tagsIn, text) => tagsIn(text).map(({ id, start, end }) => `${id}:${text.slice(start, end)}`);

test.each([
  ["Target said that it missed its target.", ["T:Target"]],
  ["Target prices rose, and targeting of Targets too.", []],
  ["Shares of TARGET CORP and Target, Inc. fell", ["T:TARGET CORP", "T:Target, Inc"]],
  ["Orvane Steel Logistics hauls for Orvane Steel's mills", ["L:Orvane Steel Logistics", "S:Orvane Steel"]],
  ["Orvane steel is cheap; OS Works is not", ["S:Orvane", "S:OS Works"]],
  ["TGT and ($ALL) rose, but ALL of the tgt fell", ["T:TGT", "A:ALL"]],
  ["Procter and Gamble, Procter & Gamble Co and Nestle", ["P:Procter and Gamble", "P:Procter & Gamble Co", "N:Nestle"]],
])("tags %j", (text, expected) => {
  const tagsIn = taggerFor(
    [
      { id: "T", name: "Target Corp.", ticker: "TGT" },
      { id: "S", name: "Orvane Steel Inc.", aliases: ["Orvane", "OS Works"] },
      { id: "L", name: "Orvane Steel Logistics Ltd" },
      { id: "A", name: "Allweather Inc.", ticker: "ALL" },
      { id: "P", name: "The Procter & Gamble Co." },
      { id: "N", name: "Nestlé S.A." },
    ],
    { doubtsWords: true },
  );
  expect(spelled(tagsIn, text)).toEqual(expected);
});

const WORDS = [
  "Now Holding AG",
  "Also Group SE",
  "River Ltd.",
  "West Co.",
  "Bank Holding Company",
  "Q3 Holdings, Inc.",
  "Junior PLC",
  "Pear Inc.",
  "B+C AG",
];

test.each([
  ["Now that the Yellow River is low, trade in the Far West has slowed.", []],
  ["Also hit in Q3 was the Central Bank. Junior staff left.", []],
  ["WEST LOSES AS RIVER RISES IN THE NIGHT", []],
  ["Now Holding AG and Junior PLC met.", ["Now Holding AG", "Junior PLC"]],
  ["Pear said that sales rose, and rivals of Pear fell.", ["Pear", "Pear"]],
  ["Shares of River fell.", ["River"]],
  ["Pear <PR.O>, like Junior (LSE: JNR), is dear.", ["Pear", "Junior"]],
  ["Now Holding said so. Now is the time.", ["Now Holding"]],
  ["Potash from B+C is dearer.", ["B+C"]],
])("a name that is also a word needs evidence: %j", (text, expected) => {
  const tagsIn = taggerFor(
    WORDS.map((name) => ({ id: name, name })),
    { doubtsWords: true },
  );
  expect(tagsIn(text).map(({ start, end }) => text.slice(start, end))).toEqual(expected);
});

test("a filer is found by its id, name or ticker, and never guessed between two", () => {
  const find = filerFinder([
    { id: "AAAAA1", name: "Orvane Steel Inc.", ticker: "ORV" },
    { id: "AAAAA2", name: "Twin Mills Ltd" },
    { id: "AAAAA3", name: "Twin Mills PLC" },
  ]);
  const filers = [
    { id: "aaaaa2" },
    { name: "ORVANE STEEL CORP" },
    { name: "Renamed Inc", ticker: "ORV" },
    { name: "TWIN MILLS PLC" },
    { name: "Twin Mills" },
    { name: "Orvane Steel Logistics" },
  ];
  expect(filers.map(find)).toEqual(["AAAAA2", "AAAAA1", "AAAAA1", "AAAAA3", undefined, undefined]);
});
