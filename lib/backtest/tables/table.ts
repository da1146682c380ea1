// A user's table of dates and numbers, as something that DuckDB can select from.

import { InputError, messageOf } from "../../basics/errors.js";
import { groupBy } from "../../basics/lists.js";
import { readDates } from "../../input/dates.js";
import type { Engine, Parameters } from "../../lake/sql/engine.js";
import type { Spelling } from "../options.js";
import type { Workspace } from "../workspace.js";
import { localDays } from "./calendar.js";
import { tablesIn } from "./files.js";
import { namesDate, squash } from "./headings.js";
import { dialectOf, type Layout, layoutOfRows, nameOf, rowsOf, together } from "./layout.js";
import { decimalMarkOf, defineNumber, REFUSAL } from "./numbers.js";

const SAMPLE_CELLS = 50_000;
const SAMPLE_COLUMNS = 200;

export type TableInput = string | readonly object[];

/** DuckDB could not parse a file. */
export class UnreadableTable extends InputError {}

export class Table {
  /** What was assumed while it was read. */
  readonly notes: string[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly spelling: Spelling,
    readonly name: string,
    readonly layout: Layout,
  ) {}

  /** Several files or sheets must have the same columns. */
  static async open(workspace: Workspace, input: TableInput, spelling: Spelling): Promise<Table> {
    const { engine } = workspace;
    const { dateColumn } = spelling;
    if (typeof input !== "string") {
      const origin = { path: "The table" };
      return new Table(
        engine,
        spelling,
        origin.path,
        layoutOfRows(workspace, rowsOf(input), { origin, separator: "", dateColumn }),
      );
    }
    const { layouts, unread } = await explained(input, tablesIn(workspace, input, { dateColumn, isCareful: true }));
    // A sheet of notes may hold a date, but a file among others is a part of the table.
    const refusal = unread.find(({ origin }) => !origin.sheet);
    if (refusal) throw refusal.error;
    const [alike, ...others] = groupBy(layouts, (layout) => dialectOf(layout) + String(layout.headings)).values();
    if (alike && others.length === 0) return new Table(engine, spelling, input, together(alike));
    const names = [alike, ...others]
      .flatMap((some) => some?.[0].origins[0] ?? [])
      .slice(0, 5)
      .map(nameOf);
    throw new InputError(
      `${input} has dates on several sheets or files, whose columns differ: ${names.join(", ")}. Save the one that you mean as CSV.`,
    );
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

  /** The column that an option names, or numbers from 1. */
  choose(option: string): number {
    const isNumber = /^[1-9]\d*$/.test(option) && Number(option) <= this.layout.headings.length;
    return this.find(option) ?? (isNumber ? Number(option) - 1 : this.require(option));
  }

  /** An index that pandas saved has no heading of its own. */
  dateColumn(): number {
    const { headings } = this.layout;
    if (this.spelling.dateColumn) return this.choose(this.spelling.dateColumn);
    const named = [headings.findIndex((heading) => squash(heading) === "date"), headings.findIndex(namesDate)];
    return named.find((column) => column >= 0) ?? Math.max(0, headings.indexOf("__index_level_0__"));
  }

  rows<Row>(sql: string): Promise<Row[]> {
    return explained(this.name, this.engine.rows<Row>(sql));
  }

  /** Learns how these columns spell numbers in `rows`. Returns whether any holds text, which the macro `number` then reads. */
  async learnNumbers(columns: readonly number[], rows = this.layout.source): Promise<boolean> {
    const { isText, separator } = this.layout;
    const texts = columns.filter((column) => isText[column]).map((column) => `c${column}`);
    if (texts.length === 0) return false;
    const sample = await this.rows<{ cell: string }>(
      `FROM (SELECT unnest([${texts.slice(0, SAMPLE_COLUMNS)}]) AS cell FROM ${rows}) WHERE cell NOT NULL LIMIT ${SAMPLE_CELLS}`,
    );
    const cells = sample.map(({ cell }) => cell);
    await defineNumber(this.engine, this.spelling.decimalMark ?? decimalMarkOf(cells, this.name, separator));
    return true;
  }

  /** SQL for a column's number, once `learnNumbers` has seen it. `place` is SQL that names the cell in an error. */
  number(column: number, place: string): string {
    return this.layout.isText[column] ? `number(c${column}, ${place})` : `c${column}::DOUBLE`;
  }

  /** Creates `target` from a query that has a column `written`, and `<target>_days`, which gives each of those its `date`. */
  async load(target: string, select: string, parameters?: Parameters): Promise<string[]> {
    await explained(this.name, this.engine.run(`CREATE OR REPLACE TABLE ${target} AS ${select}`, parameters));
    const found = await this.engine.rows<{ cell: string }>(
      `SELECT coalesce(written::VARCHAR, '') AS cell FROM (SELECT DISTINCT written FROM ${target}) ORDER BY 1`,
    );
    const cells = found.map(({ cell }) => cell);
    const written = readDates(cells, this.name, this.spelling.dateOrder);
    const local = localDays(cells, written);
    if (local)
      this.notes.push(
        "The times are local midnights in UTC, with Sundays and no Fridays, so each counts as the next day.",
      );
    const dates = local ?? written;
    await this.engine.run(
      `CREATE OR REPLACE TABLE ${target}_days AS SELECT written, date::DATE AS date FROM (SELECT DISTINCT written FROM ${target})
      JOIN (SELECT unnest($cells) AS cell, unnest($dates) AS date) ON cell = written::VARCHAR`,
      { cells, dates },
    );
    return [...new Set(dates)].sort();
  }
}

/** The dates of a table, or of all the tables in a folder or workbook. */
export async function readCalendar(workspace: Workspace, path: string, spelling: Spelling): Promise<string[]> {
  const { layouts } = await explained(path, tablesIn(workspace, path, spelling));
  const dates = new Set<string>();
  for (const alike of groupBy(layouts, (layout) => dialectOf(layout) + String(layout.headings)).values()) {
    const table = new Table(workspace.engine, spelling, path, together(alike));
    const listed = `SELECT DISTINCT c${table.dateColumn()} AS written FROM ${table.layout.source} WHERE written NOT NULL`;
    for (const date of await table.load("listed", listed)) dates.add(date);
  }
  if (dates.size === 0) throw new InputError(`${path} has no rows. Check the file.`);
  return [...dates].sort();
}

export function explained<T>(name: string, work: Promise<T> | T): Promise<T> {
  return Promise.resolve(work).catch((error: unknown) => {
    const message = messageOf(error);
    if (message.includes(REFUSAL))
      throw new InputError(`${name} has ${message.split(REFUSAL)[1]}. Correct it, or leave the cell empty.`);
    if (!/(Invalid Input|Conversion) Error|TProtocol/.test(message)) throw error;
    throw new UnreadableTable(
      `${name} cannot be read (${message.replace(/\s+/g, " ").slice(0, 300)}). Save it again, as Parquet or UTF-8 CSV.`,
    );
  });
}
