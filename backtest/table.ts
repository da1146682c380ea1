// A user's table of dates and numbers, as something that DuckDB can select from. Its columns are c0, c1 and so on.
import { closeSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDate, readDates } from "../input/dates.js";
import { type Row, readDelimited, separatorOf } from "../input/delimited.js";
import { InputError, messageOf } from "../input/errors.js";
import { readTable, tidyRows } from "../input/table.js";
import { decodeText } from "../input/text.js";
import { type Engine, exactPath, literal, parquetFiles } from "../lake/engine.js";
import { randomId } from "../lake/files.js";
import { decimalMarkOf, defineNumber, REFUSAL } from "./numbers.js";
import type { Spelling } from "./options.js";

/** Past this size, only a file's start goes through the table reader, and DuckDB streams the rest as laid out there. */
const STREAMED_FROM_BYTES = 4 * 2 ** 20;
const HEAD_BYTES = 2 ** 20;
const MAX_COLUMNS = 20_000;
const SAMPLE_CELLS = 50_000;
const DATE_HEADING = /^(trade|trading|asof|price)?(date|day|datum|datetime|time|timestamp)$/;

export interface Workspace {
  engine: Engine;
  /** A folder that is removed afterwards. */
  scratch: string;
}

export type TableInput = string | readonly object[];

interface Layout {
  headings: string[];
  source: string;
  /** Whether each column holds text, as all do outside Parquet. */
  isText: boolean[];
  separator: string;
}

export const squash = (heading: string): string => heading.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

export class Table {
  private constructor(
    private readonly engine: Engine,
    private readonly spelling: Spelling,
    readonly name: string,
    readonly layout: Layout,
  ) {}

  static async open(workspace: Workspace, input: TableInput, spelling: Spelling): Promise<Table> {
    const name = typeof input === "string" ? input : "The table";
    const layout = await explained(
      name,
      typeof input === "string" ? layoutOfFile(workspace, input) : layoutOfRows(workspace, rowsOf(input), name, ""),
    );
    return new Table(workspace.engine, spelling, name, layout);
  }

  /** The column with the first of these headings that the table has. */
  find(...headings: string[]): number | undefined {
    for (const heading of headings) {
      const all = this.layout.headings.flatMap((own, column) => (squash(own) === squash(heading) ? column : []));
      const exact = all.filter((column) => this.layout.headings[column] === heading);
      const [column, other] = exact.length > 0 ? exact : all;
      if (other !== undefined) throw new InputError(`${this.name} has two columns named ${heading}. Keep one.`);
      if (column !== undefined) return column;
    }
    return undefined;
  }

  require(...headings: string[]): number {
    const column = this.find(...headings);
    if (column !== undefined) return column;
    throw new InputError(
      `${this.name} has no column ${headings[0]}. Its columns are: ${this.layout.headings.slice(0, 30).join(", ")}.`,
    );
  }

  /** An index that pandas saved has no heading of its own. */
  dateColumn(): number {
    const { headings } = this.layout;
    const named = this.find("date") ?? headings.findIndex((heading) => DATE_HEADING.test(squash(heading)));
    return named >= 0 ? named : Math.max(0, headings.indexOf("__index_level_0__"));
  }

  /** SQL for the numbers of these columns. `place` is SQL that says where in the table a row is. */
  async numbers(columns: readonly number[], place: string): Promise<string[]> {
    const { isText, source, separator } = this.layout;
    const texts = columns.filter((column) => isText[column]).map((column) => `c${column}`);
    if (texts.length > 0) {
      const sample = await explained(
        this.name,
        this.engine.rows<{ cell: string }>(
          `FROM (SELECT unnest([${texts}]) AS cell FROM ${source}) WHERE cell NOT NULL LIMIT ${SAMPLE_CELLS}`,
        ),
      );
      await defineNumber(
        this.engine,
        this.spelling.decimalMark ??
          decimalMarkOf(
            sample.map(({ cell }) => cell),
            this.name,
            separator,
          ),
      );
    }
    return columns.map((column) => (isText[column] ? `number(c${column}, ${place})` : `c${column}::DOUBLE`));
  }

  /** Creates `target` from a query that has a column `written`, and `<target>_days`, which gives each of those its `date`. */
  async load(target: string, select: string, parameters?: Parameters<Engine["run"]>[1]): Promise<string[]> {
    await explained(this.name, this.engine.run(`CREATE TABLE ${target} AS ${select}`, parameters));
    const found = await this.engine.rows<{ cell: string }>(
      `SELECT coalesce(written::VARCHAR, '') AS cell FROM (SELECT DISTINCT written FROM ${target}) ORDER BY 1`,
    );
    if (found.length === 0) throw new InputError(`${this.name} has no rows. Check the file.`);
    const cells = found.map(({ cell }) => cell);
    const dates = readDates(cells, this.name, this.spelling.dateOrder);
    await this.engine.run(
      `CREATE TABLE ${target}_days AS SELECT written, date::DATE AS date FROM (SELECT DISTINCT written FROM ${target})
      JOIN (SELECT unnest($cells) AS cell, unnest($dates) AS date) ON cell = written::VARCHAR`,
      { cells, dates },
    );
    return [...new Set(dates)].sort();
  }
}

function explained<T>(name: string, work: Promise<T> | T): Promise<T> {
  return Promise.resolve(work).catch((error: unknown) => {
    const message = messageOf(error);
    if (message.includes(REFUSAL))
      throw new InputError(`${name} has ${message.split(REFUSAL)[1]}. Correct it, or leave the cell empty.`);
    if (!/(Invalid Input|Conversion) Error|TProtocol/.test(message)) throw error;
    throw new InputError(
      `${name} cannot be read (${message.replace(/\s+/g, " ").slice(0, 300)}). Save it again, as Parquet or UTF-8 CSV.`,
    );
  });
}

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

async function layoutOfFile(workspace: Workspace, path: string): Promise<Layout> {
  const head = headOf(path);
  if (head.toString("latin1", 0, 4) === "PAR1") {
    const file = parquetFiles([path]);
    const columns = await workspace.engine.rows<{ column_name: string; column_type: string }>(`DESCRIBE FROM ${file}`);
    const source = `${file} AS given(${columns.map((_, column) => `c${column}`)})`;
    return {
      source,
      headings: columns.map(({ column_name }) => column_name),
      isText: columns.map(({ column_type }) => column_type === "VARCHAR"),
      separator: "",
    };
  }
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

function rowsOf(objects: readonly object[]): Row[] {
  const keys = new Set<string>();
  for (const object of objects) for (const key in object) keys.add(key);
  const show = (value: unknown): string =>
    value instanceof Date ? (value.toJSON() ?? "Invalid Date") : String(value ?? "");
  const cellsOf = (object: object): string[] => [...keys].map((key) => show((object as Record<string, unknown>)[key]));
  return [[...keys], ...objects.map(cellsOf)].map((cells, line) => ({ line, cells }));
}

const filled = ({ cells }: Row): number => cells.filter(Boolean).length;

/** The row that names a date column, or else the one above the first date. A title is narrower than the table. */
function headerOf(rows: readonly Row[], name: string): Row {
  const top = rows.slice(0, 50);
  const wide = top.filter((row) => filled(row) >= Math.min(2, Math.max(...top.map(filled))));
  const named = wide
    .filter(({ cells }) => cells.some((cell) => DATE_HEADING.test(squash(cell))))
    .sort((a, b) => filled(b) - filled(a));
  const header = named[0] ?? top[top.findIndex((row) => wide.includes(row) && isDate(row.cells[0] ?? "")) - 1];
  if (!header) throw new InputError(`${name} has no row of headings with dates under it. Give it a column named DATE.`);
  if (header.cells.length > MAX_COLUMNS)
    throw new InputError(`${name} has over ${MAX_COLUMNS} columns. Give a row for each day and security instead.`);
  return header;
}

function layoutOfRows({ scratch }: Workspace, rows: Row[], name: string, separator: string): Layout {
  const header = headerOf(rows, name);
  const isNote = (row: Row): boolean => filled(row) === 1 && !row.cells.some(isDate);
  const body = rows
    .slice(rows.indexOf(header) + 1)
    .filter((row) => !isNote(row) && String(row.cells) !== String(header.cells));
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
