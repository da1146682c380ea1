// Finds the tables whose columns are told only by the spaces between them.
import { groupBy } from "../../basics/lists.js";
import { buildTable, type GivenCell, type Table } from "../table.js";
import { type Fragment, isFigure, median, middle, type Rule, right } from "./page.js";
import { joined, type Line, linesOf, textIn } from "./page-lines.js";
import { isChart, isTable, linesOfTable } from "./table-lines.js";

const MOST_HEADER_LINES = 5;
const DOT_LEADER = /( ?\.){4,}/g;

interface Column {
  start: number;
  end: number;
}

/** The text of the columns from `first` to `last`. */
interface Cell {
  text: string;
  first: number;
  last: number;
}

interface Row {
  y: number;
  cells: Cell[];
}

/** The table that starts at this line, if one does, and how many lines it takes. A chart takes lines, but is no table. */
export function tableAt(
  lines: readonly Line[],
  from: number,
  rules: readonly Rule[],
): { table?: Table; length: number } | undefined {
  const own = linesOfTable(lines, from).map((line) => withSignsJoined(line));
  const columns = columnsOf(own);
  // Loosely justified text has wide gaps too, but they do not line up.
  if (own.filter((line) => line.length > 1).length < 2 || columns.length < 2) return undefined;
  const rows = withWrappedJoined(
    own.map((line, index) => rowOf(line, columns, index < MOST_HEADER_LINES ? rules : [], own[index + 1])),
    rules,
    columns,
  );
  const table = buildTable(withHeadingsOverValues(rows, columns.length).map(({ cells }) => givenCells(cells)));
  if (isChart(table)) return { length: own.length };
  return isTable(table) ? { table, length: own.length } : undefined;
}

/** A currency sign stands at the left of its column, often closer to the figure before than to its own. */
function withSignsJoined(line: Line): Line {
  const runs: Fragment[] = [];
  let sign: Fragment | undefined;
  for (const run of line) {
    const [, figure, trailing] = /^(.*?)\s*(\p{Sc})$/u.exec(run.text.trim()) ?? [];
    const own = sign ? { ...run, text: sign.text + run.text, x: sign.x, width: right(run) - sign.x, pieces: [] } : run;
    const next = line[line.indexOf(run) + 1];
    const opensNext =
      trailing && next && /^[(\-−–—\d]/.test(next.text) && !/\p{Sc}$/u.test(line.at(-1)?.text.trim() ?? "");
    sign = opensNext ? { ...run, text: trailing, x: right(run) - run.size / 2 } : undefined;
    if (!opensNext) runs.push(own);
    else if (figure)
      runs.push({ ...own, text: own.text.trim().slice(0, -1).trim(), width: own.width - 1.2 * run.size, pieces: [] });
  }
  return runs as Line;
}

/** Going by the fullest rows, so that a heading over two columns does not join them. */
function columnsOf(rows: readonly Line[]): Column[] {
  const usual = Math.max(2, median(rows.map((row) => row.length)));
  const columns: Column[] = [];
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

function rowOf(line: Line, columns: readonly Column[], rules: readonly Rule[], next: Line | undefined): Row {
  const [{ y }] = line;
  const partsOf = ({ pieces = [], ...run }: Fragment): Fragment[] => {
    const startsColumn = ({ x }: Fragment, before: Fragment | undefined): boolean =>
      x > run.x + 2 &&
      columns.some(
        ({ start }) =>
          Math.abs(x - start) < 1 ||
          (before && x - right(before) > 0.45 * run.size && right(before) < start && x >= start - run.size),
      );
    const cut = pieces.findIndex((piece, index) => startsColumn(piece, pieces[index - 1]));
    return cut < 0
      ? [run]
      : [pieces.slice(0, cut), pieces.slice(cut)].flatMap((part) => linesOf(part).flat()).flatMap(partsOf);
  };
  const runs = line.flatMap(partsOf);
  const placed = runs.map((run) => {
    // A line under a heading shows which columns it is over.
    const isUnder = ({ from, to }: Rule, other: Fragment): boolean => from < middle(other) && to > middle(other);
    const underline = rules.find(
      (rule) =>
        rule.at > y &&
        rule.at < (next?.[0].y ?? y) &&
        rule.from > (columns[0]?.end ?? 0) &&
        runs.every((other) => isUnder(rule, other) === (other === run)),
    );
    const [from, to] = underline ? [underline.from, underline.to] : [run.x, right(run)];
    const over = columns.flatMap(({ start, end }, index) =>
      Math.min(to, end) - Math.max(from, start) > 2 ? index : [],
    );
    const distance = ({ start, end }: Column): number => Math.abs(middle(run) - (start + end) / 2) - (end - start) / 2;
    const nearest = columns.indexOf(columns.toSorted((a, b) => distance(a) - distance(b))[0] as Column);
    return { run, first: over[0] ?? nearest, last: over.at(-1) ?? nearest };
  });
  const isUnderlined = rules.some(({ at }) => at > y && at < (next?.[0].y ?? y));
  if (isUnderlined && next && next.length > runs.length) widenCentred(placed, columns);
  const cells = [...groupBy(placed, ({ first }) => first)].map(([first, own]) => ({
    text: textIn(own.map(({ run }) => run)),
    first,
    last: Math.max(...own.map(({ last }) => last)),
  }));
  cells.sort((a, b) => a.first - b.first);
  return {
    y,
    cells: cells.map((cell, index) => ({
      ...cell,
      last: Math.min(cell.last, (cells[index + 1]?.first ?? columns.length) - 1),
    })),
  };
}

/** Headings that divide the last columns evenly between them, each in the middle of its share. */
function widenCentred(headings: { run: Fragment; first: number; last: number }[], columns: readonly Column[]): void {
  for (let share = Math.floor((columns.length - 1) / headings.length); share > 1; share--) {
    const firstOf = (index: number): number => columns.length - share * (headings.length - index);
    const isCentred = ({ run }: { run: Fragment }, index: number): boolean => {
      const [start = 0, end = 0] = [columns[firstOf(index)]?.start, columns[firstOf(index) + share - 1]?.end];
      return Math.abs(middle(run) - (start + end) / 2) < 0.15 * (end - start);
    };
    if (!headings.every(isCentred)) continue;
    for (const [index, heading] of headings.entries())
      Object.assign(heading, { first: firstOf(index), last: firstOf(index) + share - 1 });
    return;
  }
}

/** Makes one row of the lines of a wrapped heading or label. A ruled line always parts two rows. */
function withWrappedJoined(lines: readonly Row[], rules: readonly Rule[], columns: readonly Column[]): Row[] {
  const hasFigures = ({ cells }: Row): boolean =>
    cells.some(({ text, first }) => first > 0 && isFigure(text) && !/^(19|20)\d\d$/.test(text));
  const [left = 0, end = 0] = [columns[0]?.start, columns.at(-1)?.end];
  const isRuledAbove = (index: number): boolean =>
    rules.some(
      ({ at, from, to }) => at > (lines[index - 1]?.y ?? 0) && at < (lines[index]?.y ?? 0) && from < end && to > left,
    );
  const firstFigures = lines.findIndex(hasFigures);
  const rows: Row[] = [];
  for (const [index, line] of lines.entries()) {
    const above = rows.at(-1);
    const clashes = line.cells.some((cell) =>
      above?.cells.some(
        (other) =>
          other.first <= cell.last &&
          other.last >= cell.first &&
          (other.first !== cell.first || other.last !== cell.last),
      ),
    );
    const goesOn = ({ text, first }: Cell): boolean =>
      /^[\p{Ll}(]/u.test(text) || !above?.cells.some((cell) => cell.first === first);
    const isInHeading =
      index < firstFigures && firstFigures <= MOST_HEADER_LINES && line.cells.some(({ first }) => first > 0);
    const isWrapped =
      above &&
      line.cells.every(goesOn) &&
      !(hasFigures(above) && hasFigures(line)) &&
      (line.cells.length < columns.length || above.cells.length === 1) &&
      line.cells.some(({ text }) => /^[\p{Ll}(]/u.test(text) || hasFigures(line)) &&
      index !== firstFigures;
    if (!above || clashes || isRuledAbove(index) || !(isInHeading || isWrapped)) {
      rows.push(line);
      continue;
    }
    const byColumn = groupBy([...above.cells, ...line.cells], ({ first }) => first);
    above.cells = [...byColumn.values()]
      .map((cells) => ({ ...cells[0], text: cells.map(({ text }) => text).reduce(joined) }))
      .sort((a, b) => a.first - b.first);
  }
  return rows;
}

/** A centred heading can stand clear of its column's short values, and so seem a column of its own. */
function withHeadingsOverValues(rows: Row[], width: number): Row[] {
  const [head, ...body] = rows;
  const has = (row: Row | undefined, column: number): boolean =>
    row?.cells.some(({ first, last }) => first <= column && column <= last) === true;
  for (const cell of head?.cells ?? []) {
    if (body.some((row) => has(row, cell.first))) continue;
    const values = [cell.first - 1, cell.first + 1].find(
      (column) => column >= 0 && column < width && !has(head, column),
    );
    if (values !== undefined) Object.assign(cell, { first: values, last: values });
  }
  return rows;
}

function givenCells(cells: readonly Cell[]): GivenCell[] {
  return cells.flatMap(({ text, first, last }, index) => {
    const blanks = Math.max(0, first - (cells[index - 1]?.last ?? -1) - 1);
    return [
      ...Array.from({ length: blanks }, () => ({ text: "" })),
      { text: text.replace(DOT_LEADER, ""), columnSpan: last - first + 1 },
    ];
  });
}
