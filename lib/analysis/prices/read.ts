// Reads the prices of a screen's companies. No other series is parsed, so none can refuse a file or add a day.
import { InputError } from "../../input/errors.js";
import type { Engine } from "../../lake/engine.js";
import { groupBy, inGroupsOf } from "../../planning/lists.js";
import { counted } from "../../planning/wording.js";
import { tablesIn } from "../tables/files.js";
import { CODES } from "../tables/numbers.js";
import { explained, UnreadableTable } from "../tables/table.js";
import type { Workspace } from "../workspace.js";
import { checkPrices } from "./checks.js";
import { isCrspPrice } from "./fields.js";
import { Matcher, NO_PRICES, type Unmatched, type Way } from "./matching.js";
import { type Part, partsOf } from "./parts.js";
import type { PriceColumn, PriceOptions } from "./shape.js";

const COLUMNS_AT_ONCE = 500;
const NAMES_SHOWN = 3;
/** CRSP rounds its returns. One that differs from the prices' own move by more than this has a dividend or a split. */
const ROUNDING = 1e-4;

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

/** Creates the table `prices`, with date, id and price. */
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
  const { parts, ignored } = await partsOf({ engine, name: path, options, matcher }, tables);
  const all = [...new Map(parts.flatMap(({ series }) => series.map((one) => [one.name, one] as const))).values()];
  const { matched, unmatched } = matcher.assign(all);
  if (matched.size === 0)
    throw nothingMatches(
      request,
      all.map(({ name }) => name),
      unmatched,
    );

  await engine.run("CREATE OR REPLACE TABLE prices (date DATE, id VARCHAR, price DOUBLE)");
  const used = parts.filter(({ series }) => series.some(({ name }) => matched.has(name)));
  for (const part of used) await load(engine, part, matched);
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
  return { calendar, companies, unmatched, notes, warnings: [...warnings, ...leftOut] };
}

function nothingMatches({ path, screen }: PricesRequest, names: string[], unmatched: Unmatched[]): InputError {
  const doubt = unmatched.find(({ reason }) => reason !== NO_PRICES);
  const some = `${names.slice(0, NAMES_SHOWN).join(", ")}${names.length > NAMES_SHOWN ? " and so on" : ""}`;
  return new InputError(
    `${path} has prices for ${some}, but for no company of "${screen}"${doubt ? ` (for ${doubt.entity_id}, ${doubt.reason})` : ""}. ` +
      "Name columns, files or sheets by entity id or ticker, and give the tickers with --universe FILE. " +
      "If a column names the securities, choose it with --id-column, and that of the prices with --price-column.",
  );
}

type Matched = ReadonlyMap<string, { id: string; way: Way }>;

function describe(part: Part, matched: Matched): string {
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

async function load(engine: Engine, part: Part, matched: Matched): Promise<void> {
  const { table } = part;
  const idOf = ({ name }: { name: string }): string => matched.get(name)?.id ?? "";
  if (part.price) {
    const series = part.series.filter(idOf);
    await engine.run(
      "CREATE OR REPLACE TABLE wanted AS SELECT unnest($keys) AS key, unnest($ids) AS id, unnest($names) AS name",
      {
        keys: series.map(({ key }) => key),
        ids: series.map(idOf),
        names: series.map(({ name }) => name),
      },
    );
    const rows = `${table.layout.source} AS given JOIN wanted ON wanted.key = ${part.key}`;
    await loadLong(engine, part, part.price, rows);
  } else
    await loadWide(
      engine,
      part,
      part.series.filter(idOf).map((series) => ({ ...series, id: idOf(series) })),
    );
  await engine.run("DROP TABLE quoted; DROP TABLE quoted_days");
}

async function loadLong(engine: Engine, { table }: Part, price: PriceColumn, rows: string): Promise<void> {
  const { date, column, field = "", divisor, multiplier, returns } = price;
  await table.learnNumbers(
    [column, divisor, multiplier, returns].flatMap((one) => one ?? []),
    rows,
  );
  const number = (one: number): string => table.number(one, `concat(name, ' on ', c${date})`);
  const given = isCrspPrice(field) ? `abs(nullif(uncoded(${number(column)}), 0))` : number(column);
  const divided = divisor === undefined ? given : `${given} / nullif(${number(divisor)}, 0)`;
  // Compustat leaves this empty for a company that has never paid a dividend.
  const adjusted = multiplier === undefined ? divided : `${divided} * coalesce(${number(multiplier)}, 1)`;
  const gain = returns === undefined ? "NULL::DOUBLE" : `1 + uncoded(${number(returns)})`;
  await engine.run(CODES);
  await table.load(
    "quoted",
    `FROM (SELECT c${date} AS written, id, ${adjusted} AS price, ${gain} AS gain FROM ${rows}) WHERE NOT isnan(price)`,
  );
  const dated = "quoted JOIN quoted_days USING (written)";
  const own = "OVER (PARTITION BY id ORDER BY date)";
  const withReturns = `SELECT date, id, price * product(if(abs(step - 1) > ${ROUNDING} AND step > 0, step, 1)) ${own}
    FROM (SELECT *, gain * lag(price) ${own} / price AS step FROM ${dated})`;
  await engine.run(
    `INSERT INTO prices ${returns === undefined ? `SELECT date, id, price FROM ${dated}` : withReturns}`,
  );
}

async function loadWide(
  engine: Engine,
  { table }: Part,
  series: (PriceColumn & { id: string; name: string })[],
): Promise<void> {
  const isText = await table.learnNumbers(series.map(({ column }) => column));
  const cell = ({ column }: PriceColumn): string => `c${column}::${isText ? "VARCHAR" : "DOUBLE"}`;
  const hasOneDate = series.every(({ date }) => date === series[0]?.date);
  // Thousands of columns at once do not fit in memory.
  const selects = inGroupsOf(series, COLUMNS_AT_ONCE).map((group, index) => {
    const slice = `[${index * COLUMNS_AT_ONCE + 1}:${index * COLUMNS_AT_ONCE + group.length}]`;
    const written = hasOneDate ? `c${group[0]?.date}` : `unnest([${group.map(({ date }) => `c${date}::VARCHAR`)}])`;
    return `SELECT ${written} AS written, unnest($ids${slice}) AS id, unnest($names${slice}) AS name, unnest([${group.map(cell)}]) AS cell FROM ${table.layout.source}`;
  });
  const price = isText ? "number(cell, concat(name, ' on ', written))" : "cell";
  await table.load(
    "quoted",
    `FROM (SELECT written, id, ${price} AS price FROM (${selects.join(" UNION ALL ")})) WHERE NOT isnan(price)`,
    {
      ids: series.map(({ id }) => id),
      names: series.map(({ name }) => name),
    },
  );
  await engine.run("INSERT INTO prices SELECT date, id, price FROM quoted JOIN quoted_days USING (written)");
}
