import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { failureOf } from "../../lib/documents/scoring/judge.js";
import { isPartlyLike, ratio } from "../../lib/documents/scoring/likeness.js";
import { jsonLines, pdf } from "../support/documents.js";
import { command, folder } from "../support/scene.js";

const PAGE = `Page 4

# The **steel** trade

It’s a “cyclical” business — mostly.

| Unit | 2023 |
| --- | --- |
| Mill | 12 |

<table><tr><th rowspan="2">Region</th><th colspan="2">Sales</th></tr><tr><th>Iron</th><th>Coal</th></tr>
<tr><td>North</td><td>5</td><td>7</td></tr></table>`;

test.each([
  [{ type: "present", text: `The steel trade It's a "cyclical" business - mostly` }, undefined],
  [{ type: "present", text: "The steal trade" }, /missing\. The closest is "The steel trade", 1 edit away/],
  [{ type: "present", text: "The steal trade", max_diffs: 2 }, undefined],
  [{ type: "present", text: "THE STEEL", case_sensitive: false }, undefined],
  [{ type: "present", text: "Page 4", last_n: 20 }, /at the page's start or end/],
  [{ type: "absent", text: "Page 4", first_n: 10 }, /should be left out, and is in "Page 4/],
  [{ type: "absent", text: "steel", first_n: 10 }, undefined],
  [{ type: "order", before: "steel", after: "cyclicl", max_diffs: 1 }, undefined],
  [{ type: "order", before: "cyclical", after: "steel" }, /should come before/],
  [{ type: "order", before: "steel", after: "zzzzzz" }, /"zzzzzz" is missing\. Nothing is close/],
  [{ type: "table", cell: "12", up: "2023", left: "Mill", top_heading: "2023" }, undefined],
  [{ type: "table", cell: "7", top_heading: "Sales", left_heading: "North" }, undefined],
  [{ type: "table", cell: "Region", right: "Iron", down: "North" }, undefined],
  [{ type: "table", cell: "7", up: "Iron" }, /should have "Iron" above, and has "Coal"/],
  [{ type: "table", cell: "South" }, /No table has the cell/],
  [{ type: "baseline" }, undefined],
  [{ type: "baseline", max_length: 10 }, /should be blank/],
  [{ type: "baseline" }, /no text/, " \n"],
  [{ type: "baseline" }, /ends with/, `Sales${" and".repeat(40)}`],
  [{ type: "baseline" }, /no Chinese/, "Sales 销售"],
])("%j gives %s", (fact, reason, text = PAGE) => {
  expect(failureOf({ max_diffs: 0, ...fact }, { text, tables: text })).toEqual(reason && expect.stringMatching(reason));
});

test("skipping ahead finds a stretch exactly when trying every one does", () => {
  const letters = (minLength, maxLength) => fc.array(fc.constantFrom(..."abc"), { minLength, maxLength, size: "max" });
  const agrees = (short, long, percent) => {
    const starts = Array.from({ length: short.length + long.length - 1 }, (_, index) => index + 1 - short.length);
    const best = Math.max(...starts.map((start) => ratio(short, long.slice(Math.max(0, start), start + short.length))));
    return isPartlyLike(short, long, best) && isPartlyLike(short, long, percent / 100) === best >= percent / 100;
  };
  fc.assert(fc.property(letters(1, 30), letters(31, 90), fc.nat(100), agrees), { seed: 18, numRuns: 300 });
});

function desk(files) {
  const cwd = folder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }
  return { cwd, score: (...args) => command(["score", ...args, "--json"], { cwd }) };
}

test("facts are judged on Markdown, a PDF and a parser's JSON, each on its own page", async () => {
  const fact = (id, pdf, page, text) => ({ id, pdf, page, type: "present", text });
  const { score } = desk({
    "facts.jsonl": jsonLines([
      fact("markdown", "sub/a.pdf", 1, "steel trade"),
      fact("pdf", "b.pdf", 2, "R&D rose"),
      fact("wrong page", "b.pdf", 1, "R&D rose"),
      fact("json", "c.pdf", 2, "of the year"),
      fact("no output", "d.pdf", 1, "Anything"),
      { pdf: "e.pdf", type: "math", math: "x^2" },
    ]),
    "bad.jsonl": jsonLines([fact("a", "a.pdf", 1, "x"), { pdf: "a.pdf", type: "order", before: "x" }]),
    "out/a.md": PAGE,
    "out/b.pdf": pdf([
      [[72, 300, 10, "Costs fell in the first quarter of the year at all mills."]],
      [[72, 300, 10, "R&D rose in the second quarter of the year at all mills."]],
    ]),
    "out/c.pdf.json": JSON.stringify({
      pages: ["Sales rose for most", "of the year."].map((markdown, index) => ({ page: index + 1, markdown })),
    }),
    "mixed/b.md": "",
    "mixed/b.txt": "",
  });
  const { code, json } = await score("facts.jsonl", "--documents", "out");
  expect([code, json]).toMatchObject([
    0,
    {
      passed: 3,
      total: 5,
      skipped: 1,
      score: 0.6,
      missing: ["d.pdf"],
      failures: [{ id: "wrong page" }, { id: "no output" }],
    },
  ]);
  expect(json.interval[0] < 0.6 && json.interval[1] > 0.6).toBe(true);
  const refused = (words) => ({ code: 2, stderr: expect.stringMatching(words) });
  expect(await score("bad.jsonl", "--documents", "out")).toMatchObject(refused(/line 2: after: is required/));
  expect(await score("facts.jsonl", "--documents", "mixed")).toMatchObject(refused(/Both b\.md and b\.txt/));
});

test("against references it gives edit similarity, and the worst pages side by side as text", async () => {
  const { score, cwd } = desk({
    "pages.jsonl": jsonLines([
      { s3_path: "a.pdf", pagenum: 2, text: "| Unit | Sales |\n|-|-|\n| Mill | 12 |" },
      { s3_path: "a.pdf", pagenum: 1, text: "Costs" },
      { s3_path: "b.pdf", pagenum: 1, text: "abcde fghi" },
    ]),
    "references/b.txt": "abcde `<script>`",
    "out/a.md": "---\ntitle: a\n---\n# **Costs**\n\n<table><tr><td>Unit<td>Sales<tr><td>Mill<td>12</table>",
    "out/b.md": "abcde fgxx",
  });
  expect((await score("pages.jsonl", "--documents", "out")).json).toMatchObject({
    ...{ pages: 2, similarity: 0.9 },
    worst: [{ pdf: "b.pdf", similarity: 0.8 }, { similarity: 1 }],
  });
  await score("references", "--documents", "out", "--out", "worst.html");
  const page = readFileSync(join(cwd, "worst.html"), "utf8");
  expect(page).toContain("<td>abcde <del>&#60;script&#62;</del> </td><td>abcde <ins>fgxx</ins> </td>");
});
