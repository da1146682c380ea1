// What a screen holds, and in plain sentences what it lacks. An agent must not take a gap for silence in the news.
import { runsOf } from "../../lib/lake/runs/runs.js";
import type { ScreenFolder } from "../../lib/lake/screens.js";
import { dateOf, span, subtract, type Window, windowOf } from "../../lib/planning/windows.js";
import { percent, plural } from "../format.js";
import { type CoveredRange, labelStatus, type ScreenStatus, screenStatus } from "../runs/status.js";

const LISTED = 10;

export interface Coverage {
  screen: string;
  covered: CoveredRange[];
  /** Days that were removed on purpose. They have no rows, and are no gaps. */
  dropped: ScreenStatus["dropped"];
  has_gaps: boolean;
  gaps: string[];
}

export interface Range {
  start?: string | undefined;
  end?: string | undefined;
  /** Days that the range reaches at least. */
  including?: readonly string[];
}

/** Where the range is left open, it is all that the screen has been asked for. */
export async function coverageOf(screen: ScreenFolder, { start, end, including = [] }: Range = {}): Promise<Coverage> {
  const { texts } = await screen.require();
  const { covered, dropped, open_gaps } = await screenStatus(screen);
  const runs = (await runsOf(screen)).filter(({ kind }) => kind !== "plan" && kind !== "label");
  const windowOfRange = (range: { start_date: string; end_date: string }): Window =>
    windowOf(range.start_date, range.end_date);
  const known = [
    ...covered.map(windowOfRange),
    ...runs.map(({ window }) => window),
    ...including.map((one) => windowOf(one, one)),
  ];
  if (known.length === 0)
    return { screen: screen.name, covered, dropped, has_gaps: true, gaps: ["Nothing has been fetched."] };
  const days = [start ?? dateOf(span(known).start), end ?? dateOf(span(known).end)].sort();
  const [first = "", last = ""] = days;

  const ofText = (text: string | null): string => (text === null || texts.length === 1 ? "" : ` for "${text}"`);
  const holes = texts.flatMap((text) =>
    subtract(
      windowOf(first, last),
      [...covered.filter(({ query_text }) => query_text === text), ...dropped].map(windowOfRange),
    ).map(
      (hole) => `${dateOf(hole.start)} to ${dateOf(hole.end)} is not fetched${ofText(text)}, or not for all companies.`,
    ),
  );
  const samples = covered
    .filter((range) => range.chunk_percentage < 1 && range.start_date <= last && range.end_date >= first)
    .map(
      (range) =>
        `${range.start_date} to ${range.end_date}${ofText(range.query_text)} holds only the most relevant ${percent(range.chunk_percentage)}.`,
    );
  const failures = open_gaps
    .filter((gap) => gap.start.slice(0, 10) <= last && gap.end.slice(0, 10) >= first)
    .map(
      (gap) =>
        `${gap.start.slice(0, 10)} to ${gap.end.slice(0, 10)} lacks chunks of ${plural(gap.companies.length, "company", "companies")} (${gap.reason}).`,
    );
  const removed = dropped
    .filter((range) => range.start_date <= last && range.end_date >= first)
    .map((range) => `${range.start_date} to ${range.end_date} was dropped on purpose, so it has no rows.`);
  const unlabelled = (await labelStatus(screen)).labels?.missing ?? 0;
  const gaps = [
    ...[holes, samples, failures].flatMap(shortened),
    ...(unlabelled > 0 ? [`${plural(unlabelled, "pair")} of a chunk and a company in the screen have no label.`] : []),
    ...(runs.some(({ report }) => !report) ? ["A run is still open, so rows may be added."] : []),
  ];
  return { screen: screen.name, covered, dropped, has_gaps: gaps.length > 0, gaps: [...gaps, ...shortened(removed)] };
}

function shortened(sentences: readonly string[]): string[] {
  const distinct = [...new Set(sentences)];
  return distinct.length > LISTED
    ? [...distinct.slice(0, LISTED), `And ${distinct.length - LISTED} more like these.`]
    : distinct;
}
