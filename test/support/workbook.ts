import { strToU8, zipSync } from "fflate";

/** An xlsx file from rows of text and numbers, by sheet name. A `Date` gets a date's style. */
export function workbookOf(sheets, { from1904 = false, merged = [] } = {}) {
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30);
  const cell = (value, column, row) => {
    const place = `r="${String.fromCharCode(65 + column)}${row + 1}"`;
    if (value instanceof Date) return `<c ${place} s="1"><v>${(value.getTime() - epoch) / 86_400_000}</v></c>`;
    if (typeof value === "number") return `<c ${place}><v>${value}</v></c>`;
    return value ? `<c ${place} t="inlineStr"><is><t>${value}</t></is></c>` : "";
  };
  const line = (cells, row) =>
    `<row r="${row + 1}">${cells.map((value, column) => cell(value, column, row)).join("")}</row>`;
  const merges = merged.map((range) => `<mergeCell ref="${range}"/>`).join("");
  const names = Object.keys(sheets);
  const parts = {
    "xl/workbook.xml": `<workbookPr date1904="${Number(from1904)}"/>${names.map((name, n) => `<sheet name="${name}" sheetId="9" r:id="r${n}"/>`).join("")}`,
    "xl/_rels/workbook.xml.rels": names
      .map((_, n) => `<Relationship Id="r${n}" Target="worksheets/${n}.xml"/>`)
      .join(""),
    "xl/styles.xml": '<cellXfs count="2"><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>',
  };
  for (const [n, name] of names.entries())
    parts[`xl/worksheets/${n}.xml`] = `<sheetData>${sheets[name].map(line).join("")}</sheetData>${merges}`;
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, text]) => [name, strToU8(text)])));
}
