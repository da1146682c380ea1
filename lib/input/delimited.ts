import { parse } from "csv-parse/sync";
import { InputError, messageOf } from "../basics/errors.js";
import { groupBy } from "../basics/lists.js";

export interface Row {
  /** As the user's editor or spreadsheet numbers it. */
  line: number;
  cells: string[];
}

export const filled = ({ cells }: Row): number => cells.filter(Boolean).length;

const SEPARATORS = ["\t", ";", "|", ","];
const SAMPLE_LINES = 200;

/** The separator that gives the most lines the same number of fields. Title rows and decimal commas do not sway it. */
export function separatorOf(text: string): string {
  const declared = /^"?sep=(.)"?\n/i.exec(text)?.[1];
  if (declared) return declared;
  const lines = text
    .slice(0, 2 ** 18)
    .replace(/"[^"]*"/g, "q")
    .split("\n")
    .filter((line) => line.trim())
    .slice(0, SAMPLE_LINES);
  const scores = SEPARATORS.map((separator) => {
    const widths = lines.map((line) => line.split(separator).length).filter((width) => width > 1);
    return Math.max(0, ...[...groupBy(widths, Number).values()].map((alike) => alike.length));
  });
  const best = Math.max(...scores);
  // In a single column, a comma is part of a value, as in `9,54E+32`.
  return best > lines.length / 3 ? (SEPARATORS[scores.indexOf(best)] ?? ",") : "\t";
}

export function readDelimited(text: string, name: string, separator = separatorOf(text)): Row[] {
  try {
    const options = { delimiter: separator, record_delimiter: "\n", relax_column_count: true, relax_quotes: true };
    // A space after the separator would keep a quoted field from being read as one.
    const tight = separator === "\t" ? text : text.replace(new RegExp(`(?<=[${separator}]) +(?=")`, "g"), "");
    let line = 1;
    return (parse(tight, options) as string[][]).flatMap((cells) => {
      const row = { line, cells };
      line += cells.join("").split("\n").length;
      return row.line === 1 && /^sep=/i.test(cells[0] ?? "") ? [] : [row];
    });
  } catch (error) {
    throw new InputError(
      `${name} cannot be read as a table (${messageOf(error)}). Close the quote, or save the file again as CSV.`,
    );
  }
}
