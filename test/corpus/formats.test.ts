import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { burn } from "@kenjiuno/msgreader/lib/Burner.js";
import { createCanvas } from "@napi-rs/canvas";
import fc from "fast-check";
import { strToU8, zipSync } from "fflate";
import { expect, test, vi } from "vitest";
import { toContent } from "../../lib/documents/document.js";
import { toMarkdown } from "../../lib/documents/markdown.js";
import { docx, pdf } from "../support/documents.js";
import { outline, read } from "../support/reading.js";
import { scene } from "../support/scene.js";
import { testWith } from "../support/tools.js";

const zip = (files) =>
  zipSync(
    Object.fromEntries(
      Object.entries(files).map(([name, content]) => [
        name,
        typeof content === "string" ? strToU8(content) : new Uint8Array(content),
      ]),
    ),
  );
const link = (id, target) => `<Relationship Id="${id}" Target="${target}"/>`;
const TABLE = "table: Year | Sales\n2023 | 0.3";

function xlsx() {
  const text = (value) => `<c t="inlineStr"><is><t>${value}</t></is></c>`;
  return zip({
    "xl/workbook.xml":
      '<workbook><sheet name="Results" r:id="a"/><sheet name="Old" state="hidden" r:id="a"/></workbook>',
    "xl/_rels/workbook.xml.rels": link("a", "one.xml"),
    "xl/one.xml": `<row r="1">${text("Sales rose.")}</row><row r="3">${text("Year")}${text("Sales")}</row><row r="4"><c><v>2023</v></c><c><v>0.30000000000000004</v></c></row>`,
  });
}

function pptx() {
  const shape = (role, text) => `<p:sp><p:ph type="${role}"/><a:p><a:t>${text}</a:t></a:p></p:sp>`;
  const point = (tag, value) => `<${tag}><c:pt idx="0"><c:v>${value}</c:v></c:pt></${tag}>`;
  const row = (...cells) =>
    `<a:tr>${cells.map((cell) => `<a:tc><a:p><a:t>${cell}</a:t></a:p></a:tc>`).join("")}</a:tr>`;
  return zip({
    "ppt/presentation.xml": '<p><p:sldId r:id="b"/><p:sldId r:id="a"/></p>',
    "ppt/_rels/presentation.xml.rels": `<r>${link("a", "slides/1.xml")}${link("b", "slides/2.xml")}</r>`,
    "ppt/slides/2.xml": `<s>${shape("body", "Sales rose.")}${shape("title", "Results")}<a:tbl>${row("Year", "Sales")}${row(2023, 0.3)}</a:tbl>${shape("sldNum", 1)}</s>`,
    "ppt/slides/1.xml": '<s><c:chart r:id="c"/></s>',
    "ppt/slides/_rels/1.xml.rels": `<r>${link("c", "../charts/1.xml")}${link("n", "../notesSlides/1.xml")}</r>`,
    "ppt/charts/1.xml": `<c:ser>${point("c:tx", "Tonnes")}${point("c:cat", "North")}${point("c:val", 7)}</c:ser>`,
    "ppt/notesSlides/1.xml": shape("body", "Say thanks."),
  });
}

function msg(subject, body) {
  const stream = (tag, text) => {
    const bytes = new Uint8Array(Buffer.from(text, "utf16le"));
    return { name: `__substg1.0_${tag}001F`, type: 2, length: bytes.length, binaryProvider: () => bytes };
  };
  return burn([
    { name: "Root Entry", type: 5, children: [1, 2], length: 0 },
    stream("0037", subject),
    stream("1000", body),
  ]);
}

test("workbooks, CSV, decks and Outlook's messages give their text and tables", async () => {
  const results = await read({
    "a.xlsx": xlsx(),
    "a.csv": "\uFEFFSales rose.\r\n\r\nYear;Sales\r\n2023;0.3\r\n",
    "a.pptx": pptx(),
    "a.msg": msg("Strike", "It is över."),
  });
  expect(results.map(({ documents: [document] }) => [document.type, document.title, ...outline(document)])).toEqual([
    ["xlsx", "a.xlsx", "heading: Results", "paragraph: Sales rose.", TABLE],
    ["csv", "a.csv", "paragraph: Sales rose.", TABLE],
    [
      "pptx",
      "Results",
      "heading: Results",
      "paragraph: Sales rose.",
      TABLE,
      "heading: Slide 2",
      "table:  | Tonnes\nNorth | 7",
      "paragraph: Say thanks.",
    ],
    ["email", "Strike", "paragraph: It is över."],
  ]);
});

test("a format is told by its bytes where the ending misleads", async () => {
  const results = await read({
    download: pdf([[[72, 200, 10, "Sales rose."]]]),
    "a.zip": docx(),
    "a.docx": xlsx(),
    "a.xls": "<html><p>Sales rose.",
    "a.txt": msg("A", "B"),
  });
  expect(results.map(({ documents }) => documents[0].type)).toEqual(["pdf", "docx", "xlsx", "html", "email"]);
});

test("an archive's members are documents, and a bad or oversized one is reported", async () => {
  const nested = [1, 2, 3, 4, 5].reduce((inner) => zip({ "in.zip": inner }), zip({ "deep.txt": "Deep." }));
  const declaring = Buffer.from(zipSync({ "big.txt": randomBytes(2 ** 20) }));
  declaring.writeUInt32LE(2 ** 29, declaring.lastIndexOf("PK\x01\x02") + 24);
  const members = { "../notes/a.txt": "Sales rose.", "b.docx": docx(), "c.xyz": "?", "__MACOSX/._a.txt": "litter" };
  const [mixed, deep, large] = await read({ "mixed.zip": zip(members), "deep.zip": nested, "large.zip": declaring });
  expect(mixed.documents.map(({ title, type }) => [title, type])).toEqual([
    ["a.txt", "text"],
    ["Results", "docx"],
  ]);
  expect([mixed, deep, large].map(({ problems }) => problems.join())).toEqual([
    expect.stringMatching(/^Member c.xyz: Its format is not known/),
    expect.stringContaining("over 5 archives"),
    expect.stringContaining("over 400 MB"),
  ]);
});

testWith("tesseract")("a picture is recognised, in a language that Tesseract has", async () => {
  const canvas = createCanvas(1200, 400);
  const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "white", font: "40px sans-serif, DejaVu Sans" });
  pen.fillRect(0, 0, 1200, 400);
  Object.assign(pen, { fillStyle: "black" }).fillText("The harbour strike has ended", 150, 200);
  const files = { "a.png": canvas.toBuffer("image/png"), "a.jpg": canvas.toBuffer("image/jpeg"), "b.png": "a.png" };
  const [png, jpeg, text] = await read(files);
  expect([png, jpeg].flatMap(({ documents }) => outline(documents[0]))).toEqual(
    Array(2).fill("paragraph: The harbour strike has ended"),
  );
  expect(text.problems).toEqual([expect.stringContaining("not a PNG")]);
  expect((await read({ "a.png": files["a.png"] }, "eng+xyz"))[0].problems).toEqual([
    expect.stringContaining("no language xyz"),
  ]);
});

/** Only its keys are made, with a page that holds nothing to encrypt: revision 2 of the PDF standard's scheme. */
function encryptedPdf(password) {
  const pad = Buffer.from("28BF4E5E4E758A4164004E56FFFA01082E2E00B6D0683E802F0CA9FE6453697A", "hex");
  const owner = Buffer.alloc(32, 1);
  const seed = [
    Buffer.concat([Buffer.from(password), pad], 32),
    owner,
    Buffer.from("fcffffff", "hex"),
    Buffer.from("id"),
  ];
  const key = createHash("md5").update(Buffer.concat(seed)).digest().subarray(0, 5);
  const state = Array.from({ length: 256 }, (_, index) => index);
  let j = 0;
  const swap = (i, more) => {
    j = (j + state[i] + more) % 256;
    [state[i], state[j]] = [state[j], state[i]];
    return state[(state[i] + state[j]) % 256];
  };
  for (let i = 0; i < 256; i++) swap(i, key[i % 5]);
  j = 0;
  const user = Buffer.from(pad.map((byte, index) => byte ^ swap(index + 1, 0)));
  return pdf(
    [[]],
    `/ID[(id)(id)]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<${owner.toString("hex")}>/U<${user.toString("hex")}>>>`,
  );
}

test("a PDF opens with its password, and names the setting without it", async () => {
  const problems = [];
  for (const password of ["", "wrong", "sesame"]) {
    vi.stubEnv("SMART_BATCHING_PDF_PASSWORD", password);
    problems.push(...(await read({ "a.pdf": encryptedPdf("sesame") }).finally(vi.unstubAllEnvs))[0].problems);
  }
  expect(problems).toEqual([
    expect.stringContaining("Put its password in"),
    expect.stringContaining("is not its password"),
    "It holds no text.",
  ]);
});

test("Markdown reads back as the same text, whatever signs it holds", async () => {
  const signs = ["a", "1.", "#", "*", "_", "`", "|", "<b>", "[x](y)", "&amp;", "\\", "-", ">", "~~", " "];
  const text = fc
    .array(fc.constantFrom(...signs), { minLength: 1, maxLength: 6 })
    .map((parts) => `${parts.join("")}z`.replace(/ +/g, " ").trim());
  const blocks = fc.sample(text, { seed: 1, numRuns: 150 }).flatMap((one) => [
    { type: "heading", level: 1, text: one },
    { type: "paragraph", text: one },
    { type: "list", ordered: false, items: [one] },
    {
      type: "table",
      rows: [
        ["a", "b"],
        [one, "1"],
      ],
    },
  ]);
  const document = { title: 'A: "b"', time: 0, dateSource: "metadata", content: toContent(blocks) };
  const [{ documents }] = await read({ "a.md": toMarkdown(document) });
  expect([documents[0].title, documents[0].time, ...outline(documents[0])]).toEqual([
    document.title,
    0,
    ...outline(document),
  ]);
});

test("convert writes one file or a folder of them, and never over a source", async () => {
  const { cli, cwd, write, read: textOf } = await scene({ chunks: 10 });
  mkdirSync(join(cwd, "in"));
  write("in/a.docx", docx());
  write("in/a.md", "Mine.");
  expect((await cli(["convert", "in/a.docx", "--out", "a.json"])).code).toBe(0);
  expect(JSON.parse(textOf("a.json"))).toMatchObject({
    type: "docx",
    body: [{ text: "Results", children: [{}, { type: "table" }] }],
  });
  expect(await cli(["convert", "in", "--out", "a.json"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("more than one"),
  });
  expect((await cli(["convert", "in", "--out", "in", "--json"])).json.documents).toBe(2);
  expect([readdirSync(join(cwd, "in")).sort(), textOf("in/a.md")]).toEqual([
    ["a-2.md", "a-3.md", "a.docx", "a.md"],
    "Mine.",
  ]);
  expect(textOf("in/a-2.md")).toContain("# Results\n\nSales rose.\n\n| Year | Sales |\n| --- | --- |\n| 2023 | 10 |");
});
