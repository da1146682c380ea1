// Where a table has its prices: in one column beside one of tickers, or in a column for each security.

import { InputError } from "../../basics/errors.js";
import { groupBy } from "../../basics/lists.js";
import { isDate } from "../../input/dates.js";
import type { Spelling } from "../options.js";
import { namesDate, squash } from "../tables/headings.js";
import type { Table } from "../tables/table.js";
import {
  FACTORS,
  ID_HEADINGS,
  isCrspPrice,
  KEY_HEADINGS,
  LESSER_ID_HEADINGS,
  rankOfPrice,
  splitHeading,
} from "./fields.js";
import type { Matcher } from "./matching.js";

export interface PriceOptions extends Spelling {
  priceColumn?: string | undefined;
}

export interface PriceColumn {
  date: number;
  column: number;
  /** Its heading, unless that is only the security's name. */
  field: string | undefined;
  divisor?: number | undefined;
  multiplier?: number | undefined;
  returns?: number | undefined;
}

export type Shape =
  /** `ids` are the columns that may name the security. Without one, the file's or the sheet's name does. */
  | { kind: "long"; price: PriceColumn; ids: number[]; keys: number[]; shareClass: number | undefined }
  | { kind: "wide"; series: (PriceColumn & { label: string })[] };

export function shapeOf(table: Table, options: PriceOptions, matcher: Matcher): Shape {
  const { headings } = table.layout;
  const date = table.dateColumn();
  const { priceColumn, idColumn } = options;
  const rank = (heading: string): number | undefined =>
    priceColumn === undefined ? rankOfPrice(heading) : squash(heading) === squash(priceColumn) ? 0 : undefined;
  const named = (names: readonly string[]): number[] =>
    names.flatMap((name) => table.find(name) ?? []).filter((column) => column !== date);
  const ids = idColumn ? [table.choose(idColumn)] : named(ID_HEADINGS);
  if (ids.length === 0) {
    const series = seriesIn(table, date, rank, matcher);
    if (series.length > 0) return { kind: "wide", series };
  }
  const [column] = bestOf(
    [...headings.keys()].filter((column) => column !== date),
    (one) => rank(headings[one] ?? ""),
  );
  if (column === undefined) {
    const cause = priceColumn ? `has no column ${priceColumn}` : "has no prices";
    throw new InputError(
      `${table.name} ${cause}. Its columns are: ${headings.slice(0, 30).join(", ")}. Give a column for each security, or name the one of prices with --price-column.`,
    );
  }
  const field = headings[column] ?? "";
  const factor = (names: RegExp): number | undefined => {
    const found = headings.findIndex((heading) => names.test(squash(heading)));
    return found < 0 || rankOfPrice(field) !== 1 ? undefined : found;
  };
  const returns = isCrspPrice(field) ? factor(FACTORS.returns) : undefined;
  const price = {
    date,
    column,
    field,
    divisor: factor(FACTORS.divisor),
    multiplier: factor(FACTORS.multiplier),
    returns,
  };
  const keys = idColumn ? [] : named(KEY_HEADINGS);
  const lesser = idColumn ? [] : named(LESSER_ID_HEADINGS);
  return { kind: "long", price, ids: [...ids, ...lesser], keys, shareClass: table.find("shrcls", "shareclass") };
}

function bestOf<T>(items: readonly T[], rankOf: (item: T) => number | undefined): T[] {
  const ranks = items.map(rankOf);
  const best = Math.min(...ranks.filter((rank) => rank !== undefined));
  return items.filter((_, index) => ranks[index] === best);
}

/** The best price of each security that the headings name. None if they name only fields. */
function seriesIn(
  table: Table,
  mainDate: number,
  rank: (heading: string) => number | undefined,
  matcher: Matcher,
): (PriceColumn & { label: string })[] {
  const dates = dateColumns(table, mainDate);
  const columns = [...table.layout.headings.keys()].filter((column) => !dates.includes(column));
  const rows = spread(table.layout.headerRows, dates);
  const isFieldRow = (row: readonly string[]): boolean =>
    columns.some((column) => (rank(row[column] ?? "") ?? rankOfPrice(row[column] ?? "")) !== undefined);
  const fieldRows = rows.filter(isFieldRow);
  const labelRows = rows.filter((row) => !isFieldRow(row) && columns.some((column) => row[column])).reverse();
  // A row of tickers may have one of names beside it, or a title above.
  const labelRow =
    labelRows.find((row) => columns.some((column) => matcher.find(row[column] ?? ""))) ?? labelRows[0] ?? [];
  const splits = columns.map((column) => (fieldRows.length === 0 ? splitHeading(labelRow[column] ?? "") : undefined));
  const isSplit = splits.filter(Boolean).length > columns.length / 2;
  const hasFields = isSplit || fieldRows.length > 0;

  const described = columns.flatMap((column, index) => {
    const split = isSplit ? splits[index] : undefined;
    const label = split?.label ?? labelRow[column];
    const fields = split ? [split.field] : fieldRows.map((row) => row[column] ?? "");
    const [field] = bestOf(fields, rank).reverse();
    const date = dates.findLast((one) => one < column) ?? mainDate;
    return label && (field || !hasFields) ? [{ label, date, column, field }] : [];
  });
  // One security's fields under a title, where the file's name says more than the title.
  const isTitled = isFieldRow(table.layout.headings) && new Set(described.map(({ label }) => label)).size === 1;
  if (isTitled && !matcher.find(described[0]?.label ?? "")) return [];
  if (!hasFields) return described;
  return [...groupBy(described, ({ label }) => label).values()].flatMap((own) =>
    bestOf(own, ({ field }) => rank(field ?? "")),
  );
}

/** Where each security has its own dates, there are several. */
function dateColumns({ layout }: Table, mainDate: number): number[] {
  const isWrittenOut = (cell: string): boolean => isDate(cell) && !/^\d{5}(\.\d+)?$/.test(cell);
  return [...layout.headings.keys()].filter((column) => {
    const heading = layout.headings[column] ?? "";
    // DAY and TIME are tickers too, and may hold weekdays and hours.
    if (column === mainDate || (namesDate(heading) && !/^(day|time)$/i.test(heading))) return true;
    const cells = layout.sample.flatMap((row) => row[column] || []).filter((cell) => !cell.startsWith("#"));
    return cells.length > 0 && cells.every(isWrittenOut);
  });
}

/** A heading also stands over the empty cells to its right, where another row has a heading or a date column comes first. */
function spread(rows: readonly string[][], dates: readonly number[]): string[][] {
  return rows.map((row) => {
    let standing = "";
    return row.map((cell, column) => {
      const isDateColumn = dates.includes(column);
      const startsPair = isDateColumn && dates.length > 1 && !namesDate(cell);
      if (cell || isDateColumn) standing = !isDateColumn || startsPair ? cell : "";
      const belongs = dates.includes(column - 1) || rows.some((other) => other !== row && other[column]);
      return cell || (belongs ? standing : "");
    });
  });
}
