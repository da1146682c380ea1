// Reads the prices of a screen's companies. No other series is parsed, so none can refuse a file or add a day.
import { InputError } from "../../basics/errors.js";
import { groupBy } from "../../basics/lists.js";
import { counted } from "../../basics/wording.js";
import { tablesIn } from "../tables/files.js";
import { explained, UnreadableTable } from "../tables/table.js";
import type { Workspace } from "../workspace.js";
import { checkPrices } from "./checks.js";
import { loadPart } from "./load.js";
import { type Matched, Matcher, NO_PRICES, type Series, type Unmatched } from "./matching.js";
import { type PriceTable, priceTablesOf } from "./price-tables.js";
import type { PriceColumn, PriceOptions } from "./shape.js";

const NAMES_SHOWN = 3;

export interface PricesRequest {
  path: string;
  options: PriceOptions;
  /** The screen's name, its companies and their tickers. */
  screen: string;
  ids: readonly string[];
  tickers: Record<string, string>;
}

export interface Prices {
  /** The days on which a company has a price. */
  calendar: string[];
  companies: string[];
  unmatched: Unmatched[];
  /** What was read. */
  notes: string[];
  warnings: string[];
}

/** Creates the table `prices`, with date, id and price. Files that cannot be streamed are read again, one by one. */
export function readPrices(workspace: Workspace, request: PricesRequest): Promise<Prices> {
  return read(workspace, request, false).catch((error: unknown) => {
    if (!(error instanceof UnreadableTable)) throw error;
    return read(workspace, request, true);
  });
}

async function read(workspace: Workspace, request: PricesRequest, isCareful: boolean): Promise<Prices> {
  const { engine } = workspace;
  const { path, options, ids, tickers } = request;
  const matcher = new Matcher(ids, tickers);
  const tables = await explained(path, tablesIn(workspace, path, { ...options, isCareful }));
  const { parts, ignored } = await priceTablesOf({ engine, name: path, options, matcher }, tables);
  const all = distinctSeries(parts);
  const { matched, unmatched } = matcher.assign(all);
  if (matched.size === 0) throw nothingMatches(request, all, unmatched);

  await engine.run("CREATE OR REPLACE TABLE prices (date DATE, id VARCHAR, price DOUBLE)");
  const used = parts.filter(({ series }) => series.some(({ name }) => matched.has(name)));
  for (const part of used) await loadPart(engine, part, matched);
  const names = new Map([...matched].map(([name, { id }]) => [id, name]));
  const mayOverlap = used.length > 1 || used.some(({ table }) => table.layout.origins.length > 1);
  const { calendar, companies, warnings } = await checkPrices(engine, { path, names, mayOverlap });
  const priced = new Set(companies);
  for (const id of names.keys())
    if (!priced.has(id)) unmatched.push({ entity_id: id, ticker: tickers[id] ?? null, reason: NO_PRICES });

  const ways = [...groupBy(matched.values(), ({ way }) => way)].map(([way, own]) => `${own.length} by ${way}`);
  const notes = [
    `Read ${path}: ${counted(calendar.length, "day")}, ${calendar[0]} to ${calendar.at(-1)}.`,
    ...new Set(used.map((part) => `  ${describe(part, matched)}`)),
    `  Of ${counted(all.length, "series", "series")}, ${matched.size} matched a company: ${ways.join(", ")}.`,
    ...new Set(used.flatMap(({ table }) => table.notes.map((note) => `  ${note}`))),
  ];
  const leftOut =
    ignored.length > 0
      ? [`Left out ${counted(ignored.length, "file or sheet", "files or sheets")}. ${ignored[0]}`]
      : [];
  return {
    calendar,
    companies,
    unmatched,
    notes,
    warnings: [...warnings, ...describeRivals(path, all, matcher, matched), ...leftOut],
  };
}

/** A second spelling may be another listing, or some of the same security's days. */
function describeRivals(path: string, all: readonly Series[], matcher: Matcher, matched: Matched): string[] {
  const chosen = new Map([...matched].map(([name, { id }]) => [id, name]));
  const rivals = all.flatMap(({ name, label }) => {
    const winner = matched.has(name) ? undefined : chosen.get(matcher.find(label)?.ids[0] ?? "");
    return winner ? [`${winner} and not ${name}`] : [];
  });
  if (rivals.length === 0) return [];
  return [
    `${path} has a second series for ${counted(rivals.length, "company", "companies")}. Took ${rivals.slice(0, NAMES_SHOWN).join("; ")}. Remove or rename the one that you do not mean.`,
  ];
}

/** One security may be in several files, such as one for each year. */
function distinctSeries(parts: readonly PriceTable[]): Series[] {
  const byName = new Map<string, Series>();
  for (const part of parts) for (const series of part.series) byName.set(series.name, series);
  return [...byName.values()];
}

function nothingMatches({ path, screen }: PricesRequest, all: Series[], unmatched: Unmatched[]): InputError {
  const names = all.map(({ name }) => name).filter(Boolean);
  if (names.length === 0)
    return new InputError(
      `${path} has no row that names a security. Check the file, or choose the column with --id-column.`,
    );
  const doubt = unmatched.find(({ reason }) => reason !== NO_PRICES);
  const some = `${names.slice(0, NAMES_SHOWN).join(", ")}${names.length > NAMES_SHOWN ? " and so on" : ""}`;
  return new InputError(
    `${path} has prices for ${some}, but for no company of "${screen}"${doubt ? ` (for ${doubt.entity_id}, ${doubt.reason})` : ""}. ` +
      "Name columns, files or sheets by entity id or ticker, and give the tickers with --universe FILE. " +
      "If a column names the securities, choose it with --id-column, and that of the prices with --price-column.",
  );
}

function describe(part: PriceTable, matched: Matched): string {
  const heading = (column: number): string => part.table.layout.headings[column] || `column ${column + 1}`;
  const columns: PriceColumn[] = part.price ? [part.price] : part.series.filter(({ name }) => matched.has(name));
  const dates = [...new Set(columns.map(({ date }) => date))];
  const fields = [...new Set(columns.flatMap(({ field }) => field ?? []))];
  const factors = [part.price?.divisor, part.price?.multiplier, part.price?.returns].flatMap((column) => column ?? []);
  return [
    `Dates from ${dates.length > 1 ? `${dates.length} columns` : heading(dates[0] ?? 0)}`,
    `prices from ${fields.join(" and ") || "a column for each security"}${factors.length > 0 ? `, adjusted by ${factors.map(heading).join(" and ")}` : ""}`,
    `securities from ${part.price ? part.idHeading : "the headings"}.`,
  ].join("; ");
}
