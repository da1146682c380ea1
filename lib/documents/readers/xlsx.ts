import { readWorkbook } from "../../input/xlsx.js";
import { type Block, type Reader, tidy } from "../document.js";
import { propertiesOf } from "../office.js";
import { blocksOfRows } from "./csv.js";

/** Each visible sheet is a section. */
export const read: Reader = async function* (source) {
  const bytes = source.bytes();
  const blocks = readWorkbook(bytes, "It").flatMap(({ name, rows }): Block[] => {
    const own = blocksOfRows(rows.map(({ line, cells }) => ({ line, cells: cells.map(asShown) })));
    return own.length > 0 ? [{ type: "heading", level: 1, text: tidy(name) }, ...own] : [];
  });
  const { title, time } = propertiesOf(bytes);
  // A sheet's name is a poor title.
  yield { title: title || source.name.split(/[/\\]/).at(-1), time, blocks };
};

/** A sum such as 0.1 + 0.2 is stored with noise in its last digits. A line break would count as a row. */
const asShown = (text: string): string =>
  /^-?\d+\.\d{12,}(E-\d+)?$/.test(text) ? String(Number(Number(text).toPrecision(12))) : tidy(text);
