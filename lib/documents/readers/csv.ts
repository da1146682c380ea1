import { type Row, readDelimited } from "../../input/delimited.js";
import { type Block, type Reader, tidy } from "../document.js";
import { buildTable } from "../table.js";
import { textIn } from "./text.js";

export const read: Reader = async function* (source) {
  const { text, warning } = textIn(source);
  yield { blocks: blocksOfRows(readDelimited(text, "It")), warning };
};

/** Blank rows part a sheet's tables, unless the next row only goes on with figures. Lone cells above a table are its titles. */
export function blocksOfRows(rows: readonly Row[]): Block[] {
  const groups: string[][][] = [];
  let lastLine = Number.NEGATIVE_INFINITY;
  for (const row of rows) {
    const cells = row.cells.map(tidy);
    if (!cells.some(Boolean)) continue;
    const goesOn = cells.slice(1).some((cell) => /^[-(]?\d[\d.,]*\)?%?$/.test(cell) && !/^(19|20)\d\d$/.test(cell));
    if (groups.length === 0 || (row.line > lastLine + 1 && !goesOn)) groups.push([]);
    groups.at(-1)?.push(cells);
    lastLine = row.line + row.cells.join("").split("\n").length - 1;
  }
  return groups.flatMap((group): Block[] => {
    const found = group.findIndex((cells) => cells.filter(Boolean).length > 1);
    const start = found < 0 ? group.length : found;
    const titles = group.slice(0, start).map((cells): Block => ({ type: "paragraph", text: cells.join("") }));
    return [
      ...titles,
      { type: "table", ...buildTable(group.slice(start).map((cells) => cells.map((text) => ({ text })))) },
    ];
  });
}
