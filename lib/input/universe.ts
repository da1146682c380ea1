import type { Row } from "./delimited.js";
import { idsShownAs, isEntityId } from "./entity-ids.js";
import { InputError } from "./errors.js";
import { cleanCell, readTable } from "./table.js";
import { isIsin, isListing, type Layout, layoutOf, type Role } from "./universe-layout.js";

export type IdentifierKind = "isin" | "cusip" | "sedol" | "listing";

export interface CompanyDirectory {
  resolve(kind: IdentifierKind, values: string[]): Promise<Map<string, { id: string; name?: string | undefined }>>;
  suggest(name: string): Promise<{ id: string; name: string }[]>;
  known(ids: string[]): Promise<Set<string>>;
}

export interface Universe {
  /** Distinct, in the file's order. */
  ids: string[];
  names: Record<string, string>;
  tickers: Record<string, string>;
  aliases: Record<string, string[]>;
  skipped: { row: number; value: string; reason: string }[];
  /** What was repaired, resolved or assumed. */
  notes: string[];
}

export interface UniverseOptions {
  idColumn?: string | undefined;
  /** Without one, rows that need a look-up are an error. */
  directory?: CompanyDirectory | undefined;
}

/** A row on its way to an id. */
interface Line extends Record<Role, string> {
  row: number;
  text: string;
}

const ROWS_NAMED = 10;
const NAMES_SUGGESTED = 20;
const MISSING = /^(|-+|\?|#?n\/?a|nan|null|none|#\w+[!?])$/i;
const KINDS: IdentifierKind[] = ["isin", "cusip", "sedol", "listing"];

export async function readUniverse(
  source: string | readonly string[],
  options: UniverseOptions = {},
): Promise<Universe> {
  const name = typeof source === "string" ? source : "The universe";
  const universe: Universe = { ids: [], names: {}, tickers: {}, aliases: {}, skipped: [], notes: [] };
  const layout =
    typeof source === "string" ? await layoutIn(source, options.idColumn, universe.notes) : layoutOfList(source);
  const lines = linesOf(layout, universe);
  await repairIds(lines, name, options.directory, universe.notes);
  const reasons = await resolveOthers(
    lines.filter(({ id }) => !id),
    name,
    options.directory,
    universe.notes,
  );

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
    if (line.aliases)
      universe.aliases[line.id] = line.aliases.split(/\s*[|;]\s*|,\s+(?!(?:Inc|Ltd|LLC|Corp)\b)/).filter(Boolean);
    if (line.ticker) universe.tickers[line.id] = line.ticker;
  }
  universe.ids = [...firstRows.keys()];
  universe.skipped.sort((a, b) => a.row - b.row);
  if (universe.ids.length > 0) return universe;
  const rows = listed(universe.skipped.map(({ row, value, reason }) => `row ${row} (${value}): ${reason}`));
  throw new InputError(
    `${name} holds no entity ids. Give a column named id, with ids such as D8442A, or ISINs, CUSIPs or SEDOLs.${rows}`,
  );
}

function listed(lines: readonly string[]): string {
  const more = lines.length > ROWS_NAMED ? [`and ${lines.length - ROWS_NAMED} more`] : [];
  return [...lines.slice(0, ROWS_NAMED), ...more].map((line) => `\n  ${line}`).join("");
}

function layoutOfList(ids: readonly string[]): Layout {
  if (ids.some((id) => typeof id !== "string"))
    throw new InputError("A universe's ids must be strings, so that 013528 keeps its zero.");
  const body = ids.map((id, index) => ({ line: index + 1, cells: [cleanCell(id)] })).filter(({ cells }) => cells[0]);
  return { columns: { id: 0 }, header: undefined, above: [], body };
}

async function layoutIn(path: string, idColumn: string | undefined, notes: string[]): Promise<Layout> {
  const { sheets, guessed } = await readTable(path, "universe");
  if (guessed)
    notes.push(`${path} is not Unicode throughout, so accents in its names may be wrong. Ids are not affected.`);
  const layouts = sheets.map(({ name, rows }) => {
    const content = idsAcross(
      rows.filter(({ cells }) => !/^(#(?!n\/a|\w+[!?])|\/\/)/i.test(cells[0] ?? "") || cells[0] === "#"),
    );
    return {
      sheet: name,
      ...layoutOf(content, path, sheets.length > 1 && !mentions(content, idColumn) ? undefined : idColumn),
    };
  });
  const useful = layouts.filter(({ columns }) =>
    (["id", ...KINDS] as const).some((role) => columns[role] !== undefined),
  );
  if (useful.length > 1) {
    throw new InputError(
      `${path} has companies on several sheets: ${useful.map(({ sheet }) => sheet).join(", ")}. Save the one that you mean as CSV.`,
    );
  }
  const layout = useful[0] ?? (layouts[0] as (typeof layouts)[number]);
  if (sheets.length > 1) notes.push(`Read the sheet "${layout.sheet}" of ${path}.`);
  return layout;
}

const mentions = (rows: readonly Row[], heading = ""): boolean =>
  /^\d+$/.test(heading) ||
  rows.slice(0, 50).some(({ cells }) => cells.some((cell) => cell.toLowerCase() === heading.toLowerCase()));

/** A single line of ids is a list. */
function idsAcross(rows: Row[]): Row[] {
  const [only] = rows;
  const ids = rows.length === 1 && only ? only.cells.flatMap((cell) => cell.split(/\s+/)).filter(Boolean) : [];
  const isList = ids.length > 1 && ids.filter((id) => /^[0-9A-F]{6}$/i.test(id)).length > ids.length / 2;
  return only && isList ? ids.map((id) => ({ line: only.line, cells: [id] })) : rows;
}

function linesOf({ columns, header, above, body }: Layout, { skipped, notes }: Universe): Line[] {
  const textOf = ({ cells }: Row): string => cells.filter(Boolean).join(", ").slice(0, 80);
  if (above.length > 0)
    notes.push(
      `Took what is above the table for a title:${listed(above.map((row) => `row ${row.line}: ${textOf(row)}`))}`,
    );
  return body.flatMap((row): Line[] => {
    const get = (role: Role): string => {
      const cell = row.cells[columns[role] ?? -1] ?? "";
      // NA and NAN are also tickers.
      return MISSING.test(cell) && role !== "ticker" ? "" : cell;
    };
    const [id, ticker, exchange] = [get("id").toUpperCase(), get("ticker"), get("exchange")];
    const isNote = row.cells.filter(Boolean).length === 1 && /^total|\p{L}{3}.*[ :]/iu.test(id) && !isListing(id);
    if (isNote || String(row.cells) === String(header?.cells)) {
      skipped.push({
        row: row.line,
        value: textOf(row),
        reason: isNote ? "it is text, not an id" : "it repeats the header",
      });
      return [];
    }
    const listing =
      get("listing") || [ticker, id].find(isListing) || (ticker && exchange ? `${exchange}:${ticker}` : "");
    // Spreadsheets drop these identifiers' leading zeros too, and their lengths are fixed.
    const padded = (role: Role, length: number): string =>
      /^\d+$/.test(get(role)) ? get(role).padStart(length, "0") : get(role);
    const others = {
      isin: get("isin") || (isIsin(id) ? id : ""),
      cusip: padded("cusip", 9),
      sedol: padded("sedol", 7),
      listing,
    };
    const own = isIsin(id) || isListing(id) ? "" : id;
    return [
      {
        row: row.line,
        text: textOf(row),
        id: own,
        name: get("name"),
        aliases: get("aliases"),
        ticker,
        exchange,
        ...others,
      },
    ];
  });
}

async function repairIds(
  lines: Line[],
  name: string,
  directory: CompanyDirectory | undefined,
  notes: string[],
): Promise<void> {
  const damaged = lines
    .filter(({ id }) => id && !isEntityId(id))
    .map((line) => ({ line, candidates: idsShownAs(line.id) }));
  const doubtful = damaged.filter(({ candidates }) => candidates.length > 1);
  const known =
    doubtful.length > 0 ? await directory?.known(doubtful.flatMap(({ candidates }) => candidates)) : undefined;
  const [repaired, failed]: [string[], string[]] = [[], []];
  for (const { line, candidates } of damaged) {
    const [id, ...others] = candidates.length > 1 && known ? candidates.filter((id) => known.has(id)) : candidates;
    if (id && others.length === 0) repaired.push(`row ${line.row}: ${line.id} is ${id}`);
    else if (candidates.length > 0 && KINDS.some((kind) => line[kind]) && directory) line.id = "";
    else if (candidates.length > 0)
      failed.push(
        `row ${line.row}: ${line.id} was made a number by a spreadsheet, and could be ${candidates.slice(0, 6).join(", ")}${candidates.length > 6 ? " or others" : ""}`,
      );
    else failed.push(`row ${line.row}: ${JSON.stringify(line.id.slice(0, 40))} is not six letters and digits`);
    if (id && others.length === 0) line.id = id;
  }
  if (failed.length > 0) {
    throw new InputError(
      `${name} has ids that cannot be read. Correct them from the original list, and keep the column formatted as text.${listed(failed)}`,
    );
  }
  if (repaired.length > 0) notes.push(`Repaired ids that a spreadsheet had made into numbers:${listed(repaired)}`);
}

/** Fills in ids from other identifiers. Returns why the remaining rows have none. */
async function resolveOthers(
  lines: Line[],
  name: string,
  directory: CompanyDirectory | undefined,
  notes: string[],
): Promise<Map<Line, string>> {
  const identified = lines.filter((line) => KINDS.some((kind) => line[kind]));
  if (identified.length > 0 && !directory) {
    const rows = listed(identified.map(({ row, text }) => `row ${row}: ${text}`));
    throw new InputError(
      `${name} has rows without an entity id. Set BIGDATA_API_KEY, so that they can be looked up.${rows}`,
    );
  }
  for (const kind of KINDS) {
    const open = identified.filter((line) => !line.id && line[kind]);
    const found =
      open.length > 0
        ? await directory?.resolve(
            kind,
            open.map((line) => line[kind].toUpperCase()),
          )
        : undefined;
    for (const line of open) {
      const company = found?.get(line[kind].toUpperCase());
      if (company) Object.assign(line, { id: company.id, name: line.name || company.name || "" });
    }
  }
  const resolved = identified.filter(({ id }) => id).length;
  if (resolved > 0) notes.push(`Found the ids of ${resolved} rows by their other identifiers.`);

  const reasons = new Map<Line, string>();
  for (const line of lines.filter(({ id }) => !id)) {
    const tried = KINDS.filter((kind) => line[kind]).map((kind) => `${kind} ${line[kind]}`);
    const cause =
      tried.length > 0
        ? `no company has ${tried.join(" or ")}`
        : line.ticker
          ? "it has no id, and a ticker needs an exchange"
          : "it has no id";
    const matches = line.name && reasons.size < NAMES_SUGGESTED ? await directory?.suggest(line.name) : undefined;
    reasons.set(
      line,
      matches?.length
        ? `${cause}; by its name it may be ${matches.map(({ id, name }) => `${id} (${name})`).join(" or ")}`
        : cause,
    );
  }
  return reasons;
}

/** A clean CSV that reads back the same, and whose cells cannot run as formulas. */
export function formatUniverse({ ids, names, tickers }: Universe): string {
  const cell = (text = ""): string => {
    const inert = text.replace(/^[=+\-@]/, "'$&");
    return /[",;|\t\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  const columns = Object.entries({ name: names, ticker: tickers }).filter(
    ([, values]) => Object.keys(values).length > 0,
  );
  const rows = ids.map((id) => [id, ...columns.map(([, values]) => cell(values[id]))]);
  return [["id", ...columns.map(([heading]) => heading)], ...rows].map((row) => `${row.join(",")}\n`).join("");
}
