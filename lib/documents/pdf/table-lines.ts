// Which lines of a page are a table without ruled lines, and which only look like one.
import type { Table } from "../table.js";
import { type Fragment, isFigure, median, right } from "./page.js";
import { type Line, textIn } from "./page-lines.js";

/** The labels of a chart line up too, but leave most places empty. */
const LEAST_FILLED = 0.45;

/** Lines with several cells, with a heading over their figures, and with labels and wrapped lines between them. */
export function linesOfTable(lines: readonly Line[], from: number): Line[] {
  const isRow = (index: number): boolean => (lines[index]?.length ?? 0) > 1;
  const first = (index: number): Fragment => (lines[index] ?? (lines[from] as Line))[0];
  const step = (index: number): number => first(index).y - first(index - 1).y;
  // Another table starts where a gap comes with a different number of cells.
  const startsAnother = (index: number): boolean =>
    index > from + 2 &&
    step(index) > 1.7 * step(index - 1) &&
    Math.abs((lines[index]?.length ?? 0) - (lines[index - 1]?.length ?? 0)) > 1 &&
    isRow(index) &&
    isRow(index - 1);
  const isClose = (index: number): boolean => step(index) < 4 * first(index).size && !startsAnother(index);
  const secondColumn = (index: number): number => lines[index]?.[1]?.x ?? Number.POSITIVE_INFINITY;
  const isLabelOf = (index: number, row: number): boolean =>
    isRow(row) &&
    !/^(table|figure|chart|source|note)s?\b/i.test(first(index).text) &&
    (first(index).text.length < 50 || right(first(index)) < secondColumn(row));
  const isLabel = (index: number): boolean =>
    isLabelOf(index, index + 1) ||
    (isLabelOf(index, index + 2) && isLabelOf(index + 1, index + 2) && right(first(index)) < secondColumn(index + 2));
  const isHeading =
    isLabelOf(from, from + 1) &&
    step(from + 1) < 2 * first(from).size &&
    isOverFigures(first(from), lines.slice(from + 1, from + 5));
  if (isRow(from) ? isJustified(lines[from] as Line, lines[from + 1]) : !isHeading) return [];
  let end = from + 1;
  while (end < lines.length && (isRow(end) || isLabel(end)) && isClose(end)) end++;
  const isWrapped =
    end < lines.length &&
    /^\p{Ll}/u.test(first(end).text) &&
    step(end) < 1.3 * first(end).size &&
    right(first(end)) < secondColumn(end - 1) &&
    isRow(end - 1);
  return lines.slice(from, isWrapped ? end + 1 : end);
}

/** A line of prose whose words are spread out, with gaps that the next line does not share. */
function isJustified(line: Line, next: readonly Fragment[] = []): boolean {
  const gaps = line.slice(1).map((run, index) => ({ from: right(line[index] as Fragment), to: run.x }));
  const isShared = ({ from, to }: { from: number; to: number }): boolean =>
    !next.some((run) => run.x < from && right(run) > to);
  const isNarrow = gaps.every(({ from, to }) => to - from < 2.5 * line[0].size);
  return isNarrow && textIn(line).split(" ").length > 6 && gaps.filter(isShared).length <= gaps.length / 2;
}

function isOverFigures(heading: Fragment, below: readonly Line[]): boolean {
  const starts = below.flatMap((line) => (line.length > 2 && !isFigure(line[0].text) ? [line[1]?.x ?? 0] : []));
  return starts.length > 0 && heading.x > Math.min(...starts) - heading.size;
}

export function isTable({ rows }: Table): boolean {
  const texts = rows.flat().filter(Boolean);
  const width = rows[0]?.length ?? 0;
  const isMarker = (text = ""): boolean => text.length < 3 || /^(\d+(\.\d+)+|\(?\w{1,3}[.)])$/.test(text);
  const isList = width === 2 && rows.every(([marker, text = ""]) => isMarker(marker) && !isFigure(text));
  const isProse =
    rows.length < 4 &&
    !texts.some(isFigure) &&
    rows.some((row) => row.includes("")) &&
    texts.some((text) => text.length > 30);
  return rows.length > 1 && width > 1 && texts.length >= LEAST_FILLED * rows.length * width && !isList && !isProse;
}

export function isChart({ rows }: Table): boolean {
  const figures = (rows[0] ?? [])
    .map((_, column) => rows.map((row) => row[column] ?? "").filter(isFigure))
    .filter((own) => own.length > 0);
  return figures.length > 0 && figures.every(isAxis);
}

/** Figures that fall in equal steps, unlike years or ranks. */
function isAxis(figures: readonly string[]): boolean {
  const values = figures.map((text) => Number(text.replace("−", "-").replace(/[^\d.-]/g, "")));
  const steps = values.slice(1).map((value, index) => (values[index] ?? 0) - value);
  const step = median(steps);
  const even = steps.filter((one) => Math.abs(one - step) < 1e-6);
  return even.length >= Math.max(3, 0.75 * steps.length) && step > 0 && (step !== 1 || values.includes(0));
}
