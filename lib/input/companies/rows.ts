// What each row of a universe says of its company, and which rows are about none.
import { filled, type Row } from "../delimited.js";
import { isEntityId } from "./entity-ids.js";
import { codesIn, isCode } from "./identifiers.js";
import type { Layout, Role } from "./layout.js";
import { isListing, looksLikeTicker } from "./tickers.js";

/** A row on its way to an id. */
export interface Line extends Record<"id" | "name" | "aliases" | "ticker" | "exchange" | "listing", string> {
  row: number;
  text: string;
  /** What each of its other identifiers may be. */
  isin: string[];
  cusip: string[];
  sedol: string[];
}

export interface Skipped {
  row: number;
  value: string;
  reason: string;
}

const MISSING = /^(|-+|\?|#?n\/?a|nan|null|none|#\w+[!?])$/i;
const TOTAL =
  /^((grand|sub|portfolio|fund)[ -]?)?(totals?|sum|summe|gesamt)( (holdings|investments|net assets|weight|portfolio))?:?$/i;
const NO_COMPANY_CLASS =
  /cash|money.?market|future|forward|^fx\b|currenc|derivativ|swap|option|collateral|margin|geldmarkt|barmittel/i;
/** Whole names, since companies are called Cash America and Dollar General. */
const NO_COMPANY_NAME =
  /^([A-Z]{3} )?cash( ?(&|and|\/) ?(other|equiv|cash).*| collateral.*|[ _][A-Z]{3})?$|^u\.? ?s\.? dollars?$|^(net )?other (net )?assets|\be-?mini\b|\bfut(ures?)? [A-Z]{3} ?\d\d\b|\bmoney market\b/i;
const LONGEST_NAME = 100;

export const textOf = ({ cells }: Row): string => cells.filter(Boolean).join(", ").slice(0, 80);

export function linesOf(layout: Layout): { lines: Line[]; skipped: Skipped[] } {
  const lines: Line[] = [];
  const skipped: Skipped[] = [];
  for (const row of layout.body) {
    const get = (role: Role): string => {
      const cell = row.cells[layout.columns[role] ?? -1] ?? "";
      // NA and NAN are also tickers.
      return MISSING.test(cell) && !(role === "ticker" && /^NAN?$/.test(cell)) ? "" : cell;
    };
    const reason = whyNoCompany(row, get, layout);
    if (reason) skipped.push({ row: row.line, value: textOf(row), reason });
    else lines.push(lineOf(row, get, layout));
  }
  return { lines, skipped };
}

function whyNoCompany(row: Row, get: (role: Role) => string, { header }: Layout): string | undefined {
  const [id, name, ticker] = [get("id"), get("name"), get("ticker")];
  if (header && repeats(row, header)) return "it repeats the header";
  const first = row.cells.find(Boolean) ?? "";
  // Total was a company, and SUM a ticker.
  const isCompanyBeside = name ? !TOTAL.test(name) : ticker === "SUM" && filled(row) === 1;
  const hasTicker = ticker && (!TOTAL.test(ticker) || (looksLikeTicker(ticker) && isCompanyBeside));
  const isIdentified = (isEntityId(id) && !TOTAL.test(id)) || get("isin") || hasTicker;
  if (!isIdentified && [first, name].some((cell) => TOTAL.test(cell))) return "it is a total";
  if (NO_COMPANY_CLASS.test(get("assetClass"))) return `it is no company, but ${get("assetClass").slice(0, 40)}`;
  if (!isEntityId(id) && [id, name].some((cell) => NO_COMPANY_NAME.test(cell))) return "it is cash or a derivative";
  const isName = first === name && name.length <= LONGEST_NAME && !/[:©]|^\*/.test(name);
  const isText = /\p{L}{3}.*[ :]|^total/iu.test(first) && !looksLikeTicker(first) && !isName;
  const isSectionTitle = filled(row) === 2 && row.cells.some((cell) => /^as of\b/i.test(cell));
  return (filled(row) === 1 && isText) || isSectionTitle ? "it is text, not a company" : undefined;
}

/** A later section of a fund's file may have fewer columns. */
function repeats(row: Row, header: Row): boolean {
  const same = row.cells.filter((cell) => cell && header.cells.includes(cell));
  return same.length > filled(row) / 2;
}

function lineOf(row: Row, get: (role: Role) => string, { columns }: Layout): Line {
  const id = get("id");
  // A column of ids may hold other identifiers, for companies that have none yet, or because the user has chosen it.
  const isOther = (role: Role): boolean => columns[role] !== undefined && columns[role] === columns.id;
  const codes = (kind: "isin" | "cusip" | "sedol"): string[] =>
    codesIn(kind, get(kind) || (isCode(kind, id) && /^0|[A-Z]/i.test(id) ? id : ""));
  const isOwn = !(["isin", "cusip", "sedol", "ticker"] as const).some(isOther) && !isListing(id);
  const others = { isin: codes("isin"), cusip: codes("cusip"), sedol: codes("sedol") };
  return {
    row: row.line,
    text: textOf(row),
    id: isOwn && !Object.values(others).flat().includes(id.toUpperCase()) ? id.toUpperCase() : "",
    name: get("name"),
    aliases: get("aliases"),
    ticker: get("ticker"),
    exchange: get("exchange"),
    listing: get("listing") || (isListing(id) ? id : ""),
    ...others,
  };
}
