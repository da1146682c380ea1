// Finds tables among the lines of a page.
import { groupBy } from "../../planning/lists.js";
import { tidy } from "../document.js";
import { type Fragment, type Line, linesOf, median, right } from "./page-lines.js";

/** The lines from `from` on that have several cells, with a single short line allowed between two of them. */
export function tableAt(lines: readonly Line[], from: number): Line[] {
  const isRow = (index: number): boolean => (lines[index]?.length ?? 0) > 1;
  const step = (index: number): number => (lines[index]?.[0].y ?? 0) - (lines[index - 1]?.[0].y ?? 0);
  // Another table starts where a gap comes with a different number of cells.
  const startsAnother = (index: number): boolean =>
    index > from + 2 &&
    step(index) > 1.7 * step(index - 1) &&
    Math.abs((lines[index]?.length ?? 0) - (lines[index - 1]?.length ?? 0)) > 1 &&
    isRow(index) &&
    isRow(index - 1);
  const isClose = (index: number): boolean => step(index) < 4 * (lines[index]?.[0].size ?? 0) && !startsAnother(index);
  const isLabel = (index: number): boolean => isRow(index + 1) && (lines[index]?.[0].text.length ?? 0) < 50;
  let end = from;
  while (end === from ? isRow(end) : (isRow(end) || isLabel(end)) && isClose(end)) end++;
  const rows = lines.slice(from, end);
  // Loosely justified text has wide gaps too, but they do not line up.
  return rows.filter((row) => row.length > 1).length > 1 && columnEdges(rows).length > 1 ? rows : [];
}

/** Where the columns start, going by the fullest rows, so that a heading over two columns does not join them. */
function columnEdges(rows: readonly Line[]): { start: number; end: number }[] {
  const usual = Math.max(2, median(rows.map((row) => row.length)));
  const columns: { start: number; end: number }[] = [];
  for (const run of rows
    .filter((row) => row.length >= usual)
    .flat()
    .sort((a, b) => a.x - b.x)) {
    const last = columns.at(-1);
    if (last && run.x < last.end) last.end = Math.max(last.end, right(run));
    else columns.push({ start: run.x, end: right(run) });
  }
  return columns;
}

export function cellsOf(rows: readonly Line[]): string[][] {
  const columns = columnEdges(rows);
  const cellsIn = ({ pieces = [], ...run }: Fragment): Fragment[] => {
    const cut = pieces.findIndex(({ x }) => x > run.x + 2 && columns.some(({ start }) => Math.abs(x - start) < 1));
    return cut < 0 ? [run] : [pieces.slice(0, cut), pieces.slice(cut)].flatMap((part) => linesOf(part).flat());
  };
  const cells = rows.map((row) => {
    const byColumn = groupBy(row.flatMap(cellsIn), (run) => {
      const column = columns.findIndex(({ end }) => run.x < end);
      return column < 0 ? columns.length - 1 : column;
    });
    return columns.map((_, column) => tidy((byColumn.get(column) ?? []).map(({ text }) => text).join(" ")));
  });
  // A centred heading can stand clear of its column's short values.
  const [head = [], ...body] = cells;
  for (let column = head.length - 1; column > 0; column--) {
    const isBare = (at: number, other: number): boolean => !head[other] && body.every((row) => !row[at]);
    if (!isBare(column, column - 1) && !isBare(column - 1, column)) continue;
    for (const row of cells) row.splice(column - 1, 2, `${row[column - 1]}${row[column]}`);
  }
  return cells;
}
