// Finds the header and the columns of a universe.
import { filled, type Row } from "./delimited.js";
import { idsShownAs, looksLikeId } from "./entity-ids.js";
import { InputError } from "./errors.js";

const HEADINGS = {
  id: /^(rp|ravenpack|bigdata)?(entity|company)?ids?$|^entit(y|ies)$/,
  name: /^(entity|company|security|issuer)?name$|^(company|issuer|security)$/,
  ticker: /^(ticker|symbol|tickersymbol)$/,
  exchange: /^(mic|exchange|exchangecode|exchangemic|miccode)$/,
  aliases: /^alias(es)?$/,
  isin: /^isin(code)?$/,
  cusip: /^cusip$/,
  sedol: /^sedol$/,
  listing: /^listing(id)?$/,
};

export type Role = keyof typeof HEADINGS;

export interface Layout {
  columns: Partial<Record<Role, number>>;
  header: Row | undefined;
  /** Titles and the like, above the table. */
  above: Row[];
  body: Row[];
}

const HEADER_WITHIN = 50;
const SAMPLE_ROWS = 500;

const squash = (heading: string): string => heading.toLowerCase().replace(/[^a-z0-9]/g, "");
const roleOf = (heading: string): Role | undefined =>
  (Object.keys(HEADINGS) as Role[]).find((role) => HEADINGS[role].test(squash(heading)));
export const isIsin = (text: string): boolean => /^[A-Z]{2}[A-Z0-9]{9}\d$/i.test(text);
export const isListing = (text: string): boolean => /^[A-Z]{4}:[A-Z0-9.-]+$/i.test(text);
const identifies = (cell: string): boolean => looksLikeId(cell) || isIsin(cell) || isListing(cell);

export function layoutOf(rows: Row[], name: string, idColumn: string | undefined): Layout {
  const { header, start } = findHeader(rows, idColumn);
  const body = rows.slice(start);
  const headings = header?.cells ?? [];
  const sample = body.slice(0, SAMPLE_ROWS);
  const width = Math.max(headings.length, ...sample.map(({ cells }) => cells.length));
  const all = Array.from({ length: width }, (_, column) => column);
  const valuesOf = (column: number): string[] => sample.flatMap(({ cells }) => cells[column] || []);
  const share = (column: number, test: (cell: string) => boolean): number =>
    valuesOf(column).filter(test).length / (valuesOf(column).length || 1);

  const columns: Layout["columns"] = {};
  for (const column of all) {
    const role = roleOf(headings[column] ?? "");
    if (role && role !== "id") columns[role] ??= column;
  }
  const free = all.filter((column) => !Object.values(columns).includes(column));
  columns.isin ??= free.find((column) => share(column, isIsin) > 0.5);
  columns.listing ??= free.find((column) => share(column, isListing) > 0.5);

  const label = (column: number): string => headings[column] || `column ${column + 1}`;
  if (idColumn !== undefined) {
    columns.id =
      all.find((column) => squash(headings[column] ?? "\0") === squash(idColumn)) ?? all[Number(idColumn) - 1];
    if (columns.id === undefined)
      throw new InputError(`${name} has no column "${idColumn}". Its columns are: ${all.map(label).join(", ")}.`);
  } else {
    // An `id` of row numbers is not it; ids that have lost their zeros are longer than those.
    const damaged = (cell: string): boolean => cell.length > 3 && idsShownAs(cell).length > 0;
    const plausible = (column: number): boolean =>
      share(column, (cell) => /^[A-Z0-9]{6}$/i.test(cell) || damaged(cell)) >= 0.5;
    const named = free.filter((column) => roleOf(headings[column] ?? "") === "id" && plausible(column));
    // Six digits alone are as likely an amount or a date.
    const lettered = (column: number): boolean =>
      width === 1 || share(column, (cell) => looksLikeId(cell) && /[A-Z]/i.test(cell)) > 0;
    const alike = free.filter((column) => share(column, looksLikeId) >= 0.5 && lettered(column));
    const found =
      named.length > 0 ? named : width === 1 && alike.length === 0 && plausible(0) && !header ? free : alike;
    const distinct = found.filter(
      (column, index) => index === 0 || String(valuesOf(column)) !== String(valuesOf(found[0] ?? 0)),
    );
    if (distinct.length > 1) {
      throw new InputError(
        `${name} has several columns that look like entity ids: ${distinct.map(label).join(", ")}. Choose one with --id-column.`,
      );
    }
    columns.id = distinct[0];
  }
  if (!header && width === 2)
    columns.name = free.find((column) => column !== columns.id && share(column, (cell) => /\p{Ll}/u.test(cell)) > 0.5);
  return { columns, header, above: rows.slice(0, start).filter((row) => row !== header), body };
}

function findHeader(rows: Row[], idColumn: string | undefined): { header?: Row; start: number } {
  const top = rows.slice(0, HEADER_WITHIN);
  const isHeading = (cell: string): boolean =>
    roleOf(cell) !== undefined ||
    (Number.isNaN(Number(idColumn)) && squash(cell) === squash(idColumn ?? "\0") && cell !== "");
  const headings = (row: Row): number => row.cells.filter(isHeading).length;
  const widest = Math.max(...top.map(filled));
  // A title such as "As of 202401" can hold something like an id, but is narrower than the table.
  const firstData = top.findIndex(
    (row) =>
      row.cells.some(identifies) &&
      (2 * filled(row) > widest || row.cells.some((cell) => identifies(cell) && /[A-Z]/i.test(cell))),
  );
  const candidates = firstData < 0 ? top : top.slice(0, firstData);
  const best = candidates.reduce<Row | undefined>(
    (a, b) => (headings(b) >= Math.max(1, a ? headings(a) : 0) ? b : a),
    undefined,
  );
  if (best) return { header: best, start: rows.indexOf(best) + 1 };

  // A damaged id in the first row is data too.
  const damagedFirst = candidates.findIndex(
    (row) => filled(row) === widest && row.cells.some((cell) => idsShownAs(cell).length > 0),
  );
  const start = Math.max(0, damagedFirst >= 0 ? damagedFirst : firstData);
  const before = rows[start - 1];
  return before && widest > 1 && 2 * filled(before) > widest ? { header: before, start } : { start };
}
