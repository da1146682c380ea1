// Finds where a table's headings end and its dated rows begin.

import { InputError } from "../../basics/errors.js";
import { isDate } from "../../input/dates.js";
import { filled, type Row } from "../../input/delimited.js";

const HEADER_WITHIN = 50;
const MOST_HEADER_ROWS = 4;
const MAX_COLUMNS = 20_000;
export const SAMPLE_ROWS = 8;

const DATE_HEADING =
  /^((trade|trading|asof|price|data|names)?(dates?|day|datum|datetime|time|timestamp)|dlycaldt|mthcaldt|fecha)\d*$/;

export const squash = (heading: string): string => heading.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
export const namesDate = (heading: string): boolean => DATE_HEADING.test(squash(heading));

export interface Header {
  headings: string[];
  /** All the rows of headings, from the top down. Some vendors have one for the ticker and one for the field. */
  headerRows: string[][];
  /** The index of the last of them. */
  end: number;
}

const hasDate = ({ cells }: Row): boolean => cells.some(isDate);
const hasNumber = ({ cells }: Row): boolean => cells.some((cell) => /^[-+\d.,]+$/.test(cell));

/** Further rows of headings may stand before the first date. One with numbers has a wrong date, which is refused later. */
function endOfHeadings(rows: readonly Row[], header: number): number {
  const next = rows.slice(header + 1, header + MOST_HEADER_ROWS);
  return next.some(hasDate) ? header + next.findIndex((row) => hasDate(row) || hasNumber(row)) : header;
}

/** The row that names a date column, or else the one above the first date. A title is narrower than the table. */
export function headerOf(rows: readonly Row[], name: string, dateColumn?: string): Header {
  const top = rows.slice(0, HEADER_WITHIN);
  const fewest = Math.min(2, Math.max(...top.map(filled)));
  const isDateHeading = (cell: string): boolean =>
    namesDate(cell) || (squash(cell) === squash(dateColumn ?? "\0") && cell !== "");
  const wide = top.filter((row) => filled(row) >= fewest);
  const [named] = wide.filter(({ cells }) => cells.some(isDateHeading)).sort((a, b) => filled(b) - filled(a));
  const firstDated = top.findIndex((row) => wide.includes(row) && isDate(row.cells[0] ?? ""));
  const header = named ?? top[firstDated - 1];
  if (!header) {
    throw new InputError(
      `${name} has no row of headings with dates under it. Give it a column named DATE, or name its column with --date-column.`,
    );
  }
  const end = endOfHeadings(top, top.indexOf(header));
  const block = top.slice(Math.max(0, end + 1 - MOST_HEADER_ROWS), end + 1);
  const headerRows = block
    .filter((row) => row === header || !hasDate(row) || filled(row) > 2)
    .map(({ cells }) => cells);
  const own = Math.max(...headerRows.map((cells) => cells.length));
  // The last heading of a row may stand over several columns.
  const below = Math.max(...top.slice(end + 1, end + 1 + SAMPLE_ROWS).map(({ cells }) => cells.length));
  const width = named && headerRows.length === 1 ? own : Math.max(own, Math.min(below, own + 1));
  if (width > MAX_COLUMNS)
    throw new InputError(`${name} has over ${MAX_COLUMNS} columns. Give a row for each day and security instead.`);
  const padded = (cells: readonly string[]): string[] =>
    Array.from({ length: width }, (_, column) => cells[column] ?? "");
  return { headings: padded(header.cells), headerRows: headerRows.map(padded), end };
}
