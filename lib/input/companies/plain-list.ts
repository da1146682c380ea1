// A list without headings, as people type one for their own documents: names, tickers, or a name beside a ticker.
import { filled, type Row } from "../delimited.js";
import { idsShownAs } from "./entity-ids.js";
import { CODE_KINDS, isCode } from "./identifiers.js";
import type { Layout } from "./layout.js";
import { looksLikeTicker } from "./tickers.js";

const COLUMNS = { id: 0, name: 1, ticker: 2, isin: 3, cusip: 4, sedol: 5 };
type Kind = keyof typeof COLUMNS;

const LEGAL_FORM = /^(inc|incorporated|corp|co|ltd|limited|llc|l\.?p|plc|n\.v|s\.a)\.?$/i;
/** `SAP SE` is a name, although SE is also Bloomberg's code of an exchange. */
const ENDS_IN_FORM = / (AB|AG|CO|NV|SA|SE)$/;

export interface PlainHints {
  /** Whether the text is an id that is already in use. */
  isKnownId(text: string): boolean;
  /** Asia's tickers are numbers, which only an exchange tells from ids that have lost their zeros. */
  hasExchange: boolean;
}

function kindOf(cell: string, { isKnownId, hasExchange }: PlainHints): Kind {
  if (isKnownId(cell.toUpperCase())) return "id";
  const code = CODE_KINDS.find((kind) => isCode(kind, cell));
  if (code) return code;
  if (hasExchange && /^\d{1,6}$/.test(cell)) return "ticker";
  // Boeing and NVIDIA have six letters too.
  const isId = /^[0-9A-F]{6}$|^(?=.*\d)[A-Z0-9]{6}$|^(?=.*\d)[0-9a-f]{6}$/.test(cell);
  if (isId || (cell.length > 3 && idsShownAs(cell).length > 0)) return "id";
  return looksLikeTicker(cell.replace(/^\$/, "")) && !ENDS_IN_FORM.test(cell) ? "ticker" : "name";
}

/** The comma of `Tesla, Inc.` separates nothing. */
function withWholeNames({ line, cells }: Row): Row {
  const whole: string[] = [];
  for (const cell of cells.filter(Boolean)) {
    const before = whole.at(-1);
    // In `The Limited,LTD` it does.
    const isTicker = looksLikeTicker(cell) && before !== before?.toUpperCase();
    if (before && LEGAL_FORM.test(cell) && !isTicker) whole[whole.length - 1] = `${before}, ${cell}`;
    else whole.push(cell);
  }
  return { line, cells: whole };
}

function sorted({ line, cells }: Row, hints: PlainHints, nameColumn: number): Row | undefined {
  const placed = Object.keys(COLUMNS).map(() => "");
  const kinds = cells.map((cell) => kindOf(cell, hints));
  // In `IBM,IBM` or `BP,BP.L`, the other rows tell which is the name.
  if (kinds.length === 2 && kinds[0] === "ticker" && kinds[1] === "ticker") kinds[nameColumn] = "name";
  if (new Set(kinds).size < kinds.length) return undefined;
  for (const [index, kind] of kinds.entries()) placed[COLUMNS[kind]] = cells[index]?.replace(/^\$/, "") ?? "";
  return { line, cells: placed };
}

/** Each cell is taken for what it looks like. Nothing if a row then has two of a kind, as a table with other columns does. */
export function plainLayoutOf(given: readonly Row[], hints: PlainHints): Layout | undefined {
  let rows = given.map(withWholeNames).filter(filled);
  const [only, another] = rows;
  if (only && !another && !sorted(only, hints, -1))
    rows = only.cells.map((cell) => ({ line: only.line, cells: [cell] }));
  const namesIn = (column: number): number =>
    rows.filter(({ cells }) => cells.length === 2 && kindOf(cells[column] ?? "", hints) === "name").length;
  const nameColumn = namesIn(1) > namesIn(0) ? 1 : 0;
  const body = rows.flatMap((row) => sorted(row, hints, nameColumn) ?? []);
  if (body.length < rows.length) return undefined;
  return { columns: COLUMNS, idIs: "alike", header: undefined, above: [], body };
}
