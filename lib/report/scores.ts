// Scores by company, by group and by period, from the tables of `counts.ts`.

import { groupBy, sum } from "../basics/lists.js";
import { bestNames, type Profiles } from "../lake/names.js";
import type { Engine } from "../lake/sql/engine.js";
import { rowSource } from "../lake/tables/columns.js";
import type { Cell } from "../planning/task.js";
import { dateOf, dayCount, daysOf, merge, overlaps, span, subtract, type Window } from "../planning/windows.js";
import { type Coverage, coverageOfAll, type Score, scoreOf } from "./score.js";
import type { Subject } from "./subject.js";

export interface ScoreRow {
  name: string;
  /** In the order of the subthemes. */
  scores: Score[];
  /** A story under several subthemes counts once. */
  total: Score;
}

export interface CompanyRow extends ScoreRow {
  id: string;
  sector: string | null;
  industry: string | null;
  country: string | null;
  /** Its chunks in the range, and those of them without a label. */
  chunks: number;
  unlabelled: number;
  /** Days that were not fetched, for one text or more, and those that were dropped. */
  missingDays: number;
  droppedDays: number;
}

export interface GroupRow extends ScoreRow {
  companies: number;
  /** Those with a story. */
  exposed: number;
}

export interface Trend {
  period: "day" | "week" | "month";
  /** Each is named by its first day. */
  rows: (ScoreRow & { days: number })[];
}

export type Grouping = "sector" | "industry" | "country";

const UNKNOWN = "Not known";
const DAILY_UP_TO = 45;
const WEEKLY_UP_TO = 400;

type Scorer = (key: string, coverages: Coverage[]) => Omit<ScoreRow, "name">;

/** `source` selects a `key`, `subtheme` and `story`. */
async function scorerOf(engine: Engine, source: string): Promise<Scorer> {
  const rows = await engine.rows<{ key: string; subtheme: number | null; stories: number }>(
    `SELECT key, subtheme, count(DISTINCT story) AS stories FROM (${source}) GROUP BY GROUPING SETS ((key, subtheme), (key))`,
  );
  return scorerFrom(rows);
}

function scorerFrom(rows: { key: string; subtheme: number | null; stories: number }[]): Scorer {
  const counts = new Map(rows.map(({ key, subtheme, stories }) => [`${subtheme} ${key}`, stories]));
  return (key, coverages) => ({
    scores: coverages.map((coverage, subtheme) => scoreOf(counts.get(`${subtheme} ${key}`) ?? 0, coverage)),
    total: scoreOf(counts.get(`null ${key}`) ?? 0, coverageOfAll(coverages)),
  });
}

const byScore = (a: ScoreRow, b: ScoreRow): number =>
  (b.total.stories ?? -1) - (a.total.stories ?? -1) || a.name.localeCompare(b.name, "en");

interface Pairs {
  chunks: number;
  unlabelled: number;
}

async function pairsBy(engine: Engine, { by }: Subject, key: string): Promise<(key: string) => Pairs> {
  const rows = await engine.rows<Pairs & { key: string }>(
    `SELECT key, count(*) AS chunks, count(*) FILTER (${by === "label" ? "subtheme IS NULL" : "false"}) AS unlabelled
    FROM (SELECT ${key} AS key, max(subtheme) AS subtheme FROM pairs GROUP BY key, doc_id, chunk_index, entity_id) GROUP BY key`,
  );
  const found = new Map(rows.map(({ key, ...pairs }) => [key, pairs]));
  return (key) => found.get(key) ?? { chunks: 0, unlabelled: 0 };
}

function coverageOf(missing: number, all: number, { chunks, unlabelled }: Pairs): Coverage {
  if (missing === all || (chunks > 0 && unlabelled === chunks)) return "none";
  return missing + unlabelled > 0 ? "partial" : "full";
}

const isDropped = ({ dropped }: Subject, window: Window): boolean => subtract(window, dropped).length === 0;

/** By company, the days that at least one of the holes takes. */
function missingDaysIn(holes: readonly Cell[]): Map<string, number> {
  const windows = new Map<string, Window[]>();
  for (const { companies, window } of holes) {
    for (const id of companies) if (!windows.get(id)?.push(window)) windows.set(id, [window]);
  }
  const daysIn = (own: Window[]): number => merge(own).reduce((days, window) => days + dayCount(window), 0);
  return new Map([...windows].map(([id, own]) => [id, daysIn(own)]));
}

/** Labels share one list of holes, which is worked on once. */
function forEachSubtheme<T>({ subthemes }: Subject, work: (holes: Cell[]) => T): T[] {
  const results = new Map([...new Set(subthemes.map(({ holes }) => holes))].map((holes) => [holes, work(holes)]));
  return subthemes.map(({ holes }) => results.get(holes) as T);
}

/** Every company of the universe, the most exposed first. */
export async function companyScores(engine: Engine, subject: Subject, profiles: Profiles): Promise<CompanyRow[]> {
  const score = await scorerOf(engine, "SELECT entity_id AS key, subtheme, story FROM counted");
  const pairsOf = await pairsBy(engine, subject, "entity_id");
  const names = new Map((await bestNames(subject.screen)).map(({ id, name }) => [id, name]));
  const missingBySubtheme = forEachSubtheme(subject, missingDaysIn);
  const missingAnywhere = missingDaysIn(
    [...new Set(subject.subthemes.map(({ holes }) => holes))]
      .flat()
      .flatMap((hole) => subtract(hole.window, subject.dropped).map((window) => ({ ...hole, window }))),
  );
  const droppedDays = sum(subject.dropped, dayCount);
  const days = dayCount(subject.window);
  const rows = subject.companies.map((id): CompanyRow => {
    const pairs = pairsOf(id);
    const coverages = missingBySubtheme.map((missing) =>
      droppedDays === days ? "dropped" : coverageOf(missing.get(id) ?? 0, days, pairs),
    );
    const { name, sector = null, industry = null, country = null } = profiles[id] ?? {};
    const facts = { id, name: names.get(id) ?? name ?? id, sector, industry, country };
    return { ...facts, ...pairs, missingDays: missingAnywhere.get(id) ?? 0, droppedDays, ...score(id, coverages) };
  });
  return rows.sort(byScore);
}

/** A story about two companies of a group counts once. Without a grouping, all companies are one group. */
export async function groupScores(engine: Engine, companies: CompanyRow[], grouping?: Grouping): Promise<GroupRow[]> {
  const groupOf = (company: CompanyRow): string => (grouping && company[grouping]?.toWellFormed()) || UNKNOWN;
  const members = companies.map((company) => ({ entity_id: company.id, key: groupOf(company) }));
  const groups = rowSource(engine, { entity_id: "VARCHAR", key: "VARCHAR" }, members);
  const score = await scorerOf(engine, `SELECT key, subtheme, story FROM counted JOIN ${groups} USING (entity_id)`);
  const rows = [...groupBy(companies, groupOf)].map(([name, own]): GroupRow => {
    const coverages = own[0].scores.map((_, subtheme) =>
      coverageOfAll(own.map(({ scores }) => scores[subtheme]?.coverage ?? "none")),
    );
    const exposed = own.filter(({ total }) => total.stories).length;
    return { name, companies: own.length, exposed, ...score(name, coverages) };
  });
  return rows.sort((a, b) => Number(a.name === UNKNOWN) - Number(b.name === UNKNOWN) || byScore(a, b));
}

/** A story counts in the period in which it first came. */
export async function trendOf(engine: Engine, subject: Subject): Promise<Trend> {
  const length = dayCount(subject.window);
  const period = length <= DAILY_UP_TO ? "day" : length <= WEEKLY_UP_TO ? "week" : "month";
  const key = `date_trunc('${period}', date)::DATE::VARCHAR`;
  const score = scorerFrom(
    await engine.rows(`SELECT ${key} AS key, subtheme, count(*) AS stories FROM (
      SELECT subtheme, min(date) AS date FROM counted GROUP BY GROUPING SETS ((story, subtheme), (story))) GROUP BY ALL`),
  );
  const pairsOf = await pairsBy(engine, subject, key);
  const periods = groupBy(daysOf(subject.window), ({ start }) => startOfPeriod(dateOf(start), period));
  const rows = [...periods].map(([start, days]) => {
    const window = span(days);
    const coverages = forEachSubtheme(subject, (holes): Coverage => {
      if (isDropped(subject, window)) return "dropped";
      const inside = holes.filter((hole) => overlaps(hole.window, window));
      const missing = days.reduce((total, day) => total + companiesLacking(inside, day), 0);
      return coverageOf(missing, days.length * subject.companies.length, pairsOf(start));
    });
    return { name: dateOf(window.start), days: days.length, ...score(start, coverages) };
  });
  return { period, rows };
}

function companiesLacking(holes: readonly Cell[], day: Window): number {
  const lists = holes.filter(({ window }) => overlaps(window, day)).map(({ companies }) => companies);
  return lists.length === 1 ? (lists[0]?.length ?? 0) : new Set(lists.flat()).size;
}

/** Weeks start on Monday, as DuckDB's do. */
function startOfPeriod(date: string, period: Trend["period"]): string {
  if (period !== "week") return period === "day" ? date : `${date.slice(0, 7)}-01`;
  const monday = new Date(date);
  monday.setUTCDate(monday.getUTCDate() - ((monday.getUTCDay() + 6) % 7));
  return monday.toISOString().slice(0, 10);
}
