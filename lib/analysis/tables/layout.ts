// Finds a table's headings, and gives DuckDB its body with the columns c0, c1 and so on.
import { closeSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDate } from "../../input/dates.js";
import { filled, type Row, readDelimited, separatorOf } from "../../input/delimited.js";
import { InputError } from "../../input/errors.js";
import { readTable, tidyRows } from "../../input/table.js";
import { decodeText } from "../../input/text.js";
import { type Engine, exactPath, literal, parquetFiles } from "../../lake/engine.js";
import { randomId } from "../../storage/files.js";
import type { Workspace } from "../workspace.js";

/** Past this size, only a file's start goes through the table reader, and DuckDB streams the rest as laid out there. */
const STREAMED_FROM_BYTES = 4 * 2 ** 20;
const HEAD_BYTES = 2 ** 20;
const MAX_COLUMNS = 20_000;
export const DATE_HEADING = /^(trade|trading|asof|price)?(date|day|datum|datetime|time|timestamp)$/;

export interface Layout {
  headings: string[];
  source: string;
  /** Whether each column holds text, as all do outside Parquet. */
  isText: boolean[];
  separator: string;
}

export const squash = (heading: string): string => heading.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

function headOf(path: string): Buffer {
  // Whatever keeps this from working, the table reader words for the user.
  try {
    if (!statSync(path).isFile()) return Buffer.alloc(0);
    const [fd, head] = [openSync(path, "r"), Buffer.alloc(HEAD_BYTES)];
    const size = readSync(fd, head);
    closeSync(fd);
    return head.subarray(0, size);
  } catch {
    return Buffer.alloc(0);
  }
}

export async function layoutOfFile(workspace: Workspace, path: string): Promise<Layout> {
  const head = headOf(path);
  if (head.toString("latin1", 0, 4) === "PAR1") return layoutOfParquet(workspace.engine, path);
  const isPlain = head.includes("\n") && !head.includes(0) && !/^\W*[[{]/.test(head.toString("latin1", 0, 16));
  const { text, guessed } = decodeText(head.subarray(0, isPlain ? head.lastIndexOf("\n") : 0), path);
  const separator = separatorOf(text);
  if (isPlain && statSync(path).size > STREAMED_FROM_BYTES) {
    // The sample may end inside a quoted cell, so it ends where the quotes balance.
    const rows = tidyRows(
      readDelimited(text.split('"').length % 2 ? text : text.slice(0, text.lastIndexOf('"')), path, separator),
    );
    const header = headerOf(rows, path);
    return layoutOfCsv(
      path,
      header.cells,
      separator,
      `skip = ${header.line}, encoding = '${guessed ? "latin-1" : "utf-8"}'`,
    );
  }
  const sheets = (await readTable(path, "table")).sheets.filter(({ rows }) =>
    rows.some(({ cells }) => cells.some(isDate)),
  );
  if (sheets.length > 1)
    throw new InputError(
      `${path} has dates on several sheets: ${sheets.map(({ name }) => name).join(", ")}. Save the one that you mean as CSV.`,
    );
  return layoutOfRows(workspace, sheets[0]?.rows ?? [], path, separator);
}

async function layoutOfParquet(engine: Engine, path: string): Promise<Layout> {
  const file = parquetFiles([path]);
  const columns = await engine.rows<{ column_name: string; column_type: string }>(`DESCRIBE FROM ${file}`);
  const zoned = columns.flatMap(({ column_type }, column) => (column_type.endsWith("TIME ZONE") ? `c${column}` : []));
  let source = `${file} AS given(${columns.map((_, column) => `c${column}`)})`;
  if (zoned.length > 0) {
    // Parquet keeps times in UTC, where Tokyo's midnight is the day before. Arrow's writers note the zone beside them.
    const [{ name } = { name: "UTC" }] = await engine.rows<{ name: string }>(
      `SELECT name FROM pg_timezone_names(), parquet_kv_metadata(${literal(exactPath(path))}) WHERE key = 'ARROW:schema'
      AND contains(name, '/') AND contains(hex(TRY(from_base64(decode(value)))), hex(name)) ORDER BY length(name) DESC LIMIT 1`,
    );
    source = `(SELECT * REPLACE (${zoned.map((column) => `timezone(${literal(name)}, ${column}) AS ${column}`)}) FROM ${source})`;
  }
  const [headings, isText] = [
    columns.map(({ column_name }) => column_name),
    columns.map(({ column_type }) => column_type === "VARCHAR"),
  ];
  return { source, headings, isText, separator: "" };
}

export function rowsOf(objects: readonly object[]): Row[] {
  const keys = new Set<string>();
  for (const object of objects) for (const key in object) keys.add(key);
  const show = (value: unknown): string =>
    value instanceof Date ? (value.toJSON() ?? "Invalid Date") : String(value ?? "");
  const cellsOf = (object: object): string[] => [...keys].map((key) => show((object as Record<string, unknown>)[key]));
  return [[...keys], ...objects.map(cellsOf)].map((cells, line) => ({ line, cells }));
}

/** The row that names a date column, or else the one above the first date. A title is narrower than the table. */
function headerOf(rows: readonly Row[], name: string): Row {
  const top = rows.slice(0, 50);
  const fewest = Math.min(2, Math.max(...top.map(filled)));
  const wide = top.filter((row) => filled(row) >= fewest);
  const named = wide
    .filter(({ cells }) => cells.some((cell) => DATE_HEADING.test(squash(cell))))
    .sort((a, b) => filled(b) - filled(a));
  const header = named[0] ?? top[top.findIndex((row) => wide.includes(row) && isDate(row.cells[0] ?? "")) - 1];
  if (!header) throw new InputError(`${name} has no row of headings with dates under it. Give it a column named DATE.`);
  if (header.cells.length > MAX_COLUMNS)
    throw new InputError(`${name} has over ${MAX_COLUMNS} columns. Give a row for each day and security instead.`);
  return header;
}

export function layoutOfRows({ scratch }: Workspace, rows: Row[], name: string, separator: string): Layout {
  const header = headerOf(rows, name);
  const isNote = (row: Row): boolean => filled(row) === 1 && !row.cells.some(isDate);
  const repeated = String(header.cells);
  const body = rows.slice(rows.indexOf(header) + 1).filter((row) => !isNote(row) && String(row.cells) !== repeated);
  const long = body.find(({ cells }) => cells.slice(header.cells.length).some(Boolean));
  if (long)
    throw new InputError(
      `Line ${long.line} of ${name} has more cells than there are headings. Put numbers that hold the separator in quotes.`,
    );
  const quoted = (cell = ""): string => cell && `"${cell.toWellFormed().replaceAll('"', '""')}"`;
  const path = join(scratch, randomId());
  writeFileSync(path, body.map(({ cells }) => `${header.cells.map((_, column) => quoted(cells[column]))}\n`).join(""));
  return { ...layoutOfCsv(path, header.cells, ",", "skip = 0"), separator };
}

function layoutOfCsv(path: string, headings: string[], separator: string, options: string): Layout {
  const source = `read_csv(${literal(exactPath(path))}, auto_detect = false, header = false, hive_partitioning = false, quote = '"', escape = '"',
    delim = ${literal(separator)}, columns = {${headings.map((_, column) => `c${column}: 'VARCHAR'`)}}, ${options})`;
  return { headings, source, separator, isText: headings.map(() => true) };
}
