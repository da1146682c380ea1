// Prices in long or wide form, and which company each series belongs to.
import { idsShownAs } from "../../input/entity-ids.js";
import { InputError } from "../../input/errors.js";
import { groupBy, inGroupsOf } from "../../planning/lists.js";
import type { Spelling } from "../options.js";
import { ID_HEADINGS } from "../panel.js";
import { Table } from "../tables/table.js";
import type { Workspace } from "../workspace.js";

const COLUMNS_AT_ONCE = 500;
const PRICE_HEADINGS = ["price", "close", "px_last", "last"];
const ADJUSTED_HEADINGS = ["adj_close", "adjusted_close", "adj_price", "adjusted_price"];

/** Creates the view `prices`, with date, label and price. */
export async function readPrices(
  workspace: Workspace,
  path: string,
  options: Spelling & { priceColumn?: string | undefined },
): Promise<{ calendar: string[]; labels: string[] }> {
  const { engine } = workspace;
  const table = await Table.open(workspace, path, options);
  const { headings, source } = table.layout;
  const [date, price] = [
    table.dateColumn(),
    options.priceColumn ? table.require(options.priceColumn) : table.find(...ADJUSTED_HEADINGS, ...PRICE_HEADINGS),
  ];
  // `ID` alone may be a ticker among others.
  const isLong = price !== undefined || table.find(...ID_HEADINGS.filter((heading) => heading !== "id")) !== undefined;
  const columns = isLong
    ? [price ?? table.require("price")]
    : headings.flatMap((heading, column) => (heading && column !== date ? column : []));
  if (columns.length === 0)
    throw new InputError(
      `${path} has no prices. Give a column for each security, or the columns date, ticker and price.`,
    );
  const isText = await table.learnNumbers(columns);
  const cells = columns.map((column) => `c${column}::${isText ? "VARCHAR" : "DOUBLE"}`);
  // Thousands of columns at once do not fit in memory.
  const selects = inGroupsOf([...columns.keys()], COLUMNS_AT_ONCE).map((group) => {
    const label = isLong
      ? `trim(c${table.require(...ID_HEADINGS)}::VARCHAR)`
      : `unnest($labels[${(group[0] ?? 0) + 1}:${(group.at(-1) ?? 0) + 1}])`;
    return `SELECT c${date} AS written, ${label} AS label, unnest([${group.map((index) => cells[index])}]) AS cell FROM ${source}`;
  });
  await table.load(
    "quoted",
    `FROM (SELECT written, label, ${isText ? "number(cell, concat(label, ' on ', written))" : "cell"} AS price FROM (${selects.join(" UNION ALL ")})) WHERE NOT isnan(price)`,
    isLong ? undefined : { labels: columns.map((column) => headings[column] ?? "") },
  );
  await engine.run(
    "CREATE VIEW prices AS SELECT date, coalesce(label, '') AS label, price FROM quoted JOIN quoted_days USING (written)",
  );
  const [bad] = await engine.rows<{ date: string; label: string; copies: number; price: number }>(
    "SELECT date, label, count(*) AS copies, min(price) AS price FROM prices GROUP BY ALL HAVING copies > 1 OR min(price) <= 0 OR isinf(max(price)) ORDER BY ALL LIMIT 1",
  );
  if (bad && bad.copies > 1)
    throw new InputError(
      `${path} has repeated prices for ${bad.label} on ${bad.date}. Keep one for each security and day.`,
    );
  if (bad)
    throw new InputError(
      `${path} has ${bad.price} as the price of ${bad.label} on ${bad.date}. Give prices above 0, not returns, and leave missing ones empty.`,
    );
  const distinct = async (column: string): Promise<string[]> =>
    (await engine.rows<{ value: string }>(`SELECT DISTINCT ${column} AS value FROM prices ORDER BY 1`)).map(
      ({ value }) => value,
    );
  return { calendar: await distinct("date"), labels: await distinct("label") };
}

/** `BRK.B`, `brk-b`, `XNYS:BRK.B` and `BRK/B US Equity` are one ticker. */
const tickerKey = (ticker: string): string =>
  ticker
    .toUpperCase()
    .replace(/^[A-Z]+:| [A-Z]{2} EQUITY$/g, "")
    .replace(/[-/ ]/g, ".");

export interface Unmatched {
  entity_id: string;
  ticker: string | null;
  reason: string;
}

/** An id counts before a ticker, and nothing is matched that could be either of two. */
export function matchCompanies(
  ids: readonly string[],
  tickers: Record<string, string>,
  labels: readonly string[],
): { matched: Map<string, string>; unmatched: Unmatched[] } {
  const universe = new Set(ids);
  const idOf = (label: string): string | undefined => {
    const candidates = universe.has(label.toUpperCase())
      ? [label.toUpperCase()]
      : idsShownAs(label).filter((id) => universe.has(id));
    return candidates.length === 1 ? candidates[0] : undefined;
  };
  const [byId, byTicker] = [groupBy(labels, idOf), groupBy(labels, tickerKey)];
  const owners = groupBy(ids, (id) => tickerKey(tickers[id] ?? ""));
  const matched = new Map<string, string>();
  const unmatched = ids.flatMap((id): Unmatched[] => {
    const ticker = tickers[id] ?? null;
    const key = tickerKey(ticker ?? "");
    const [label, other] = byId.get(id) ?? (key ? byTicker.get(key) : undefined) ?? [];
    const isShared = !byId.has(id) && (owners.get(key)?.length ?? 0) > 1;
    if (label && !other && !isShared) matched.set(id, label);
    const reason = !label
      ? "it has no prices"
      : other
        ? `both ${label} and ${other} could be its prices`
        : "another company has the same ticker";
    return matched.has(id) ? [] : [{ entity_id: id, ticker, reason }];
  });
  return { matched, unmatched };
}
