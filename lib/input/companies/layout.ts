// Finds the header and the columns of a universe.

import { InputError } from "../../basics/errors.js";
import { filled, type Row } from "../delimited.js";
import { idsShownAs, isEntityId, looksLikeId } from "./entity-ids.js";
import { CODE_KINDS, type CodeKind, hasShapeOf, isCode } from "./identifiers.js";
import { isListing, looksLikeTicker } from "./tickers.js";

const HEADINGS = {
  id: /^(rp|ravenpack|bigdata)?(entity|company)?ids?$|^entit(y|ies)$/,
  name: /^(entity|company|security|issuer|holding|stock|constituent)?names?$|^(company|companies|firms?|conm|comnam|issuer|security|holdings?|nameofissuer|(security)?description)$/,
  ticker:
    /^(holding|issuer|stock|security|nasdaq|act|bloomberg|bbg|yahoo)?(tickers?|symbols?|tickersymbol)$|^(tic|ric|epic)$/,
  exchange: /^(primary|listing|stock)?(mic|exchange)(code|mic|name)?$|^exch$/,
  aliases: /^alias(es)?$/,
  isin: /^(id|security)?isin(code|number)?$/,
  cusip: /^(id|n|security)?cusip(code|number|[89])?$/,
  sedol: /^(id|security)?sedol(code|number|1)?$/,
  listing: /^listing(id)?$/,
  assetClass: /^(asset|security|instrument|holding)(class|type)$/,
};

export type Role = keyof typeof HEADINGS;

export interface Layout {
  columns: Partial<Record<Role, number>>;
  /** How sure the column of ids is: the user or its heading says so, it is named `id`, or it only looks like one. */
  idIs: "stated" | "named" | "alike";
  header: Row | undefined;
  /** Titles and the like, above the table. */
  above: Row[];
  body: Row[];
}

/** How to read a list. */
export interface ListOptions {
  idColumn?: string | undefined;
  /** For tickers that name no exchange: a MIC, an exchange's name or a country. */
  exchange?: string | undefined;
}

const HEADER_WITHIN = 50;
const SAMPLE_ROWS = 500;

const squash = (heading: string): string => heading.toLowerCase().replace(/[^a-z0-9]/g, "");
const roleOf = (heading: string): Role | undefined =>
  (Object.keys(HEADINGS) as Role[]).find((role) => HEADINGS[role].test(squash(heading)));
const isLetteredId = (cell: string): boolean => /^(?=.*[A-F])(?=.*\d)[0-9A-F]{6}$/i.test(cell);
const isSureCode = (cell: string): boolean => looksLikeId(cell) || isCode("isin", cell);
const identifies = (cell: string): boolean => isSureCode(cell) || isListing(cell);

/** The first rows of a table, by column. */
class Sample {
  readonly columns: number[];
  readonly #values: string[][];

  constructor(
    readonly headings: readonly string[],
    body: readonly Row[],
  ) {
    const rows = body.slice(0, SAMPLE_ROWS);
    const width = Math.max(headings.length, ...rows.map(({ cells }) => cells.length));
    this.columns = Array.from({ length: width }, (_, column) => column);
    this.#values = this.columns.map((column) =>
      rows.flatMap(({ cells }) => cells[column] || []).filter((cell) => cell !== "-"),
    );
  }

  values(column: number): string[] {
    return this.#values[column] ?? [];
  }

  share(column: number, test: (cell: string) => boolean): number {
    return this.values(column).filter(test).length / (this.values(column).length || 1);
  }

  label(column: number): string {
    return this.headings[column] || `column ${column + 1}`;
  }
}

export function layoutOf(rows: Row[], name: string, { idColumn, exchange }: ListOptions): Layout {
  const { header, start } = findHeader(rows, idColumn);
  const body = rows.slice(start);
  const sample = new Sample(header?.cells ?? [], body);
  const columns: Layout["columns"] = {};
  for (const column of sample.columns) {
    const role = roleOf(sample.headings[column] ?? "");
    if (role && role !== "id") columns[role] ??= column;
  }
  const free = (): number[] => sample.columns.filter((column) => !Object.values(columns).includes(column));
  for (const kind of CODE_KINDS) columns[kind] ??= free().find((column) => holdsCodes(sample, column, kind));
  const isTicker = exchange === undefined && columns.exchange === undefined ? looksLikeTicker : isTickerOrNumber;
  const mayBeTickers = (column: number): boolean =>
    holdsTickers(sample, column, isTicker) && sample.share(column, isLetteredId) === 0;
  const chosen = idColumn === undefined ? undefined : stated(sample, idColumn, name);
  // The user may point at tickers or at other identifiers too, which their rows then show.
  if (chosen && !namesEntities(sample.label(chosen.column)) && mayBeTickers(chosen.column))
    columns.ticker = chosen.column;
  const isCodeColumn = (column: number): boolean =>
    header ? CODE_HEADING.test(squash(sample.label(column))) : column === 0 && exchange !== undefined;
  if (!chosen) columns.ticker ??= free().find((column) => isCodeColumn(column) && mayBeTickers(column));
  const id = chosen ?? findIds(sample, free(), name, !header);
  if (id) columns.id = id.column;
  if (columns.ticker === undefined) columns.listing ??= free().find((column) => sample.share(column, isListing) > 0.5);
  const isVague = (column: number): boolean => (header ? squash(sample.label(column)) === "id" : column === 0);
  columns.ticker ??= free().find((column) => isVague(column) && holdsTickers(sample, column, looksLikeTicker));
  if (!header && sample.columns.length === 2)
    columns.name = free().find((column) => sample.share(column, (cell) => /\p{Ll}/u.test(cell)) > 0.5);
  return {
    columns,
    idIs: id?.is ?? "stated",
    header,
    above: rows.slice(0, start).filter((row) => row !== header),
    body,
  };
}

const CODE_HEADING = /^((stock|asx|local|security)?code|identifier)$/;
const namesEntities = (heading: string): boolean => /entity|^rp|ravenpack/.test(squash(heading));
/** Asia's tickers are numbers, which only an exchange tells from ids that have lost their zeros. */
const isTickerOrNumber = (cell: string): boolean => looksLikeTicker(cell) || /^\d{1,6}$/.test(cell);

/** Currencies and countries look like tickers, but repeat. */
function holdsTickers(sample: Sample, column: number, isTicker: (cell: string) => boolean): boolean {
  const values = sample.values(column);
  return new Set(values).size > 0.8 * values.length && sample.share(column, isTicker) > 0.5;
}

/** One number in ten passes a check, so a column of numbers needs a few. */
function holdsCodes(sample: Sample, column: number, kind: CodeKind): boolean {
  const passed = new Set(sample.values(column).filter((cell) => isCode(kind, cell)));
  const isTelling = passed.size >= 3 || [...passed].some((cell) => /^0|[A-Z]/i.test(cell));
  return isTelling && sample.share(column, (cell) => passed.has(cell)) > 0.5;
}

type IdColumn = { column: number; is: Layout["idIs"] };

function stated(sample: Sample, idColumn: string, name: string): IdColumn {
  const { columns, headings } = sample;
  const column =
    columns.find((one) => squash(headings[one] ?? "\0") === squash(idColumn)) ?? columns[Number(idColumn) - 1];
  if (column !== undefined) return { column, is: "stated" };
  throw new InputError(
    `${name} has no column "${idColumn}". Its columns are: ${columns.map((one) => sample.label(one)).join(", ")}.`,
  );
}

function findIds(sample: Sample, free: number[], name: string, isBare: boolean): IdColumn | undefined {
  const isAlone = sample.columns.length === 1;
  // An `id` of row numbers is not it; ids that have lost their zeros are longer than those.
  const damaged = (cell: string): boolean => cell.length > 3 && idsShownAs(cell).length > 0;
  const plausible = (column: number): boolean =>
    sample.share(column, (cell) => /^[A-Z0-9]{6}$/i.test(cell) || damaged(cell)) >= 0.5;
  const named = free.filter((column) => roleOf(sample.headings[column] ?? "") === "id" && plausible(column));
  // Six digits alone are as likely an amount or a date.
  const lettered = (column: number): boolean =>
    isAlone || sample.share(column, (cell) => looksLikeId(cell) && /[A-Z]/i.test(cell)) > 0;
  const alike = free.filter((column) => sample.share(column, looksLikeId) >= 0.5 && lettered(column));
  const isBareList = isAlone && isBare && plausible(0);
  const [column, ...others] = named.length > 0 ? named : isBareList ? free : alike;
  if (column === undefined) return undefined;
  const rivals = others.filter((other) => String(sample.values(other)) !== String(sample.values(column)));
  if (rivals.length > 0) {
    const labels = [column, ...rivals].map((one) => sample.label(one)).join(", ");
    throw new InputError(
      `${name} has several columns that look like entity ids: ${labels}. Choose one with --id-column.`,
    );
  }
  if (named.length === 0) return { column, is: "alike" };
  return { column, is: /^(company)?ids?$/.test(squash(sample.label(column))) ? "named" : "stated" };
}

/** The first rows of a file, where its header is if it has one. */
class Top {
  readonly rows: Row[];
  readonly widest: number;

  constructor(
    all: readonly Row[],
    private readonly idColumn: string | undefined,
  ) {
    this.rows = all.slice(0, HEADER_WITHIN);
    this.widest = Math.max(...this.rows.map(filled));
  }

  /** A title such as "As of 202401" can hold something like an id, but is narrower than the table. */
  isWide(row: Row): boolean {
    return 2 * filled(row) > this.widest;
  }

  headingsIn({ cells }: Row): number {
    const chosen = Number.isNaN(Number(this.idColumn)) ? squash(this.idColumn ?? "") : "";
    return cells.filter((cell) => roleOf(cell) !== undefined || (chosen !== "" && squash(cell) === chosen)).length;
  }

  holdsId(row: Row): boolean {
    // Among headings, `ENTITY ID` and `ROW NO` are not tickers of Dublin and Oslo.
    const isId = this.headingsIn(row) > 0 ? isSureCode : identifies;
    return row.cells.some((cell) => isId(cell) && (this.isWide(row) || /[A-Z]/i.test(cell)));
  }

  /** The index of the first row that surely is a company, or -1. A fund's own ISIN may stand above its holdings. */
  firstCompany(): number {
    const header = this.rows.findIndex((row) => this.isWide(row) && this.headingsIn(row) >= 2 && !this.holdsId(row));
    return this.rows.findIndex((row, index) => this.holdsId(row) && (this.isWide(row) || index > header));
  }

  /** The row with the most known headings. A wide one beats a title. */
  namedHeader(): Row | undefined {
    const end = this.firstCompany();
    const named = (end < 0 ? this.rows : this.rows.slice(0, end)).filter((row) => this.headingsIn(row) > 0);
    const wide = named.filter((row) => this.isWide(row));
    const [best] = (wide.length > 0 ? wide : named).sort((a, b) => this.headingsIn(b) - this.headingsIn(a));
    // MIC and RIC are tickers too.
    const isTicker = (row: Row | undefined): boolean => looksLikeTicker(row?.cells[0] ?? "");
    const isAmongTickers = this.widest === 1 && best !== this.rows[0] && isTicker(best) && isTicker(this.rows[0]);
    return isAmongTickers ? undefined : best;
  }
}

export const hasHeadings = (rows: readonly Row[]): boolean => new Top(rows, undefined).namedHeader() !== undefined;

function findHeader(rows: Row[], idColumn: string | undefined): { header?: Row; start: number } {
  const top = new Top(rows, idColumn);
  const header = top.namedHeader();
  if (header) return { header, start: rows.indexOf(header) + 1 };

  const firstSure = top.firstCompany();
  const firstLikely = top.rows.findIndex((row) => top.isWide(row) && row.cells.some(holdsOther));
  let start = firstSure >= 0 ? firstSure : Math.max(0, firstLikely);
  while (start > 0 && isLikeData(rows[start - 1] as Row, rows[start] as Row, top.widest)) start--;
  const before = rows[start - 1];
  return before && top.widest > 1 && top.isWide(before) ? { header: before, start } : { start };
}

const holdsOther = (cell: string): boolean =>
  looksLikeTicker(cell) || idsShownAs(cell).length > 0 || CODE_KINDS.some((kind) => hasShapeOf(kind, cell));

/** Whether a row above the first sure one is data too: an id without a digit, a damaged one, or a bare ticker. */
function isLikeData(row: Row, below: Row, widest: number): boolean {
  const isNumber = (cell = ""): boolean => /^[\d.,%-]+$/.test(cell);
  const column = below.cells.findIndex((cell) => identifies(cell) || holdsOther(cell));
  const cell = row.cells[column] ?? "";
  if (filled(row) === widest && row.cells.some((one) => idsShownAs(one).length > 0)) return true;
  const othersAgree = below.cells.every(
    (one, place) => place === column || isNumber(one) === isNumber(row.cells[place]),
  );
  return othersAgree && (isEntityId(cell) || (looksLikeTicker(cell) && looksLikeTicker(below.cells[column] ?? "")));
}
