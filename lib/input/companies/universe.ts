// A list of companies, from a file or from a program.

import { InputError } from "../../basics/errors.js";
import type { Row } from "../delimited.js";
import { cleanCell, readTable } from "../table.js";
import { idsShownAs, isEntityId } from "./entity-ids.js";
import { micsOf, micsOfCountry } from "./exchanges.js";
import { CODE_KINDS } from "./identifiers.js";
import { hasHeadings, type Layout, type ListOptions, layoutOf, type Role } from "./layout.js";
import {
  type CompanyDirectory,
  canBeLookedUp,
  type LookUp,
  listed,
  NEEDS_EXCHANGE,
  OR_LOCAL,
  repairIds,
  resolveOthers,
} from "./lookup.js";
import { type PlainHints, plainLayoutOf } from "./plain-list.js";
import { type Line, linesOf, type Skipped, textOf } from "./rows.js";
import { looksLikeTicker } from "./tickers.js";

export interface Universe {
  /** Distinct, in the file's order. */
  ids: string[];
  names: Record<string, string>;
  /** As the file writes them. */
  tickers: Record<string, string>;
  aliases: Record<string, string[]>;
  skipped: Skipped[];
  /** What was repaired, resolved or assumed. */
  notes: string[];
}

export type { ListOptions };

export interface UniverseOptions extends ListOptions {
  /** Without one, rows that need a look-up are an error. */
  directory?: CompanyDirectory | undefined;
}

const IDS_CHECKED = 100;
/** Of other six-character codes, a few in a hundred are some entity's id by chance. */
const FEWEST_KNOWN = 1 / 3;
/** Entity ids are hexadecimal. So many other codes with letters would not all be. */
const HEXADECIMAL_PROOF = 8;

/** A list's rows, before any is looked up. */
export interface Listed {
  lines: Line[];
  skipped: Skipped[];
  layout: Layout;
  lookUp: LookUp;
}

/** With `isKnownId`, the list is for the user's own documents, where a bare name is a company too. */
export async function readLines(
  source: string | readonly string[],
  options: UniverseOptions,
  isKnownId?: PlainHints["isKnownId"],
): Promise<Listed> {
  const { directory, exchange } = options;
  const name = typeof source === "string" ? source : "The universe";
  const notes: string[] = [];
  const lookUp = { name, directory, notes, mics: exchange === undefined ? [] : exchangesOf(exchange) };
  const plain = isKnownId && { isKnownId, hasExchange: exchange !== undefined };
  const layout =
    typeof source === "string" ? await layoutIn(source, options, notes, plain) : layoutOfList(source, plain);
  if (layout.above.length > 0)
    notes.push(
      `Took what is above the table for a title:${listed(layout.above.map((row) => `row ${row.line}: ${textOf(row)}`))}`,
    );
  return { ...linesOf(layout), layout, lookUp };
}

export async function readUniverse(
  source: string | readonly string[],
  options: UniverseOptions = {},
): Promise<Universe> {
  const { lines, skipped, layout, lookUp } = await readLines(source, options);
  const { name, notes } = lookUp;
  if (!(await holdsIds(lines, layout, lookUp))) for (const line of lines) line.id = "";
  await repairIds(lines, lookUp);
  const reasons = await resolveOthers(
    lines.filter(({ id }) => !id),
    lookUp,
  );
  const universe = collect(lines, reasons, skipped, notes);
  if (universe.ids.length > 0) return universe;
  const rows = listed(skipped.map(({ row, value, reason }) => `row ${row} (${value}): ${reason}`));
  if ([...reasons.values()].includes(NEEDS_EXCHANGE))
    throw new InputError(`${name} holds no entity ids, and ${NEEDS_EXCHANGE}. ${OR_LOCAL}`);
  throw new InputError(
    `${name} holds no entity ids. Give a column named id, with ids such as D8442A, or ISINs, CUSIPs, SEDOLs or tickers, or choose one with --id-column. ${OR_LOCAL}${rows}`,
  );
}

function exchangesOf(option: string): string[] {
  const mics = [micsOfCountry(option), option.length > 2 ? micsOf(option) : []].find((found) => found.length > 0);
  if (mics) return mics;
  throw new InputError(
    `--exchange ${option} is not known. Give a MIC such as XNAS, an exchange's name such as Nasdaq, or a country such as US or GB.`,
  );
}

/** Six characters may be another code, such as a WKN or a PERMNO. Where rows have something better, that is checked. */
export async function holdsIds(
  lines: readonly Line[],
  { idIs, columns, header }: Layout,
  lookUp: LookUp,
): Promise<boolean> {
  const { directory, name, notes } = lookUp;
  const withIds = lines.filter(({ id }) => id);
  const ids = withIds.slice(0, IDS_CHECKED).map(({ id }) => id);
  const hasOther = (line: Line): boolean =>
    canBeLookedUp(line, lookUp) || (idIs === "alike" && line.ticker !== "" && directory !== undefined);
  if (idIs === "stated" || !withIds.some(hasOther)) return true;
  const label = header?.cells[columns.id ?? -1] || `${(columns.id ?? 0) + 1}`;
  if (directory) {
    const readings = ids.map((id) => (isEntityId(id) ? [id] : idsShownAs(id)));
    const answers = await directory.known(readings.flat());
    const known = readings.filter((some) => some.some((id) => answers.has(id))).length;
    if (known > FEWEST_KNOWN * ids.length) return true;
    notes.push(
      `The column ${label} holds no entity ids: the service knows ${known} of ${ids.length}. The rows' other identifiers are used.`,
    );
    return false;
  }
  const lettered = ids.filter((id) => /[A-Z]/.test(id));
  const areHexadecimal =
    lettered.filter((id) => /^[0-9A-F]+$/.test(id)).length >= Math.max(HEXADECIMAL_PROOF, 0.9 * lettered.length);
  if (idIs === "named" || areHexadecimal) return true;
  throw new InputError(
    `The column ${label} of ${name} may hold entity ids, or some other code. Set BIGDATA_API_KEY, so that this can be checked, or say that it does: name it entity_id, or choose it with --id-column.`,
  );
}

export const aliasesIn = ({ aliases }: Line): string[] =>
  aliases.split(/\s*[|;]\s*|,\s+(?!(?:Inc|Ltd|LLC|Corp)\b)/).filter(Boolean);

export function collect(
  lines: readonly Line[],
  reasons: ReadonlyMap<Line, string>,
  skipped: Skipped[],
  notes: string[],
): Universe {
  const universe: Universe = { ids: [], names: {}, tickers: {}, aliases: {}, skipped, notes };
  const firstRows = new Map<string, number>();
  for (const line of lines) {
    const first = firstRows.get(line.id);
    if (!line.id || first !== undefined) {
      const reason = line.id ? `repeats row ${first}` : (reasons.get(line) ?? "it has no id");
      universe.skipped.push({ row: line.row, value: line.id || line.text, reason });
      continue;
    }
    firstRows.set(line.id, line.row);
    if (line.name) universe.names[line.id] = line.name;
    if (line.aliases) universe.aliases[line.id] = aliasesIn(line);
    if (line.ticker || line.listing) universe.tickers[line.id] = line.ticker || line.listing;
  }
  universe.ids = [...firstRows.keys()];
  universe.skipped.sort((a, b) => a.row - b.row);
  return universe;
}

function layoutOfList(ids: readonly string[], plain?: PlainHints): Layout {
  if (ids.some((id) => typeof id !== "string"))
    throw new InputError("A universe's ids must be strings, so that 013528 keeps its zero.");
  const body = ids.map((id, index) => ({ line: index + 1, cells: [cleanCell(id)] })).filter(({ cells }) => cells[0]);
  const layout: Layout = { columns: { id: 0 }, idIs: "stated", header: undefined, above: [], body };
  return (plain && plainLayoutOf(body, plain)) ?? layout;
}

async function layoutIn(
  path: string,
  { idColumn, exchange }: ListOptions,
  notes: string[],
  plain?: PlainHints,
): Promise<Layout> {
  const { sheets, guessed } = await readTable(path, "universe");
  if (guessed)
    notes.push(
      `${path} is not Unicode throughout, so accents in its names may be wrong. ${plain ? "Save it as UTF-8, or such names will not be found." : "Ids are not affected."}`,
    );
  const layouts = sheets.map(({ name, rows }) => {
    const content = idsAcross(rows.filter((row) => !isComment(row)));
    const hasColumn = sheets.length === 1 || mentions(content, idColumn);
    const isPlain = plain && idColumn === undefined && !hasHeadings(content);
    const layout = isPlain ? plainLayoutOf(content, plain) : undefined;
    if (layout) return { sheet: name, isPlain: true, ...layout };
    return {
      sheet: name,
      isPlain: false,
      ...layoutOf(content, path, { idColumn: hasColumn ? idColumn : undefined, exchange }),
    };
  });
  const withColumn = (...roles: Role[]): typeof layouts =>
    layouts.filter(({ columns, isPlain }) => !isPlain && roles.some((role) => columns[role] !== undefined));
  const identified = withColumn("id", "listing", "ticker", ...CODE_KINDS);
  const useful = plain && identified.length === 0 ? withColumn("name") : identified;
  // A sheet of notes may name a ticker or two.
  const longest = Math.max(...useful.map(({ body }) => body.length));
  const lists = useful.filter(({ body, columns }) => columns.id !== undefined || 10 * body.length > longest);
  if (lists.length > 1) {
    throw new InputError(
      `${path} has companies on several sheets: ${lists.map(({ sheet }) => sheet).join(", ")}. Save the one that you mean as CSV.`,
    );
  }
  const layout = lists[0] ?? (layouts[0] as (typeof layouts)[number]);
  if (sheets.length > 1) notes.push(`Read the sheet "${layout.sheet}" of ${path}.`);
  return layout;
}

/** Not a spreadsheet's error such as `#N/A`, or the heading `#`. */
const isComment = ({ cells: [first = ""] }: Row): boolean => first !== "#" && /^(#(?!n\/a|\w+[!?])|\/\/)/i.test(first);

const mentions = (rows: readonly Row[], heading = ""): boolean =>
  /^\d+$/.test(heading) ||
  rows.slice(0, 50).some(({ cells }) => cells.some((cell) => cell.toLowerCase() === heading.toLowerCase()));

/** A single line of ids or tickers is a list. */
function idsAcross(rows: Row[]): Row[] {
  const [only, another] = rows;
  if (!only || another) return rows;
  const down = (values: string[]): Row[] => values.map((value) => ({ line: only.line, cells: [value] }));
  const cells = only.cells.filter(Boolean);
  if (cells.length > 1 && cells.every(looksLikeTicker)) return down(cells);
  const words = cells.flatMap((cell) => cell.split(/\s+/));
  const ids = words.filter((word) => /^[0-9A-F]{6}$/i.test(word));
  return words.length > 1 && ids.length > words.length / 2 ? down(words) : rows;
}

/** A clean CSV that reads back the same, and whose cells cannot run as formulas. */
export function formatUniverse({ ids, names, tickers, aliases = {} }: Universe): string {
  const cell = (text = ""): string => {
    const inert = text.replace(/^[=+\-@]/, "'$&");
    return /[",;|\t\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  const joined = Object.fromEntries(Object.entries(aliases).map(([id, list]) => [id, list.join("|")]));
  const columns = Object.entries({ name: names, ticker: tickers, aliases: joined }).filter(
    ([, values]) => Object.keys(values).length > 0,
  );
  const rows = ids.map((id) => [id, ...columns.map(([, values]) => cell(values[id]))]);
  return [["id", ...columns.map(([heading]) => heading)], ...rows].map((row) => `${row.join(",")}\n`).join("");
}
