// Reads the cells of a workbook as text. A library would be many times the size of this, and would parse numbers.
import { unzipSync } from "fflate";
import { InputError } from "../basics/errors.js";
import type { Row } from "./delimited.js";

const MAX_UNPACKED_BYTES = 256 * 2 ** 20;
const EPOCH = Date.UTC(1899, 11, 30);
const MAC_EPOCH = Date.UTC(1904, 0, 1);
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

export interface Sheet {
  name: string;
  rows: Row[];
}

/** The attributes and content of each element of a kind that does not nest. */
function* elements(
  xml: string,
  tag: string,
): Generator<{ attribute(name: string): string | undefined; content: string }> {
  const opening = new RegExp(`<((?:\\w+:)?${tag})(\\s[^<>]*?)?(/?)>`, "g");
  for (let match = opening.exec(xml); match; match = opening.exec(xml)) {
    const [, name, attributes = "", empty] = match;
    const end = empty ? opening.lastIndex : xml.indexOf(`</${name}>`, opening.lastIndex);
    if (end < 0) return;
    const attribute = (key: string) => new RegExp(`[\\s:]${key}=["']([^"']*)`).exec(attributes)?.[1];
    yield { attribute, content: xml.slice(opening.lastIndex, end) };
    opening.lastIndex = end;
  }
}

function unescaped(text: string): string {
  return text.replace(/&#(x?)(\w{1,6});|&(\w+);|_x([0-9A-F]{4})_/g, (whole, hex, code, name, excel) => {
    if (name) return ENTITIES[name] ?? whole;
    return String.fromCodePoint(Math.min(Number.parseInt(excel ?? code, hex || excel ? 16 : 10) || 32, 0x10ffff));
  });
}

/** Phonetic guides come last, and are not part of the text. */
const textIn = (xml: string): string =>
  unescaped([...elements(xml.split(/<(?:\w+:)?rPh\b/)[0] ?? "", "t")].map(({ content }) => content).join(""));

export function readWorkbook(bytes: Uint8Array, name: string): Sheet[] {
  const part = unpack(bytes, name);
  const strings = [...elements(part("xl/sharedStrings.xml"), "si")].map(({ content }) => textIn(content));
  const relations = [...elements(part("xl/_rels/workbook.xml.rels"), "Relationship")];
  const sheets = [...elements(part("xl/workbook.xml"), "sheet")].filter(
    ({ attribute }) => !/hidden/i.test(attribute("state") ?? ""),
  );
  if (sheets.length === 0)
    throw new InputError(`${name} is a zip archive, but not an xlsx workbook. Save it as xlsx or CSV.`);

  const [properties] = elements(part("xl/workbook.xml"), "workbookPr");
  const book = {
    strings,
    dateStyles: dateStylesIn(part("xl/styles.xml")),
    epoch: /^(1|true)$/.test(properties?.attribute("date1904") ?? "") ? MAC_EPOCH : EPOCH,
  };
  return sheets.map((sheet) => {
    const relation = relations.find(({ attribute }) => attribute("Id") === sheet.attribute("id"));
    const target = relation?.attribute("Target") ?? "";
    const xml = part(target.startsWith("/") ? target.slice(1) : `xl/${target}`);
    const rows = [...elements(xml, "row")].map(({ attribute, content }, index) => ({
      line: Number(attribute("r") ?? index + 1),
      cells: cellsIn(content, book),
    }));
    fillMergedDown(rows, xml);
    return { name: unescaped(sheet.attribute("name") ?? ""), rows };
  });
}

interface Book {
  strings: string[];
  dateStyles: Set<number>;
  /** The time of day 0. */
  epoch: number;
}

const columnOf = (letters: string): number =>
  [...letters].reduce((total, letter) => total * 26 + letter.charCodeAt(0) - 64, 0) - 1;

function cellsIn(row: string, { strings, dateStyles, epoch }: Book): string[] {
  const cells: string[] = [];
  for (const { attribute, content } of elements(row, "c")) {
    const letters = /^[A-Z]{1,3}/.exec(attribute("r") ?? "")?.[0];
    const type = attribute("t") ?? "n";
    const value = unescaped([...elements(content, "v")][0]?.content ?? "");
    // Prices and ids that were given a date's format by mistake are mostly outside these years, 1927 to 2091.
    const isDate = type === "n" && dateStyles.has(Number(attribute("s"))) && /^[1-6]\d{4}(\.|$)/.test(value);
    let text = type === "s" ? strings[Number(value)] : type === "inlineStr" ? textIn(content) : value;
    if (isDate) text = new Date(epoch + Math.round(Number(value) * 86_400) * 1000).toJSON().slice(0, 10);
    if (text || !letters) cells[letters ? columnOf(letters) : cells.length] = text ?? "";
  }
  return Array.from(cells, (cell) => cell ?? "");
}

function dateStylesIn(styles: string): Set<number> {
  const formats = new Set([14, 15, 16, 17, 22]);
  for (const { attribute } of elements(styles, "numFmt")) {
    const code = unescaped(attribute("formatCode") ?? "").replace(/"[^"]*"|\[[^\]]*\]|\\./g, "");
    if (/[dy]/i.test(code)) formats.add(Number(attribute("numFmtId")));
  }
  const [cellStyles] = elements(styles, "cellXfs");
  const used = [...elements(cellStyles?.content ?? "", "xf")].map(({ attribute }) => Number(attribute("numFmtId")));
  return new Set(used.flatMap((format, style) => (formats.has(format) ? style : [])));
}

/** pandas writes a date once for all its rows, and merges their cells. */
function fillMergedDown(rows: readonly Row[], sheet: string): void {
  const places = new Map(rows.map(({ line }, place) => [line, place]));
  for (const { attribute } of elements(sheet, "mergeCell")) {
    const [, letters = "", first, last] = /^([A-Z]{1,3})(\d+):\1(\d+)$/.exec(attribute("ref") ?? "") ?? [];
    const top = places.get(Number(first)) ?? rows.length;
    const column = columnOf(letters);
    const value = rows[top]?.cells[column];
    for (let place = top + 1; value && (rows[place]?.line ?? Number.POSITIVE_INFINITY) <= Number(last); place++) {
      const { cells } = rows[place] as Row;
      // Overlapping ranges are damage, and could take for ever.
      if (cells[column]) break;
      while (cells.length < column) cells.push("");
      cells[column] = value;
    }
  }
}

function unpack(bytes: Uint8Array, name: string): (path: string) => string {
  let size = 0;
  try {
    const files = unzipSync(bytes, {
      filter(file) {
        const wanted = /^xl\/.*\.(xml|rels)$/.test(file.name);
        size += wanted ? file.originalSize : 0;
        if (size > MAX_UNPACKED_BYTES)
          throw new InputError(`${name} unpacks to over 256 MB. Save the one sheet as CSV.`);
        return wanted;
      },
    });
    return (path) => new TextDecoder().decode(files[path]);
  } catch (error) {
    throw error instanceof InputError
      ? error
      : new InputError(`${name} is a damaged workbook. Save it again, as xlsx or CSV.`);
  }
}
