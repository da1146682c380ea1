// Small documents in each format, written by the tests themselves.
import { strToU8, zipSync } from "fflate";

export const COMPANIES =
  "id,name,ticker,aliases\nAAAAA1,Target Corp.,TGT,\nAAAAA2,Orvane Steel Inc.,ORV,Orvane|OS Works\nAAAAA3,Orvane Steel Logistics Ltd,,\n";

export const bddf = (
  id,
  paragraphs,
  { chain = id, sequence = "1", date = "2024-03-01", title = `Story ${id}` } = {},
) => ({
  schema: { version: "1.3" },
  document: {
    id,
    revision: { chain_id: chain, sequence_id: sequence },
    source: { id: "wire", name: "Wire" },
    timestamps_utc: { published: `${date} 10:00:00`, created: `${date}T09:00:00Z` },
  },
  content: {
    title: { content_type: "text/plain", value: title },
    body: [paragraphs].flat().map((value) => ({ content_type: "text/plain", value })),
  },
});

export const jsonLines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join("");

const mark = ([x, y, third, fourth]) =>
  typeof fourth === "string"
    ? `BT /F ${third} Tf ${x} ${792 - y} Td (${fourth}) Tj ET`
    : `${x} ${792 - y} m ${third} ${792 - fourth} l S`;

/** Each page is a list of texts `[x, y, size, text]` and lines `[x, y, x, y]`, or a JPEG of a whole page. */
export function pdf(pages, trailer = "") {
  const objects = [
    "<</Type/Catalog/Pages 2 0 R>>",
    "",
    "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
    "<</CreationDate(D:20240305120000Z)>>",
  ];
  const stream = (entries, data) => objects.push(`<<${entries}/Length ${data.length}>>\nstream\n${data}\nendstream`);
  const kids = pages.map((page) => {
    const picture = "/Subtype/Image/Width 1224/Height 1584/ColorSpace/DeviceRGB/BitsPerComponent 8/Filter/DCTDecode";
    const image = Array.isArray(page) ? "" : `/XObject<</I ${stream(picture, page.toString("latin1"))} 0 R>>`;
    const drawing = image ? "612 0 0 792 0 0 cm /I Do" : page.map(mark).join("\n");
    return objects.push(
      `<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Contents ${stream("", drawing)} 0 R/Resources<</Font<</F 3 0 R>>${image}>>>>`,
    );
  });
  objects[1] = `<</Type/Pages/Count ${kids.length}/Kids[${kids.map((kid) => `${kid} 0 R`).join(" ")}]>>`;
  let text = "%PDF-1.4\n";
  const offsets = objects.map((object, index) => {
    const offset = text.length;
    text += `${index + 1} 0 obj\n${object}\nendobj\n`;
    return `${String(offset).padStart(10, "0")} 00000 n \n`;
  });
  const size = objects.length + 1;
  return Buffer.from(
    `${text}xref\n0 ${size}\n0000000000 65535 f \n${offsets.join("")}trailer\n<</Size ${size}/Root 1 0 R/Info 4 0 R${trailer}>>\nstartxref\n${text.length}\n%%EOF`,
    "latin1",
  );
}

export function docx(more = {}) {
  const paragraph = (text, style = "Normal") =>
    `<w:p><w:pPr><w:pStyle w:val="${style}"/></w:pPr><w:r><w:t>${text}</w:t></w:r></w:p>`;
  const row = (...cells) => `<w:tr>${cells.map((cell) => `<w:tc>${paragraph(cell)}</w:tc>`).join("")}</w:tr>`;
  const namespace = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"';
  const body = `${paragraph("Results", "Heading1")}${paragraph("Sales rose.")}<w:tbl>${row("Year", "Sales")}${row("2023", "10")}</w:tbl>`;
  return zipSync({
    "word/document.xml": strToU8(`<w:document ${namespace}><w:body>${body}</w:body></w:document>`),
    "word/footer1.xml": strToU8(`<w:ftr ${namespace}>${paragraph("Internal")}</w:ftr>`),
    "docProps/core.xml": strToU8("<p><dcterms:created>2024-03-05T12:00:00Z</dcterms:created></p>"),
    ...more,
  });
}
