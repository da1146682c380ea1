// Other parsers' output. The shapes are their vendors'; the words are our own.
import { strToU8, zipSync } from "fflate";
import { expect, test } from "vitest";
import { walk } from "../../lib/documents/document.js";
import { jsonLines } from "../support/documents.js";
import { outline, read } from "../support/reading.js";
import { scene } from "../support/scene.js";

const [FIRST, SECOND] = ["Steel costs rose in each quar-", "ter of the year."];
const TABLE =
  '<table><tr><td rowspan="2">Unit</td><td colspan="2">Sales</td></tr><tr><td>2023</td><td>2024</td></tr><tr><td>Mill</td><td></td><td>12</td></tr></table>';
/** Text, row, column, rows, columns. */
const CELLS = [
  ["Unit", 0, 0, 2, 1],
  ["Sales", 0, 1, 1, 2],
  ["2023", 1, 1, 1, 1],
  ["2024", 1, 2, 1, 1],
  ["12", 2, 2, 1, 1],
  ["Mill", 2, 0, 1, 1],
];

const adobe = {
  extended_metadata: {},
  elements: [
    { Path: "//Document/Watermark", Text: "Confidential ", Page: 0 },
    { Path: "//Document/Title", Text: "Report ", Page: 0 },
    { Path: "//Document/Sect/H2", Page: 0, Kids: [{ Path: "//Document/Sect/H2/Span", Text: "Costs ", Page: 0 }] },
    { Path: "//Document/Sect/P/ParagraphSpan", Text: FIRST, Page: 0 },
    { Path: "//Document/Sect/P/ParagraphSpan[2]", Text: SECOND, Page: 1 },
    { Path: "//Document/Sect/Table", Page: 1 },
    ...CELLS.flatMap(([Text, RowIndex, ColIndex, RowSpan, ColSpan]) => {
      const Path = `//Document/Sect/Table/TR[${RowIndex + 1}]/TD[${ColIndex + 1}]`;
      return [
        { Path, attributes: { RowIndex, ColIndex, RowSpan, ColSpan } },
        { Path: `${Path}/P`, Text, Page: 1 },
      ];
    }),
  ],
};

const kenshoNode = (type, content, page_number, children = []) => ({
  ...{ uid: `${type} ${content}`, type, content, children },
  locations: [{ page_number }],
});
const kensho = {
  content_tree: kenshoNode("DOCUMENT", null, 0, [
    kenshoNode("TITLE", "Report", 0),
    kenshoNode("H2", "Costs", 0, [
      kenshoNode("PARAGRAPH", FIRST, 0),
      kenshoNode("PAGE_FOOTER", "Confidential", 0),
      kenshoNode("PARAGRAPH", SECOND, 1),
      kenshoNode(
        "TABLE",
        null,
        1,
        CELLS.map(([text]) => kenshoNode("TABLE_CELL", text, 1)),
      ),
    ]),
  ]),
  annotations: [
    { type: "relation", data: {} },
    ...CELLS.map(([text, row, column, rows, columns]) => ({
      type: "table_structure",
      content_uids: [`TABLE_CELL ${text}`],
      data: { index: [row, column], span: [rows, columns] },
    })),
  ],
};

const doc2xPages = [
  {
    page_idx: 0,
    md: "<!-- Meanless: Confidential -->\n\n# Report\n\n## Costs",
    layout: {
      blocks: [
        { id: "c", type: "Text", text: FIRST, reading_order: 3, linking: { next_block_id: "d", prev_block_id: "" } },
        { id: "x", type: "Text", text: "Confidential", reading_order: 0, attributes: { is_boilerplate: true } },
        { id: "a", type: "Title", text: "Report", reading_order: 1 },
        { id: "b", type: "Title", text: "Costs", reading_order: 2 },
      ],
    },
  },
  {
    page_idx: 1,
    layout: {
      blocks: [
        { id: "d", type: "Text", text: SECOND, reading_order: 0 },
        { id: "e", type: "SomeNewGroup", reading_order: 1 },
        { id: "f", type: "Table", reading_order: 1, parent_id: "e", table_data: { html: TABLE } },
      ],
    },
  },
];

const doclingText = (label, text, page_no, more = {}) => ({ label, text, prov: [{ page_no }], ...more });
const docling = (title = "Report") => ({
  schema_name: "DoclingDocument",
  origin: { filename: "report 2024-05-02.pdf" },
  body: { children: ["texts/4", "texts/0", "texts/1", "texts/2", "texts/3", "tables/0", "texts/4"].map(reference) },
  texts: [
    doclingText("section_header", "Costs", 1, { level: 1 }),
    doclingText("text", FIRST, 1),
    doclingText("page_footer", "Confidential", 1, { content_layer: "furniture" }),
    doclingText("text", SECOND, 2),
    doclingText("title", title, 1, { children: [reference("texts/4")] }),
  ],
  tables: [
    doclingText("table", null, 2, {
      data: {
        table_cells: CELLS.map(([text, start_row_offset_idx, start_col_offset_idx, row_span, col_span]) => ({
          ...{ text, start_row_offset_idx, start_col_offset_idx, row_span, col_span },
        })),
      },
    }),
  ],
});

function reference(place) {
  return { $ref: `#/${place}` };
}

const element = (type, text, page_number, more = {}) => ({
  ...{ type, text, element_id: text },
  metadata: { page_number, ...more },
});
const unstructured = [
  element("Title", "Report", 1),
  element("Title", "Costs", 1, { category_depth: 1 }),
  element("NarrativeText", FIRST, 1),
  element("Footer", "Confidential", 1),
  element("NarrativeText", SECOND, 2),
  element("Table", "Unit Sales", 2, { text_as_html: TABLE }),
];

const chunk = (type, markdown, page) => ({ type, markdown: `<a id='1'></a>\n\n${markdown}`, grounding: { page } });
const landingAi = {
  chunks: [
    chunk("text", `# Report\n## Costs\n${FIRST}`, 0),
    chunk("marginalia", "Confidential", 1),
    chunk("text", SECOND, 1),
    chunk("table", TABLE, 1),
  ],
};

const segment = (segment_type, content, page_number, more = {}) => ({ segment_type, content, page_number, ...more });
const unsiloedPages = [
  { page: 1, markdown: `# Report\n## Costs\n${FIRST}` },
  { page: 2, markdown: `${SECOND}\n\n${TABLE}` },
];

const json = (value) => JSON.stringify(value, null, 1);

test("each parser's output gives the same headings, pages, joined paragraph, table and furniture", async () => {
  const files = {
    "adobe.json": json(adobe),
    "adobe.zip": zipSync({ "structuredData.json": strToU8(json(adobe)), "tables/fileoutpart0.csv": strToU8("a,b") }),
    "kensho.json": json(kensho),
    "kensho-reply.json": json({ status: "success", output: kensho }),
    "doc2x.json": json({ code: "success", data: { status: "success", result: { pages: doc2xPages } } }),
    "doc2x-pages.json": json({ pages: doc2xPages }),
    "docling.json": Buffer.from(`\uFEFF${json(docling())}`, "utf16le"),
    "docling-serve.json": json({ status: "success", document: { json_content: docling() } }),
    "unstructured.json": json(unstructured),
    "unstructured.ndjson": jsonLines(unstructured),
    "landingai.json": json(landingAi),
    "unsiloed-segments.json": json({
      chunks: [
        { segments: [segment("Title", "Report", 1), segment("SectionHeader", "Costs", 1), segment("Text", FIRST, 1)] },
        { segments: [segment("PageFooter", "Confidential", 1), segment("Text", SECOND, 2)] },
        { segments: [segment("Table", "Unit", 2, { html: TABLE })] },
      ],
    }),
    "unsiloed.json": json({ status: "done", pages: unsiloedPages }),
  };
  for (const [index, { documents, problems }] of (await read(files)).entries()) {
    const name = Object.keys(files)[index];
    expect([name, problems, documents.length]).toEqual([name, [], 1]);
    const { title, content } = documents[0];
    expect({ name, title, blocks: [...walk(content.body)].map(({ block }) => block) }).toEqual({
      name,
      title: "Report",
      blocks: [
        { type: "heading", level: 1, text: "Report", page: 1 },
        { type: "heading", level: 2, text: "Costs", page: 1 },
        { type: "paragraph", text: "Steel costs rose in each quarter of the year.", page: 1, lastPage: 2 },
        {
          ...{ type: "table", page: 2, headerRows: 2 },
          rows: [
            ["Unit", "Sales", "Sales"],
            ["Unit", "2023", "2024"],
            ["Mill", "", "12"],
          ],
          spans: [
            { row: 0, column: 0, rows: 2, columns: 1 },
            { row: 0, column: 1, rows: 1, columns: 2 },
          ],
        },
      ],
    });
    expect([name, content.furniture.map(({ text }) => text)]).toEqual([
      name,
      name === "unsiloed.json" ? [] : ["Confidential"],
    ]);
  }
});

test("lists keep their numbers, links their places, and unmarked running headers are found", async () => {
  const item = (number, label, text) => [
    { Path: `//Document/L/LI[${number}]/Lbl`, Text: label },
    { Path: `//Document/L/LI[${number}]/LBody`, Text: text },
  ];
  const elements = [
    ...[...item(1, "1. ", "Iron"), ...item(2, "2. ", "Coal"), ...item(3, "7. ", "Gas"), ...item(4, "• ", "Oil")],
    { Path: "//Document/P/Reference", Text: "(<https://example.com/a>)the filing" },
    { Path: "//Document/P", Text: "See (<https://example.com/a>) for more." },
  ];
  const pages = ["First", "Second", "Third"].map((word, index) => ({
    page: index + 1,
    markdown: `Orvane annual report ${index + 4}\n\nNote ${index + 1}\n\n${word} page.\n\n${index + 4}`,
  }));
  const [listed, repeated] = await read({ "a.json": json({ elements }), "b.json": json({ pages }) });
  expect(outline(listed.documents[0])).toEqual([
    "list: 1. Iron\n2. Coal",
    "list: - 7. Gas\n- Oil",
    "paragraph: See the filing for more.",
  ]);
  expect(outline(repeated.documents[0]).join()).toMatch(
    /^paragraph: Note 1,paragraph: First page\.,paragraph: Note 2,/,
  );
  expect(repeated.documents[0].content.furniture).toHaveLength(6);
});

test("a linked table is one, and the fields of a schema are a table", async () => {
  const table = (id, row, linking) => ({
    ...{ id, type: "Table", linking },
    table_data: { html: `<table><tr><td>Unit</td><td>Sales</td></tr><tr><td>${row}</td><td>5</td></tr></table>` },
  });
  const pages = [table("a", "Mill", {}), table("b", "Mine", { prev_block_id: "a" })].map((block, page_idx) => ({
    page_idx,
    layout: { blocks: [block] },
  }));
  const results = await read({
    "a.json": json({ result: { pages } }),
    "b.json": json({ extraction: { lines: [{ total: 5, note: null }] }, extraction_metadata: {} }),
    "c.json": json({ job_id: "1", status: "completed", result: { total: { value: 5, score: 0.9 } } }),
  });
  expect(results.map(({ documents }) => outline(documents[0]))).toEqual([
    ["table: Unit | Sales\nMill | 5\nMine | 5"],
    ["table: Field | Value\nlines[1].total | 5"],
    ["table: Field | Value\ntotal | 5"],
  ]);
});

test("JSON in a code page is read with a warning", async () => {
  const [{ documents }] = await read({ "a.json": Buffer.from(json([element("Title", "Café", 1)]), "latin1") });
  expect(documents).toMatchObject([{ title: "Café", warning: expect.stringContaining("guessed") }]);
});

test("a failed, unfinished, damaged or only linked result is a problem", async () => {
  const address = "http://127.0.0.1:9/result?signature=secret";
  const cases = [
    [{ job_id: "1", status: "failed", error: `no PDF at ${address}` }, /failed \(no PDF at/],
    [{ job_id: "1", status: "running" }, /still running/],
    [{ job_id: "1", status: "done", result_url: address }, /only the address/],
    [{ status: "done", content: { downloadUri: address } }, /only the address/],
    [{ code: "success", data: { status: "processing", result: { pages: doc2xPages } } }, /still processing/],
    [{ code: "parse_quota_limit", msg: "no pages left" }, /failed \(no pages left/],
    [{ ...docling(), tables: [{ data: { table_cells: [{ text: "a" }] } }] }, /Docling, but \$\.tables\[0\]/],
    [{ pages: [{ page: 1, markdown: "" }] }, /holds no text/],
    [{ elements: [{ Path: "//Document/Table/TR[99999999]/TD", Text: "far" }] }, /over 5000000 cells/],
  ];
  const results = await read(Object.fromEntries(cases.map(([value], index) => [`${index}.json`, json(value)])));
  expect(results).toEqual(cases.map(([, words]) => ({ documents: [], problems: [expect.stringMatching(words)] })));
  expect(JSON.stringify(results)).not.toContain("secret");
});

test("a changed output replaces its documents, which are dated by their originals' names", async () => {
  const { cli, write } = await scene({ chunks: 10 });
  const batch = (word) => ({
    documents: [
      { pdf: "a 2024-01-05.pdf", pages: [{ page: 1, markdown: "Steel stays." }] },
      { pdf: "b 2024-01-06.pdf", pages: [{ page: 1, markdown: `Steel ${word}.` }] },
      { pdf: "c.pdf", error: "not a PDF" },
    ],
  });
  const ingest = (word) =>
    cli(["ingest", write("a.json", json(batch(word))), write("b.json", json(docling(word))), "--in-process", "--json"]);
  await ingest("rises");
  expect(await ingest("falls")).toMatchObject({
    code: 3,
    json: { added: 2, removed: 2, undated: 0, failed: [{ reason: expect.stringContaining("c.pdf (not a PDF)") }] },
  });
  const hits = (await cli(["search", "steel", "--json"])).json;
  expect(hits.map(({ date, chunk_text }) => `${date} ${chunk_text.split("\n")[0]}`).sort()).toEqual([
    "2024-01-05 Steel stays.",
    "2024-01-06 Steel falls.",
    "2024-05-02 falls",
  ]);
});
