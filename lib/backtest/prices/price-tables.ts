// Tables of prices that can be read in one pass, and the series that each holds.
import { InputError } from "../../basics/errors.js";
import { groupBy } from "../../basics/lists.js";
import type { Engine } from "../../lake/sql/engine.js";
import type { Tables } from "../tables/files.js";
import { dialectOf, type Layout, nameOf, together } from "../tables/layout.js";
import { Table } from "../tables/table.js";
import type { Matcher, Series } from "./matching.js";
import { type PriceColumn, type PriceOptions, type Shape, shapeOf } from "./shape.js";

/** One column has the prices of all its series. */
interface LongTable {
  table: Table;
  price: PriceColumn;
  /** SQL that tells the series apart. */
  key: string;
  /** Where their names come from. */
  idHeading: string;
  series: (Series & { key: string })[];
}

/** Each series has a column. */
interface WideTable {
  table: Table;
  price?: undefined;
  series: (Series & PriceColumn)[];
}

export type PriceTable = LongTable | WideTable;

interface Shaped {
  layout: Layout;
  shape: Shape;
}

type LongShape = Shape & { kind: "long" };

const DATE_FORMATS = "['%Y%m%d', '%Y-%m-%d', '%Y/%m/%d', '%m/%d/%Y', '%d/%m/%Y', '%d%b%Y']";

export interface PriceTablesRequest {
  engine: Engine;
  /** As the user gave it. */
  name: string;
  options: PriceOptions;
  matcher: Matcher;
}

/** Also returns what was left out. Only what is named after a company, or is all there is, can refuse the input. */
export async function priceTablesOf(
  request: PriceTablesRequest,
  tables: Tables,
): Promise<{ parts: PriceTable[]; ignored: string[] }> {
  const { engine, name, options, matcher } = request;
  const unread = [...tables.unread];
  const shaped: Shaped[] = [];
  for (const layout of tables.layouts) {
    const origin = layout.origins[0] ?? { path: name };
    try {
      const table = new Table(engine, options, layout.origins.length > 1 ? name : nameOf(origin), layout);
      shaped.push({ layout, shape: shapeOf(table, options, matcher) });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      unread.push({ origin, error });
    }
  }
  const refusal = unread.find(({ origin }) => shaped.length === 0 || matcher.find(matcher.labelOf(origin)));
  if (refusal) throw refusal.error;

  const parts: PriceTable[] = [];
  const kindOf = ({ layout, shape }: Shaped): string => dialectOf(layout) + JSON.stringify(withoutLabel(shape));
  for (const alike of groupBy(shaped, kindOf).values()) parts.push(...(await partsOfAlike(request, alike)));
  return { parts, ignored: unread.map(({ error }) => error.message) };
}

/** Files of one security each differ only in its name. */
const withoutLabel = (shape: Shape): unknown =>
  shape.kind === "wide" && shape.series.length === 1 ? { ...shape.series[0], label: "" } : shape;

async function partsOfAlike(request: PriceTablesRequest, alike: [Shaped, ...Shaped[]]): Promise<PriceTable[]> {
  const { engine, name, options, matcher } = request;
  const [{ shape }] = alike;
  const tableOf = ([first, ...others]: Shaped[]): Table => {
    const layout = together([(first ?? alike[0]).layout, ...others.map((other) => other.layout)]);
    const [origin, another] = layout.origins;
    return new Table(engine, options, origin && !another ? nameOf(origin) : name, layout);
  };
  const named = (label: string): Series => ({ name: label, label });
  if (shape.kind === "wide" && (shape.series.length > 1 || alike.length === 1))
    return [{ table: tableOf(alike), series: shape.series.map((column) => ({ ...column, ...named(column.label) })) }];
  const price = shape.kind === "long" ? shape.price : (shape.series[0] as PriceColumn);
  const byColumn = shape.kind === "long" ? await seriesByColumn(tableOf(alike), shape, matcher) : undefined;
  if (byColumn) return [{ table: tableOf(alike), price, ...byColumn }];

  // Files of no company are kept apart, and so are never read.
  const labelsOf = ({ layout, shape }: Shaped): string[] =>
    shape.kind === "wide"
      ? shape.series.map(({ label }) => label)
      : layout.origins.map((origin) => matcher.labelOf(origin));
  const labelled = alike.map((one) => ({ ...one, labels: labelsOf(one) }));
  return [...groupBy(labelled, ({ labels }) => labels.some((label) => matcher.find(label))).values()].map((some) => ({
    table: tableOf(some),
    price,
    key: "origin::VARCHAR",
    idHeading: shape.kind === "wide" ? "their headings" : "the names of their files or sheets",
    series: some.flatMap(({ labels }) => labels).map((label, index) => ({ ...named(label), key: String(index) })),
  }));
}

/** By the first column that names a company. Nothing if the files' names do better. */
async function seriesByColumn(
  table: Table,
  shape: LongShape,
  matcher: Matcher,
): Promise<Omit<LongTable, "table" | "price"> | undefined> {
  const { headings, origins } = table.layout;
  const tried = [];
  for (const id of shape.ids) {
    const naming = { ...(await seriesNamedBy(table, shape, id)), idHeading: headings[id] ?? "" };
    if (naming.series.some(({ label }) => matcher.find(label))) return naming;
    tried.push(naming);
  }
  const hasOneEach = tried.every(({ series }) => series.length <= origins.length);
  const filesAreNamed = origins.some((origin) => matcher.find(matcher.labelOf(origin)));
  return hasOneEach && filesAreNamed ? undefined : tried[0];
}

async function seriesNamedBy(table: Table, shape: LongShape, id: number): Promise<Pick<LongTable, "key" | "series">> {
  const text = (column: number): string => `coalesce(trim(c${column}::VARCHAR), '')`;
  // A ticker changes and is given to others, so a security that has a key of its own goes by its last ticker.
  const last = (column: number): string =>
    `arg_max(${text(column)}, (${text(column)} <> '', try_strptime(c${shape.price.date}::VARCHAR, ${DATE_FORMATS})))`;
  const hasKey = shape.keys.length > 0;
  const key = hasKey ? `concat_ws(' ', ${shape.keys.map(text)})` : text(id);
  const shareClass = hasKey && shape.shareClass !== undefined ? last(shape.shareClass) : "''";
  const rows = await table.rows<{ key: string; label: string; class: string }>(
    `SELECT ${key} AS key, ${hasKey ? last(id) : "key"} AS label, ${shareClass} AS class
    FROM ${table.layout.source} GROUP BY key ORDER BY key`,
  );
  const byLabel = groupBy(rows, ({ label }) => label);
  const series = rows.map((row) => {
    const isShared = byLabel.get(row.label)?.length !== 1;
    const label = isShared && row.class ? `${row.label}.${row.class}` : row.label;
    return { key: row.key, label, name: isShared ? `${row.label} (${row.key})` : label };
  });
  return { key, series };
}
