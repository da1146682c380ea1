import fc from "fast-check";
import { expect, test } from "vitest";
import { DAY } from "../../lib/planning/windows.js";
import { Stories } from "../../lib/report/stories/stories.js";

const NEWS =
  "Acme Corp said quarterly sales rose 12.5 pct after it agreed to buy a plant from Brill Ltd, and that it expects the deal to be done by the end of the year.";

function storiesOf(passages) {
  const stories = new Stories();
  return passages.map(({ text, day }, id) => stories.add(id, day * DAY, text));
}
const isOneStory = (first, second, day = 1) =>
  storiesOf([
    { text: first, day: 0 },
    { text: second, day },
  ])[1] === 0;

test.each([
  ["other case, spacing and punctuation", NEWS.toUpperCase().replaceAll(" ", "\n ").replace(",", " —")],
  ["a dateline", `NEW YORK, March 3 (Wire) - ${NEWS}`],
  ["a credit at the end", `${NEWS} Reporting by the Markets Desk`],
  ["a ticker", NEWS.replace("Corp", "Corp (NYSE: ACM)").replace("Ltd", "Ltd <BRL.L>")],
  ["an ordinary word changed", NEWS.replace("said", "stated")],
  ["a misprint", NEWS.replace("expects", "expcts")],
])("a copy with %s is the same story, whichever comes first", (_name, copy) => {
  expect([isOneStory(NEWS, copy), isOneStory(copy, NEWS)]).toEqual([true, true]);
});

test.each([
  ["figure", NEWS, NEWS.replace("12.5", "1.25")],
  ["sign", NEWS.replace("12.5", "-12.5"), NEWS],
  ["currency", NEWS.replace("12.5 pct", "$12"), NEWS.replace("12.5 pct", "€12")],
  ["first company", NEWS, NEWS.replace("Acme", "Zenith")],
  ["second company", NEWS, NEWS.replace("Brill", "Crane")],
  ["direction", NEWS, NEWS.replace("rose", "fell")],
  ["negation", NEWS, NEWS.replace("to be done", "not to be done")],
  ["last figure", `${NEWS} Shr 5`, `${NEWS} Shr 6`],
  ["character", "公司表示本季度销售额增长百分之十二", "公司表示本季度销售额下降百分之十二"],
  ["script", "ההכנסות של החברה עלו ברבעון", "ההכנסות של החברה ירדו ברבעון"],
])("a template with another %s is other news", (_name, first, second) => {
  expect([isOneStory(first, first), isOneStory(first, second), isOneStory(second, first)]).toEqual([
    true,
    false,
    false,
  ]);
});

test("the same words are news again after a month", () => {
  expect([isOneStory(NEWS, NEWS, 30), isOneStory(NEWS, NEWS, 31)]).toEqual([true, false]);
});

test("a copy is found among thousands of passages of its template", () => {
  const passages = Array.from({ length: 3000 }, (_, n) => ({ text: NEWS.replace("12.5", String(n)), day: 0 }));
  const copy = { text: passages[7].text.replace("said", "stated"), day: 1 };
  expect(storiesOf([...passages, copy])).toEqual([...passages.keys(), 7]);
});

test("no later passage changes an earlier one's story, and an exact copy within a month is never new", () => {
  const words = NEWS.split(" ");
  const edit = fc.tuple(fc.nat(words.length - 1), fc.constantFrom("", "also", "Crane", "7", "not"));
  const passage = fc.record({ edits: fc.array(edit, { maxLength: 2 }), day: fc.nat(70) });
  const holds = (given, cut) => {
    const passages = given
      .map(({ edits, day }) => ({ day, text: Object.assign([...words], Object.fromEntries(edits)).join(" ") }))
      .sort((a, b) => a.day - b.day);
    const all = storiesOf(passages);
    const earlier = passages.filter(({ day }) => day <= cut);
    expect(all.slice(0, earlier.length)).toEqual(storiesOf(earlier));
    for (const [id, story] of all.entries()) {
      expect([story <= id, all[story]]).toEqual([true, story]);
      const { text, day } = passages[id];
      const hasOriginal = passages
        .slice(0, id)
        .some((other, n) => all[n] === n && other.text === text && day - other.day <= 30);
      if (hasOriginal) expect(story).toBeLessThan(id);
    }
  };
  fc.assert(fc.property(fc.array(passage, { maxLength: 30, size: "max" }), fc.nat(70), holds));
});
