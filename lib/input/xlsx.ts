// Reads the cells of a workbook as text. A library would be many times the size of this, and would parse numbers.
import { unzipSync } from "fflate";
import type { Row } from "./delimited.js";
import { InputError } from "./errors.js";

const MAX_UNPACKED_BYTES = 256 * 2 ** 20;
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

  return sheets.map((sheet) => {
    const target =
      relations.find(({ attribute }) => attribute("Id") === sheet.attribute("id"))?.attribute("Target") ?? "";
    const rows = [...elements(part(target.startsWith("/") ? target.slice(1) : `xl/${target}`), "row")].map(
      (row, index) => {
        const cells: string[] = [];
        for (const { attribute, content } of elements(row.content, "c")) {
          const letters = /^[A-Z]{1,3}/.exec(attribute("r") ?? "")?.[0];
          const column = letters
            ? [...letters].reduce((total, letter) => total * 26 + letter.charCodeAt(0) - 64, 0) - 1
            : cells.length;
          const value = unescaped([...elements(content, "v")][0]?.content ?? "");
          const text =
            attribute("t") === "s" ? strings[Number(value)] : attribute("t") === "inlineStr" ? textIn(content) : value;
          if (text || !letters) cells[column] = text ?? "";
        }
        return { line: Number(row.attribute("r") ?? index + 1), cells: Array.from(cells, (cell) => cell ?? "") };
      },
    );
    return { name: unescaped(sheet.attribute("name") ?? ""), rows };
  });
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
