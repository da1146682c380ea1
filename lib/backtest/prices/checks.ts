// What is wrong with the table `prices`, and what probably is.
import { InputError } from "../../basics/errors.js";
import { counted } from "../../basics/wording.js";
import type { Engine } from "../../lake/sql/engine.js";
import { earlyDatesWarning } from "../tables/calendar.js";

const MOVES_SHOWN = 5;
/** A halving or doubling in a day, or the third that a three-for-two split takes. */
const IS_SUSPECT = "ratio < 0.54 OR ratio > 1.85 OR abs(ratio - 2 / 3) < 0.012";
/** Between prices that are further apart, anything can have happened. */
const MOST_DAYS = 7;

export interface CheckRequest {
  path: string;
  /** What the input calls each company. */
  names: ReadonlyMap<string, string>;
  /** Whether the prices come from several files, which may share some days. */
  mayOverlap: boolean;
}

interface Day {
  id: string;
  date: string;
  price: number;
  before: number;
}

export async function checkPrices(
  engine: Engine,
  request: CheckRequest,
): Promise<{ calendar: string[]; companies: string[]; warnings: string[] }> {
  const { path, names } = request;
  const distinct = async (column: string): Promise<string[]> =>
    (await engine.rows<{ value: string }>(`SELECT DISTINCT ${column} AS value FROM prices ORDER BY 1`)).map(
      ({ value }) => value,
    );
  const [bad] = await engine.rows<Day>("FROM prices WHERE price <= 0 OR isinf(price) ORDER BY ALL LIMIT 1");
  if (bad) {
    throw new InputError(
      `${path} has ${bad.price} as the price of ${names.get(bad.id)} on ${bad.date}. Give prices above 0, not returns, and leave missing ones empty.`,
    );
  }
  await engine.run(`CREATE OR REPLACE TABLE odd AS FROM (
      SELECT *, lag(price) OVER own AS before, price / before AS ratio, date - lag(date) OVER own AS days
      FROM prices WINDOW own AS (PARTITION BY id ORDER BY date, price))
    WHERE days = 0 OR (days <= ${MOST_DAYS} AND (${IS_SUSPECT})) OR isodow(date) > 5`);
  await removeRepeats(engine, request);
  const calendar = await distinct("date");
  if (calendar.length === 0)
    throw new InputError(`${path} has no price for any company that it names. Check the file.`);
  const companies = await distinct("id");
  const warnings = [
    ...(await describeMoves(engine, request)),
    ...(await describeEarlyDates(engine, request, companies.length)),
    ...(await describeWeekends(engine, path)),
  ];
  return { calendar, companies, warnings };
}

async function removeRepeats(engine: Engine, { path, names, mayOverlap }: CheckRequest): Promise<void> {
  const [repeat] = await engine.rows<Day>("FROM odd WHERE days = 0 ORDER BY price = before, date, id LIMIT 1");
  if (!repeat) return;
  if (!mayOverlap || repeat.price !== repeat.before)
    throw new InputError(
      `${path} has repeated prices for ${names.get(repeat.id)} on ${repeat.date}. Keep one for each security and day.`,
    );
  await engine.run("CREATE OR REPLACE TABLE prices AS SELECT DISTINCT * FROM prices");
}

async function describeMoves(engine: Engine, { path, names }: CheckRequest): Promise<string[]> {
  const moves = await engine.rows<Day & { moves: number }>(`SELECT *, count(*) OVER () AS moves FROM odd
    WHERE days BETWEEN 1 AND ${MOST_DAYS} AND (${IS_SUSPECT}) ORDER BY abs(ln(ratio)) DESC, date, id LIMIT ${MOVES_SHOWN}`);
  if (!moves[0]) return [];
  const short = (price: number): number => Number(price.toPrecision(6));
  const shown = moves.map(
    ({ id, date, before, price }) => `${names.get(id)} from ${short(before)} to ${short(price)} on ${date}`,
  );
  return [
    `${path} has ${counted(moves[0].moves, "move")} like a split or a misplaced decimal: ${shown.join(", ")}${moves[0].moves > shown.length ? " and others" : ""}. ` +
      "Check them, and give prices that are adjusted for splits.",
  ];
}

/** By series, since one market's Fridays would hide that another has none. */
async function describeEarlyDates(engine: Engine, { path, names }: CheckRequest, all: number): Promise<string[]> {
  const early = await engine.rows<{
    id: string;
  }>(`SELECT id FROM prices WHERE id IN (SELECT id FROM odd WHERE isodow(date) = 7)
    GROUP BY id HAVING NOT bool_or(isodow(date) IN (5, 6)) ORDER BY id`);
  if (!early[0]) return [];
  const others = early.length > 1 ? `, like ${counted(early.length - 1, "other")},` : "";
  return [earlyDatesWarning(early.length === all ? path : `In ${path}, ${names.get(early[0].id)}${others}`)];
}

async function describeWeekends(engine: Engine, path: string): Promise<string[]> {
  const [{ days = 0, moved = 0 } = {}] = await engine.rows<{ days: number; moved: number }>(
    "SELECT count(*) AS days, count(*) FILTER (price <> before) AS moved FROM odd WHERE isodow(date) > 5 AND days > 0",
  );
  if (days === 0 || moved > days / 10) return [];
  return [
    `The weekends in ${path} repeat Friday's prices, as if they were filled forward. They count as market days, which distorts the annual figures. Remove them.`,
  ];
}
