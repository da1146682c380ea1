// A user's table of dates and numbers, as something that DuckDB can select from.
import { readDates } from "../../input/dates.js";
import { InputError, messageOf } from "../../input/errors.js";
import type { Engine, Parameters } from "../../lake/engine.js";
import type { Spelling } from "../options.js";
import type { Workspace } from "../workspace.js";
import { DATE_HEADING, type Layout, layoutOfFile, layoutOfRows, rowsOf, squash } from "./layout.js";
import { decimalMarkOf, defineNumber, REFUSAL } from "./numbers.js";

const SAMPLE_CELLS = 50_000;
const SAMPLE_COLUMNS = 200;

export type TableInput = string | readonly object[];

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

  /** Learns how these columns spell numbers. Returns whether any holds text, which the macro `number` then reads. */
  async learnNumbers(columns: readonly number[]): Promise<boolean> {
    const { isText, source, separator } = this.layout;
    const texts = columns.filter((column) => isText[column]).map((column) => `c${column}`);
    if (texts.length === 0) return false;
    const sample = this.engine.rows<{ cell: string }>(
      `FROM (SELECT unnest([${texts.slice(0, SAMPLE_COLUMNS)}]) AS cell FROM ${source}) WHERE cell NOT NULL LIMIT ${SAMPLE_CELLS}`,
    );
    const cells = (await explained(this.name, sample)).map(({ cell }) => cell);
    await defineNumber(this.engine, this.spelling.decimalMark ?? decimalMarkOf(cells, this.name, separator));
    return true;
  }

  /** Creates `target` from a query that has a column `written`, and `<target>_days`, which gives each of those its `date`. */
  async load(target: string, select: string, parameters?: Parameters): Promise<string[]> {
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
