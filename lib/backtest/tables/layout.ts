// Gives DuckDB the bodies of tables, with the columns c0, c1 and so on.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../basics/errors.js";
import { isDate } from "../../input/dates.js";
import { filled, type Row } from "../../input/delimited.js";
import { exactPath, literal } from "../../lake/sql/engine.js";
import { randomId } from "../../storage/files.js";
import type { Workspace } from "../workspace.js";
import { type Header, headerOf, SAMPLE_ROWS } from "./headings.js";

/** One table, or several of the same shape. */
export interface Layout extends Pick<Header, "headings" | "headerRows"> {
  /** For each of them, its file, and its sheet where a workbook has several. */
  origins: Origin[];
  /** What to select from. Its column `origin` is an index into `origins`. */
  source: string;
  /** The first rows, except in Parquet. */
  sample: string[][];
  /** Whether each column holds text, as all do outside Parquet. */
  isText: boolean[];
  separator: string;
  /** Tables with the same options can be read together. */
  csv?: { paths: string[]; options: string };
}

export interface Origin {
  path: string;
  sheet?: string | undefined;
}

export const nameOf = ({ path, sheet }: Origin): string => (sheet ? `the sheet "${sheet}" of ${path}` : path);

export function rowsOf(objects: readonly object[]): Row[] {
  const keys = new Set<string>();
  for (const object of objects) for (const key in object) keys.add(key);
  const show = (value: unknown): string =>
    value instanceof Date ? (value.toJSON() ?? "Invalid Date") : String(value ?? "");
  const cellsOf = (object: object): string[] => [...keys].map((key) => show((object as Record<string, unknown>)[key]));
  return [[...keys], ...objects.map(cellsOf)].map((cells, line) => ({ line, cells }));
}

export interface RowsOptions {
  origin: Origin;
  separator: string;
  dateColumn?: string | undefined;
}

export function layoutOfRows(
  { scratch }: Workspace,
  rows: Row[],
  { origin, separator, dateColumn }: RowsOptions,
): Layout {
  const header = headerOf(rows, nameOf(origin), dateColumn);
  const { headings, end } = header;
  const isNote = (row: Row): boolean => filled(row) === 1 && !row.cells.some(isDate);
  const repeated = new Set(rows.slice(0, end + 1).map(({ cells }) => String(cells)));
  const body = rows.slice(end + 1).filter((row) => !isNote(row) && !repeated.has(String(row.cells)));
  const long = body.find(({ cells }) => cells.slice(headings.length).some(Boolean));
  if (long) {
    throw new InputError(
      `Line ${long.line} of ${nameOf(origin)} has more cells than there are headings. Put numbers that hold the separator in quotes.`,
    );
  }
  const quoted = (cell = ""): string => cell && `"${cell.toWellFormed().replaceAll('"', '""')}"`;
  const path = join(scratch, randomId());
  writeFileSync(path, body.map(({ cells }) => `${headings.map((_, column) => quoted(cells[column]))}\n`).join(""));
  return layoutOfCsv({ ...header, origin, separator, body }, path, "delim = ',', skip = 0");
}

export function layoutOfCsv(
  {
    headings,
    headerRows,
    origin,
    separator,
    body,
  }: Header & { origin: Origin; separator: string; body: readonly Row[] },
  path: string,
  dialect: string,
): Layout {
  const columns = headings.map((_, column) => `c${column}: 'VARCHAR'`);
  const csv = { paths: [path], options: `${dialect}, columns = {${columns}}` };
  const sample = body.slice(0, SAMPLE_ROWS).map(({ cells }) => cells);
  const isText = headings.map(() => true);
  return { headings, headerRows, origins: [origin], separator, sample, isText, csv, source: sourceOf(csv) };
}

function sourceOf({ paths, options }: NonNullable<Layout["csv"]>): string {
  // DuckDB would take 32 MB for each of thousands of files.
  const buffers = paths.length > 1 ? ", buffer_size = 1048576, max_line_size = 262144" : "";
  return `(SELECT *, file_index AS origin FROM read_csv([${paths.map((path) => literal(exactPath(path)))}], auto_detect = false,
    header = false, hive_partitioning = false, quote = '"', escape = '"', ${options}${buffers}))`;
}

/** Equal for tables that `together` can join. */
export const dialectOf = ({ csv, separator, source }: Layout): string => (csv ? separator + csv.options : source);

/** The headings are the first one's. */
export function together([first, ...others]: [Layout, ...Layout[]]): Layout {
  if (!first.csv || others.length === 0) return first;
  const all = [first, ...others];
  const csv = { ...first.csv, paths: all.flatMap((layout) => layout.csv?.paths ?? []) };
  return { ...first, csv, source: sourceOf(csv), origins: all.flatMap(({ origins }) => origins) };
}
