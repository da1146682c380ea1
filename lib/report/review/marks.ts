// Reads a marked sample, after a spreadsheet has sorted it, added to it and saved it in its own way.

import { InputError } from "../../basics/errors.js";
import type { Row } from "../../input/delimited.js";
import { readTable } from "../../input/table.js";
import { ID_HEADING, MARK_HEADING } from "./sample.js";

/** With the words that spreadsheets in other languages save for true and false. */
const YES = new Set(
  "y yes x 1 true t ok correct right + ✓ ✔ ✅ ☑ ja j oui si sí sim wahr vrai verdadero vero waar".split(" "),
);
const NO = new Set("n no 0 false f wrong incorrect ✗ ✘ ❌ nein non nee não falsch faux falso onwaar".split(" "));
const UNSURE = new Set(["", "?", "-", "n/a", "unsure", "skip"]);
const ID = /^r[0-9a-f]{16}$/;
const FAULTS_SHOWN = 5;

export interface Marks {
  /** Whether the label is right, by review id. */
  byId: Map<string, boolean>;
  unmarked: number;
  warnings: string[];
}

interface MarkedRow {
  line: number;
  id: string;
  mark: string;
}

export async function readMarks(path: string): Promise<Marks> {
  const { sheets } = await readTable(path, "marked sample");
  const rows = sheets.flatMap((sheet) => markedRows(sheet.rows));
  if (rows.length === 0) {
    throw new InputError(
      `${path} has no rows under the headings "${MARK_HEADING}" and "${ID_HEADING}". Give the file that --review wrote, with those two columns kept.`,
    );
  }
  const marked = rows.filter(({ mark }) => !UNSURE.has(mark));
  refuse(
    path,
    marked.filter(({ id }) => !ID.test(id)),
    `a mark without its "${ID_HEADING}"`,
    "Put the id back, or empty the mark.",
  );
  refuse(
    path,
    marked.filter(({ mark }) => !YES.has(mark) && !NO.has(mark)),
    "a mark that is neither yes nor no",
    "Write yes or no, or leave it empty.",
  );
  if (marked.length === 0)
    throw new InputError(`${path} has no marks. Write yes or no under "${MARK_HEADING}", and save the file.`);
  const byId = new Map(marked.map(({ id, mark }) => [id, YES.has(mark)]));
  refuse(
    path,
    marked.filter(({ id, mark }) => byId.get(id) !== YES.has(mark)),
    "a row that is there again with the other mark",
    "Keep one of the two.",
  );

  const unmarked = new Set(rows.map(({ id }) => id).filter((id) => ID.test(id) && !byId.has(id))).size;
  const used = new Set(marked.map(({ mark }) => mark));
  const warnings = [
    unmarked > 0 &&
      ![...byId.values()].includes(false) &&
      "No row is marked no, and some are empty. Empty rows are not counted: if they are the wrong ones, mark them no, or the precision is too high.",
    used.has("x") &&
      [...used].some((mark) => mark !== "x" && YES.has(mark)) &&
      "An x counts as yes. If it means wrong in this file, replace it by no.",
  ];
  return { byId, unmarked, warnings: warnings.filter((warning) => warning !== false) };
}

function markedRows(rows: readonly Row[]): MarkedRow[] {
  const plain = (text: string): string => text.toLowerCase().replace(/[^a-z]/g, "");
  const columnOf = ({ cells }: Row, heading: string): number => cells.map(plain).indexOf(plain(heading));
  const isHeader = (row: Row): boolean => columnOf(row, MARK_HEADING) >= 0 && columnOf(row, ID_HEADING) >= 0;
  const header = rows.find(isHeader);
  if (!header) return [];
  const [mark, id] = [columnOf(header, MARK_HEADING), columnOf(header, ID_HEADING)];
  return rows
    .filter((row) => !isHeader(row))
    .map(({ line, cells }) => ({
      line,
      id: (cells[id] ?? "").toLowerCase(),
      // A number may have gained decimals, a word a full stop, and a tick its emoji style.
      mark: (cells[mark] ?? "").toLowerCase().replace(/[.,]0*$|\uFE0F/, ""),
    }));
}

function refuse(path: string, rows: readonly MarkedRow[], fault: string, remedy: string): void {
  if (rows.length === 0) return;
  const shown = rows
    .slice(0, FAULTS_SHOWN)
    .map(({ line, mark }) => `row ${line} (${JSON.stringify(mark.slice(0, 30))})`);
  const more = rows.length > shown.length ? ` and ${rows.length - shown.length} more` : "";
  throw new InputError(`${path} has ${fault}, in ${shown.join(", ")}${more}. ${remedy}`);
}
