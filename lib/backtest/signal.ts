// A screen's chunks as a row for each company and market day. No row depends on anything after its close.
import { InputError } from "../basics/errors.js";
import { bestNames } from "../lake/names.js";
import { droppedIn } from "../lake/owed.js";
import { readLedger } from "../lake/runs/ledger.js";
import type { ScreenFolder } from "../lake/screens.js";
import type { Engine } from "../lake/sql/engine.js";
import { rowSource } from "../lake/tables/columns.js";
import { missing, settled } from "../planning/jobs/coverage.js";
import type { Cell } from "../planning/task.js";
import {
  DAY,
  dateOf,
  daysOf,
  intersect,
  isWeekday,
  span,
  startOfDate,
  startOfDay,
  subtract,
  type Window,
  wholeDays,
} from "../planning/windows.js";
import type { SignalOptions } from "./options.js";
import { labelNamed, narrowToLabel } from "./signal-label.js";

/** The signals that a half-life smooths. */
const SMOOTHED = ["mean_sentiment", "weighted_sentiment", "abnormal_volume"];

export const signalsOf = ({ label }: SignalOptions): string[] => [
  "chunk_count",
  ...SMOOTHED,
  ...(label ? ["story_count"] : []),
];

/** What is older than this many half-lives weighs less than a double's last bit. */
const HALF_LIVES_KEPT = 60;

export interface SignalRequest {
  screen: ScreenFolder;
  options: SignalOptions;
  companies: string[];
  /** The days on which the market closed, in order. Outside their range, every weekday counts. */
  calendar?: readonly string[] | undefined;
  /** Ends a suggested command, so that it finds the data directory. */
  dataOption?: string | undefined;
}

/** Creates the view `signals`, on an engine that has the screen's `chunk_entities`. Returns warnings. */
export async function createSignals(engine: Engine, request: SignalRequest): Promise<string[]> {
  const { screen, options, companies } = request;
  const { texts: all, filters } = await screen.require();
  const label = options.label && (await labelNamed(screen, options.label));
  const texts = options.text ? [options.text] : all;
  const ledger = (await readLedger(screen)).filter(({ text }) => texts.includes(text));
  const windows = ledger.flatMap(({ cells }) => cells.map(({ window }) => window));
  const dropped = droppedIn(ledger);
  if (windows.length === 0) {
    throw new InputError(
      `The screen "${screen.name}" has no finished day${options.text ? " for that --text" : ""}${dropped.length > 0 ? ", since its days were dropped" : ""}. \`smart-batching status ${screen.name}\` shows what it has.`,
    );
  }
  const known = span(windows);
  const range = {
    start: options.startDate ? startOfDate(options.startDate) : known.start,
    end: options.endDate ? startOfDate(options.endDate) : known.end,
  };
  // Earlier days are worked out too, so that a row is the same whatever range is asked for.
  const days = marketDays(span([known, range]), request.calendar);
  await engine.run(
    `CREATE TABLE closes AS FROM (
      SELECT date, n, lag(closes) OVER (ORDER BY n) AS opens, closes FROM (
        SELECT date::DATE AS date, n, epoch(timezone($zone, date::DATE + $time::TIME)) AS closes FROM unnest($days) WITH ORDINALITY AS given(date, n))
    ) WHERE opens NOT NULL`,
    { days, zone: options.timeZone, time: options.closeTime },
  );

  const everything = {
    companies,
    window: { start: startOfDate(days[0] ?? "") - DAY, end: startOfDate(days.at(-1) ?? "") + 2 * DAY },
  };
  const holesAt = (share: number) => texts.flatMap((text) => missing(everything, settled(ledger, text, share)));
  const holes = holesAt(0);
  await engine.run(`
    CREATE TABLE names AS FROM ${rowSource(engine, { id: "VARCHAR", name: "VARCHAR" }, await bestNames(screen))};
    CREATE TABLE uncovered AS ${rowsTouchedBy(engine, holes)}`);
  await engine.run("CREATE TABLE companies AS SELECT unnest($companies) AS id", { companies });
  await engine.run(ONCE, { texts: texts.map((text) => text ?? "") });
  const shown = { start: dateOf(range.start), end: dateOf(range.end), dataOption: request.dataOption ?? "" };
  const unlabelled = label ? await narrowToLabel(engine, screen, label, shown) : false;
  await engine.run(`${DAILY}; DROP TABLE once`);
  await engine.run(signalsView(options, range));

  const unfetched = holes.flatMap((hole) => subtract(hole.window, dropped).map((window) => ({ ...hole, window })));
  const [undated] = await engine.rows("SELECT 1 FROM chunk_entities WHERE source_id = 'undated' LIMIT 1");
  return [
    await describeUncovered(engine, request, unfetched, wholeDays(range)),
    describeDropped(dropped, wholeDays(range)),
    unlabelled,
    JSON.stringify(holesAt(1)) !== JSON.stringify(holes) &&
      `The screen "${screen.name}" is a sample. Its baskets were ranked with knowledge of later days, so its signals have look-ahead. Run it with --chunk-percentage 1.`,
    filters.freshnessBoost !== undefined &&
      `The screen "${screen.name}" has a --freshness-boost, so its relevance depends on when it was fetched, which is look-ahead. Make a screen without one.`,
    undated !== undefined &&
      "Some documents have only their file's date, which may be look-ahead. A screen with --exclude-source undated leaves them out.",
  ].filter((warning) => warning !== false);
}

function describeDropped(dropped: readonly Window[], range: Window): string | false {
  const inside = dropped.flatMap((window) => intersect(window, range) ?? []);
  const named = inside.map(({ start, end }) => `${dateOf(start)} to ${dateOf(end)}`);
  return named.length > 0 && `Some days were dropped on purpose, so their signal is null (${named.join(", ")}).`;
}

/** Selects each company and market day whose time since the close before meets one of the holes. */
function rowsTouchedBy(engine: Engine, holes: readonly Cell[]): string {
  const columns = { companies: "VARCHAR[]", start: "DOUBLE", stop: "DOUBLE" };
  const rows = holes.map(({ companies, window }) => ({ companies, start: window.start, stop: window.end + 1 }));
  return `SELECT unnest(companies) AS id, n FROM ${rowSource(engine, columns, rows)} JOIN closes ON start < closes AND stop > opens`;
}

/** The first row lacks the evening before the range, and today is not over. Neither is worth a warning. */
async function describeUncovered(
  engine: Engine,
  { screen, dataOption = "" }: SignalRequest,
  holes: readonly Cell[],
  range: Window,
): Promise<string | false> {
  const fetchable = { start: range.start, end: Math.min(range.end, startOfDay(Date.now() / 1000) - 1) };
  if (fetchable.end < fetchable.start) return false;
  const inside = holes.flatMap(({ companies, window }) => {
    const part = intersect(window, fetchable);
    return part ? [{ companies, window: part }] : [];
  });
  if (inside.length === 0) return false;
  const [found] = await engine.rows<{ rows: number; companies: number; days: number }>(
    `SELECT count(DISTINCT (id, n)) AS rows, count(DISTINCT id) AS companies, count(DISTINCT n) AS days
    FROM (${rowsTouchedBy(engine, inside)}) JOIN closes USING (n) WHERE date <= $last::DATE`,
    { last: dateOf(range.end) },
  );
  if (!found?.rows) return false;
  const { start, end } = span(inside.map(({ window }) => window));
  return (
    `The screen does not cover every company on every day of the range, so the signal is null in ${found.rows.toLocaleString("en-US")} of its rows ` +
    `(${found.companies} of the companies, on ${found.days} of the days). \`smart-batching status ${screen.name}${dataOption}\` lists any gaps. ` +
    `To fetch what is missing: smart-batching backfill ${screen.name} --start-date ${dateOf(start)} --end-date ${dateOf(end)}${dataOption}`
  );
}

function marketDays({ start, end }: Window, calendar: readonly string[] = []): string[] {
  const [listed, first, last] = [new Set(calendar), calendar[0] ?? "9", calendar.at(-1) ?? ""];
  // The first day needs the close before it.
  const earlier = calendar.findLast((date) => date < dateOf(start));
  return daysOf({ start: Math.min(start - 7 * DAY, earlier ? startOfDate(earlier) : start), end })
    .map((day) => dateOf(day.start))
    .filter((date) => (date >= first && date <= last ? listed.has(date) : isWeekday(date)));
}

// A chunk that several texts found counts once, on the market day `n`.
const ONCE = `CREATE TABLE once AS SELECT entity_id, doc_id, chunk_index, n, sentiment, relevance FROM (
    SELECT entity_id, doc_id, chunk_index, epoch(min(timestamp)) AS time, max(chunk_sentiment) AS sentiment, max(chunk_relevance) AS relevance
    FROM chunk_entities WHERE list_contains($texts, coalesce(query_text, '')) GROUP BY ALL)
  ASOF JOIN closes ON time >= opens WHERE time < closes`;

// Decimal sums come out the same in any order.
const DAILY = `CREATE TABLE daily AS
  SELECT entity_id AS id, n, count(*) AS chunks, avg(sentiment::DECIMAL(38, 18)) AS mean,
    sum((sentiment * relevance)::DECIMAL(38, 18))::DOUBLE / nullif(sum(relevance::DECIMAL(38, 18)) FILTER (sentiment NOT NULL), 0)::DOUBLE AS weighted
  FROM once GROUP BY id, n`;

function signalsView({ baselineDays, halfLife, label }: SignalOptions, range: Window): string {
  const plain = `
    SELECT *, ln((1 + chunk_count) / (1 + avg(chunk_count) OVER (PARTITION BY id ORDER BY n ROWS BETWEEN ${baselineDays} PRECEDING AND 1 PRECEDING))) AS abnormal_volume
    FROM (SELECT id, n, date, covered, if(covered, coalesce(chunks, 0), NULL) AS chunk_count, if(covered, mean, NULL) AS mean_sentiment, if(covered, weighted, NULL) AS weighted_sentiment
      FROM (SELECT *, (id, n) NOT IN (FROM uncovered) AS covered FROM companies, closes) LEFT JOIN daily USING (id, n))`;
  return `CREATE VIEW signals AS
    SELECT date, id AS entity_id, name AS entity_name, chunk_count, ${SMOOTHED.map((name) => `if(covered, round(${name}, 12), NULL) AS ${name}`)}
      ${label ? ", if(covered, coalesce(stories, 0), NULL) AS story_count" : ""}
    FROM (${halfLife ? decayed(plain, SMOOTHED, halfLife) : plain}) LEFT JOIN names USING (id)
      ${label ? "LEFT JOIN daily_stories USING (id, n)" : ""}
    WHERE date BETWEEN '${dateOf(range.start)}' AND '${dateOf(range.end)}'`;
}

/** Exponential averages as running sums. These start afresh in blocks, since the growing factor would overflow. */
function decayed(source: string, names: readonly string[], halfLife: number): string {
  const block = Math.ceil(HALF_LIVES_KEPT * halfLife);
  const grown = `pow(2, (n % ${block}) / ${halfLife})`;
  const running = names.map(
    (name) => `sum(coalesce(${name}, 0) * ${grown}) OVER (PARTITION BY id, n // ${block} ORDER BY n) AS ${name}`,
  );
  const carried = (name: string): string =>
    `lag(${name}, n % ${block} + 1, 0) OVER (PARTITION BY id ORDER BY n) * pow(2, -${block / halfLife})`;
  const averages = names.map(
    (name) => `(1 - pow(2, -${1 / halfLife})) * (${name} + ${carried(name)}) / ${grown} AS ${name}`,
  );
  return `SELECT * REPLACE (${averages}) FROM (SELECT * REPLACE (${running}) FROM (${source}))`;
}
