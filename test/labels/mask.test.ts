import fc from "fast-check";
import { expect, test } from "vitest";
import { taggerFor } from "../../lib/corpus/tagger.js";
import { Masks } from "../../lib/questions/labels/mask.js";
import { Instructions, LabelQuestion } from "../../lib/questions/labels/prompt.js";
import { spansInPassage } from "../../lib/questions/labels/spans.js";

const NAMES = {
  A: "Zorvex",
  B: "Zorvex Marine Ltd",
  C: "Marine Ltd Quenta",
  D: "Ünal & Oğul",
  E: "K+S 🚀 Works",
  F: "星河重工",
};
const FILLERS = [
  "said",
  "rose 4%",
  "😀",
  "👩‍🔬",
  "\n\n",
  "\t",
  "—",
  "“soon”",
  "it's",
  "出口",
  "e\u0301tat",
  "[",
  "\u00A0",
  "\0",
];

const companiesWith = (names, isHidden = () => true) => ({
  isHidden,
  nameOf: (id) => names[id],
  tag: taggerFor(Object.entries(names).map(([id, name]) => ({ id, name }))),
});

/** A text with a detection wherever a name stands, so also inside other names and across two of them. */
const passages = fc
  .record({
    parts: fc.array(fc.constantFrom(...Object.values(NAMES), "Zorvex Marine Ltd Quenta", ...FILLERS, ...FILLERS), {
      minLength: 1,
      maxLength: 25,
    }),
    inCodePoints: fc.boolean(),
    subject: fc.constantFrom(...Object.keys(NAMES)),
    isNamed: fc.boolean(),
  })
  .map(({ parts, inCodePoints, subject, isNamed }) => {
    const text = parts.join(" ");
    const offset = (at) => (inCodePoints ? [...text.slice(0, at)].length : at);
    const detections = Object.entries(NAMES).flatMap(([id, name]) =>
      [...text.matchAll(new RegExp(name.replace("+", "\\+"), "g"))].map(({ index }) => ({
        id,
        start: offset(index),
        end: offset(index + name.length),
      })),
    );
    const spans = spansInPassage(text, detections.reverse(), [subject], companiesWith(isNamed ? NAMES : {}));
    return { text, subject, masked: new Masks(subject).apply(text, spans) };
  });

test("no name is left, the subject is marked, and the passage is one line", () => {
  fc.assert(
    fc.property(passages, ({ text, subject, masked }) => {
      expect(masked.text).not.toMatch(/Zorvex|Marine|Quenta|Ünal|Oğul|K\+S|Works|🚀|[星河重工]|[\n\t\0]/u);
      expect(masked.text.isWellFormed()).toBe(true);
      if (text.includes(NAMES[subject])) expect(masked.text).toContain("[SUBJECT]");
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test("any stretch of the masked text leads back to the chunk's own words, with whole names and whole emoji", () => {
  const withoutNames = (words) => words.replace(/\[(SUBJECT|OTHER_\d+)\]/g, " ").match(/said|rose|soon|出口/g) ?? [];
  fc.assert(
    fc.property(passages, fc.nat(), fc.nat(), ({ text, masked }, a, b) => {
      const [start, end] = [a, b].map((at) => at % (masked.text.length + 1)).sort((x, y) => x - y);
      const quote = masked.text.slice(start, end);
      fc.pre(quote.trim() !== "");
      const words = masked.wordsOf(quote);
      expect(text).toContain(words);
      expect(words.isWellFormed()).toBe(true);
      expect(words.match(/said|rose|soon|出口/g)?.length ?? 0).toBeGreaterThanOrEqual(withoutNames(quote).length);
      // Its ends lie outside every name.
      expect(words).not.toMatch(
        /^(orvex|vex|arine|Ltd|Quenta|nal|& Oğul|Oğul|\+S|Works|河|重|工)|(Zorv|Mar|Marine|Ün|&|K\+S|🚀|星|河|重)$/u,
      );
      expect(masked.wordsOf(masked.text)).toBe(text.replace(/^[\s\0]+|[\s\0]+$/g, ""));
    }),
    { seed: 2, numRuns: 2000 },
  );
});

const instructions = new Instructions({ labels: [{ name: "Bidder", description: "Offers to buy." }] });

function ask(text, detected, { headline = null, subject = "A", names = {}, isHidden, filers = [] } = {}) {
  const detections = Object.entries(detected).map(([id, words]) => ({
    id,
    start: text.indexOf(words),
    end: text.indexOf(words) + words.length,
  }));
  const pair = { entity_id: subject, chunk_text: text, headline, detections, reporting_entities: filers };
  return new LabelQuestion(pair, instructions, companiesWith(names, isHidden));
}

test("repeats, tickers and the headline's short forms go too, and places stay", () => {
  const text =
    "Zorvex Marine Inc <ZRVX.N> bid for Quenta Corp (NYSE: QNT) of Ohio.\nZorvex Marine won (2019), not Zorvexia.";
  const question = ask(
    text,
    { A: "Zorvex Marine Inc", B: "Quenta", P: "Ohio" },
    {
      headline: "ZORVEX <ZRVX> BEATS HALDORN STEEL TO QUENTA, <XYZ> SAYS",
      names: { H: "Haldorn Steel AG" },
      isHidden: (id) => id !== "P",
    },
  );
  expect(question.chat().user.split("\n")).toEqual([
    "Headline: [SUBJECT] BEATS [OTHER_2] TO [OTHER_1], [OTHER_3] SAYS",
    "Passage:",
    "[SUBJECT] bid for [OTHER_1] of Ohio. [SUBJECT] won (2019), not Zorvexia.",
  ]);
});

test("offsets that are off by a letter or two still hide the whole name", () => {
  expect(ask("Shares of Zorvex Marine fell.", { A: "rvex Mari" }).chat().user).toMatch(/Shares of \[SUBJECT\] fell\.$/);
});

test.each([
  ["ECT] bid for [OT", "Zorvex bid  for Quenta"],
  ['"[subject] BID for [OTHER_1]..."', "Zorvex bid  for Quenta"],
  ['it\'s "fair"', "it’s “fair”"],
])("the quote %s comes back as %s", (quote, words) => {
  const question = ask("Zorvex bid  for Quenta, and it’s “fair”.", { A: "Zorvex", B: "Quenta" });
  const answer = question.check({ quote, label: "bidder ", reason: "[SUBJECT] wants [OTHER_1]." });
  expect(answer).toEqual({ label: "Bidder", quote: expect.stringMatching(/./), reason: "Zorvex wants Quenta." });
  expect(words).toContain(answer.quote);
  expect(answer.quote.length).toBeGreaterThanOrEqual(words.length - 1);
});

test.each([
  [{ quote: "bid for nothing", label: "Bidder", reason: "" }, "quote"],
  [{ quote: null, label: "Bidder", reason: "" }, "quote"],
  [{ quote: " ", label: "Bidder", reason: "" }, "quote"],
  [{ quote: "Zorvex bid", label: "Bidder", reason: "" }, "quote"],
  [{ quote: "A headline", label: "Bidder", reason: "" }, "quote"],
  [{ quote: "bid for", label: "Seller", reason: "" }, "label"],
  [{ quote: "bid for", label: "Bidder" }, "keys"],
  [["Bidder"], "keys"],
])("%j is refused", (answer, cause) => {
  const question = ask("Zorvex bid for Quenta.", { A: "Zorvex", B: "Quenta" }, { headline: "A headline" });
  expect(() => question.check(answer)).toThrow(cause);
});

test("copies of a passage are one question, unless only the headline or the filer says who is meant", () => {
  const copy = (text, headline, options) =>
    ask(text, text.includes("Zorvex") ? { A: "Zorvex" } : {}, { headline, ...options }).key;
  expect(copy("Zorvex bid.", "One")).toBe(copy(" Zorvex\nbid. ", "Two"));
  expect(copy("It bid.", "One")).not.toBe(copy("It bid.", "Two"));
  expect(copy("We bid.", "One", { filers: ["A"] })).not.toBe(copy("We bid.", "One"));
  const both = { A: "Zorvex", B: "Quenta" };
  expect(ask("Zorvex bid for Quenta.", both).key).not.toBe(ask("Zorvex bid for Quenta.", both, { subject: "B" }).key);
});
