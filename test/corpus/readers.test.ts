import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { createCanvas } from "@napi-rs/canvas";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { chunksOf } from "../../lib/corpus/chunks.js";
import { strictBddf, toBddf } from "../../lib/documents/bddf.js";
import { textOf, toContent } from "../../lib/documents/document.js";
import { bddf, docx, jsonLines, pdf } from "../support/documents.js";
import { outline, read } from "../support/reading.js";
import { folder } from "../support/scene.js";
import { testWith } from "../support/tools.js";

const TABLE = "<table><tr><th>Year<th>Sales<tr><td>2023<td>10</table>";
const PAGE = `<meta property="article:published_time" content="2024-03-05T13:00:00+01:00"><script>no()</script>
  <h1>Results</h1><p>Sales <b>rose</b>.</p>${TABLE}<footer>Internal</footer>`;

test("every format gives the same tree and date, and so does its conversion to BDDF", async () => {
  const page = (number) => [
    [72, 100, 18, "Results"],
    [72, 130, 10, "Sales rose."],
    [72, 170, 10, "Year"],
    [200, 170, 10, "Sales"],
    [72, 184, 10, "2023"],
    [200, 184, 10, "10"],
    [300, 770, 10, String(number)],
  ];
  const results = await read({
    "a.html": PAGE,
    "a.md":
      "---\ndate: 2024-03-05 12:00:00\n---\n# Results\nSales *rose*.\n\n| Year | Sales |\n|---|---|\n| 2023 | 10 |\n\n<footer>Internal</footer>",
    "a.docx": docx(),
    "a.pdf": pdf([page(1)]),
    "a.eml": `From: desk@example.com\r\nDate: Tue, 5 Mar 2024 07:00:00 -0500\r\nContent-Type: text/html\r\n\r\n${PAGE}`,
  });
  const documents = results.flatMap((result) => result.documents);
  const converted = documents.map((document) => strictBddf.parse(toBddf(document, "a")));
  const [again] = await read({ "all.jsonl.gz": gzipSync(jsonLines(converted)) });
  expect([documents.length, again.documents.length]).toEqual([5, 5]);
  for (const document of [...documents, ...again.documents]) {
    expect(outline(document)).toEqual(["heading: Results", "paragraph: Sales rose.", "table: Year | Sales\n2023 | 10"]);
    expect(document).toMatchObject({
      title: "Results",
      time: Date.parse("2024-03-05T12:00:00Z"),
      dateSource: "metadata",
    });
    expect([document.content.body.length, document.content.furniture.map(({ type }) => type)]).toEqual([1, ["footer"]]);
  }
});

test("a PDF's columns are read one after the other, without its running header", async () => {
  const column = (x, name) =>
    [0, 1, 2, 3, 4].map((line) => [x, 140 + 12 * line, 10, `${name} line ${line} of a column of text`]);
  const page = (number) => [
    [72, 40, 8, `Annual report, page ${number}`],
    ...column(320, "right"),
    ...column(72, "left"),
    [72, 400, 10, "- one"],
    [72, 412, 10, "- two"],
  ];
  const [{ documents }] = await read({ "a.pdf": pdf([page(1), page(2)]) });
  const starts = outline(documents[0]).map((line) => line.slice(0, 22));
  expect(starts.slice(0, 3)).toEqual(["paragraph: left line 0", "list: - one\n- two", "paragraph: right line "]);
  expect(documents[0].content.furniture).toMatchObject([
    { type: "header", page: 1 },
    { type: "header", page: 2 },
  ]);
  expect(new Set(chunksOf(documents[0].content).map(({ page }) => page))).toEqual(new Set([1, 2]));
});

test("a PDF's table keeps wordy, crowded and centred cells in their columns", async () => {
  const rows = ["Long Beach", "Huntington Beach", "Irvine", "Oakland", "San Jose"].map((city, row) => [
    ...[
      `2024-03-0${row + 1}`,
      "The company that has closed a plant",
      city,
      `${row + 1}0`,
      "Layoff not known at this time",
    ],
  ]);
  const page = [
    ...["Date", "Company", "City", "Jobs", "Kind"].map((text, column) => [
      [30, 100, 300, 402, 450][column],
      100,
      10,
      text,
    ]),
    ...rows.flatMap((cells, row) =>
      cells.map((text, column) => [[30, 100, 300, 387, 450][column], 114 + 14 * row, 10, text]),
    ),
  ];
  const [{ documents }] = await read({ "a.pdf": pdf([page.reverse()]) });
  expect(documents[0].content.body).toMatchObject([{ rows: [["Date", "Company", "City", "Jobs", "Kind"], ...rows] }]);
});

function scan() {
  const canvas = createCanvas(1224, 1584);
  const pen = Object.assign(canvas.getContext("2d"), {
    fillStyle: "white",
    font: "40px sans-serif, DejaVu Sans, Liberation Sans",
  });
  pen.fillRect(0, 0, 1224, 1584);
  Object.assign(pen, { fillStyle: "black" }).fillText("The harbour strike has ended", 150, 400);
  return pdf([canvas.toBuffer("image/jpeg")]);
}

testWith("tesseract")("a scanned page is recognised", async () => {
  expect(outline((await read({ "scan.pdf": scan() }))[0].documents[0])).toEqual([
    "paragraph: The harbour strike has ended",
  ]);
});

test("without Tesseract a scan is reported, and not stored as empty", async () => {
  const files = { "scan.pdf": scan() };
  vi.stubEnv("PATH", folder());
  const results = await read(files).finally(vi.unstubAllEnvs);
  expect(results).toEqual([
    { documents: [], problems: [expect.stringMatching(/^Page 1: It is a scan. Install Tesseract/)] },
  ]);
});

test("text and HTML in other encodings give the same chunks, and an undated file says so", async () => {
  const text = "Zölle “stiegen” für €5.\r\n\r\nZweiter Absatz.";
  const legacy = (content) => execFileSync("iconv", ["-f", "utf-8", "-t", "windows-1252"], { input: content });
  const html = `<meta charset="iso-8859-1"><p>${text.replace("\r\n\r\n", "<p>")}`;
  const results = await read({
    ...{
      "a.txt": text,
      "b.txt": Buffer.from(`\uFEFF${text}`, "utf16le"),
      "c.txt": legacy(text),
      "d.txt": text.normalize("NFD"),
    },
    ...{ "e.html": legacy(html), "f.html": html },
  });
  for (const { documents } of results) {
    expect(chunksOf(documents[0].content).map((chunk) => chunk.text)).toEqual([text.replaceAll("\r", "")]);
    expect(documents[0]).toMatchObject({ dateSource: "file_modified", source: { id: "undated" } });
  }
});

test("a stray byte spoils only itself, and terminal colours are dropped", async () => {
  const [{ documents }] = await read({
    "a.txt": Buffer.concat([Buffer.from("\x1b[32mZölle für\x1b[0m caf"), Buffer.of(0xe9)]),
  });
  expect(outline(documents[0])).toEqual(["paragraph: Zölle für caf\uFFFD"]);
});

test("an e-mail's attachment is a document with the e-mail's date", async () => {
  const part = (name, content) =>
    `--b\r\nContent-Disposition: attachment; filename="${name}"\r\nContent-Type: application/octet-stream\r\n\r\n${content}\r\n`;
  const head =
    "Subject: Notes\r\nDate: Fri, 1 Mar 2024 10:00:00 +0000\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n";
  const [{ documents, problems }] = await read({
    "a.eml": `${head}--b\r\n\r\nSee this.\r\n${part("n.md", "# Inner")}${part("x.exe", "MZ")}--b--`,
  });
  expect(documents.map(({ title, time }) => [title, time])).toEqual([
    ["Notes", 1_709_287_200_000],
    ["n.md", 1_709_287_200_000],
  ]);
  expect(problems).toEqual([expect.stringContaining("Attachment x.exe")]);
});

test("each bad file gets its reason, and the files after it are still read", async () => {
  const lock = `/ID[<00><00>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<${"11".repeat(32)}>/U<${"22".repeat(32)}>>>`;
  // Only the size that the last part claims is large.
  const oversized = Buffer.from(docx({ "word/media/a.bin": randomBytes(2 ** 19) }));
  oversized.writeUInt32LE(450 * 2 ** 20, oversized.lastIndexOf("PK\x01\x02") + 24);
  const cases = [
    ["cut.pdf", "%PDF-1.4 and nothing", /not a readable PDF/],
    ["locked.pdf", pdf([[]], lock), /encrypted/],
    ["cut.docx", docx().subarray(0, 200), /damaged/],
    ["large.docx", oversized, /Unpacked, it is over 400 MB/],
    ["large.jsonl.gz", gzipSync(Buffer.alloc(2 ** 26, " ")), /unpacks to over 200 times/],
    ["deep.html", "<div>".repeat(20_000), /nested more than/],
    ["deep.json", "[".repeat(100_000), /nested more than/],
    ["binary.txt", Buffer.from([1, 0, 0, 0, 2, 0, 0, 3]), /not a text file/],
    ["empty.md", "", /holds no text/],
    [
      "some.jsonl",
      `${jsonLines([bddf("1", "Fine."), { schema: {} }])}{"cut`,
      /^Line 2 is not BDDF: \$.schema.version is required.*Line 3 is not JSON/,
    ],
  ];
  const results = await read(Object.fromEntries(cases));
  expect(results.map(({ problems }) => problems.join())).toEqual(
    cases.map(([, , reason]) => expect.stringMatching(reason)),
  );
  expect(results.flatMap(({ documents }) => documents.map(({ id }) => id))).toEqual(["1"]);
});

test("chunks hold all of a document's words in order, and none is long", () => {
  const text = fc
    .array(fc.constantFrom("word", "end.", "x".repeat(1700), "📈"), { minLength: 1, maxLength: 500, size: "max" })
    .map((words) => words.join(" "));
  const block = fc.oneof(
    fc.record({ type: fc.constant("paragraph"), text }),
    fc.record({ type: fc.constant("heading"), level: fc.nat(2).map((n) => n + 1), text: fc.constant("Title") }),
  );
  const bare = (texts) => texts.join("").replace(/\s/g, "");
  fc.assert(
    fc.property(fc.array(block, { maxLength: 6 }), (blocks) => {
      const texts = chunksOf(toContent(blocks)).map((chunk) => chunk.text);
      expect(bare(texts) === bare(blocks.map(textOf))).toBe(true);
      expect(texts.every((text) => text.length < 3000 && text.isWellFormed())).toBe(true);
    }),
    { seed: 1, numRuns: 30 },
  );
});
