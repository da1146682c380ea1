// What a screen has asked for and does not have, by its ledger.
import type { Cell } from "../task.js";
import { DAY, intersect, merge, startOfDay, type Window, wholeDays } from "../windows.js";
import {
  ageOf,
  coverageFor,
  coveredBy,
  type Entry,
  type Gap,
  isLasting,
  joinCells,
  missing,
  openGaps,
  type Question,
  settled,
} from "./coverage.js";

/** The screen as it is saved now. Companies and texts that it no longer has are owed nothing. */
export interface Asked extends Question {
  texts: readonly (string | null)[];
  companies: string[];
  /** `since` is the start of the first day that the schedule answers for. */
  schedule?: { since: number; lookbackDays: number } | undefined;
}

export type OfText<T> = T & { text: string | null };

export interface OwedSearches {
  /** Days that are over and not done. No two cells of a text overlap. */
  days: OfText<Cell>[];
  /** Days that are done, and have not been searched for late documents since their lookback passed. */
  lookbacks: OfText<{ window: Window }>[];
  /** What runs have said of their failures. A lasting gap is only here, since asking again would not mend it. */
  gaps: OfText<Gap>[];
}

export interface Moment {
  /** In seconds. Days that end before this one begins are over. */
  now: number;
  /** When lookbacks were last due. Those that have passed since are the next night's, and not late. */
  lastNight: number;
}

export function owedSearches(ledger: readonly Entry[], asked: Asked, moment: Moment): OwedSearches {
  const owed: OwedSearches = { days: [], lookbacks: [], gaps: [] };
  for (const text of asked.texts) {
    const entries = ledger.filter((entry) => entry.text === text);
    const gaps = gapsOf(entries, asked);
    const unchecked = [...uncheckedDays(entries, asked, moment.lastNight), ...unfinishedRefreshes(entries)];
    owed.days.push(...daysNotDone(entries, asked, moment.now).map((cell) => ({ ...cell, text })));
    owed.lookbacks.push(...merge(unchecked).map((window) => ({ window, text })));
    owed.gaps.push(...gaps.map((gap) => ({ ...gap, text })));
  }
  return owed;
}

/** The schedule's days, and those that any run began and did not finish. */
function daysNotDone(entries: readonly Entry[], asked: Asked, now: number): Cell[] {
  const over = { start: Number.NEGATIVE_INFINITY, end: startOfDay(now) - 1 };
  const scheduled = asked.schedule && { companies: asked.companies, window: { ...over, start: asked.schedule.since } };
  // A thinner sample than the screen's was that command's own wish, and fetching it in full would cost more than that.
  const begun = entries.filter(({ percentage }) => percentage >= asked.percentage).flatMap(unfinishedIn);
  const final = entries.filter(({ provisional }) => !provisional);
  const done = joinCells(final.flatMap((entry) => coverageFor(asked, entry)));

  const lacking: Cell[] = [];
  for (const cell of scheduled ? [scheduled, ...begun] : begun) {
    const window = cell.window.start <= over.end ? intersect(cell.window, over) : undefined;
    const companies = amongAsked(cell.companies, asked);
    if (window && companies.length > 0) lacking.push(...missing({ companies, window }, [...done, ...lacking]));
  }
  return lacking;
}

/** The entry's cells that have gaps, were fetched before they were over, or have lost their rows. */
function unfinishedIn(entry: Entry): Cell[] {
  const whole = entry.provisional ? [] : coveredBy(entry, { butForLasting: true });
  const unfinished = whole === entry.cells ? [] : entry.cells.flatMap((cell) => missing(cell, whole));
  return [...unfinished, ...(entry.lost ?? [])];
}

/** In the universe's order, on which plans depend. */
function amongAsked(companies: readonly string[], asked: Asked): string[] {
  if (companies === asked.companies) return asked.companies;
  const own = new Set(companies);
  return asked.companies.filter((id) => own.has(id));
}

function gapsOf(entries: readonly Entry[], asked: Asked): Gap[] {
  return entries.flatMap((entry) => {
    const open = openGaps(entry, entries).filter((gap) => amongAsked(gap.companies, asked).length > 0);
    if (!entry.refetch || open.length === 0) return open;
    // A refetch that was given up leaves the rows that were there.
    const held = settled(entries, entry.text, entry.percentage);
    return open.flatMap((gap) => missing(gap, held).map((cell) => ({ ...gap, ...cell })));
  });
}

/** A day is checked by any search or count of it that was made after its lookback had passed. */
function uncheckedDays(entries: readonly Entry[], asked: Asked, lastNight: number): Window[] {
  if (!asked.schedule?.lookbackDays) return [];
  const { lookbackDays } = asked.schedule;
  const lookbackEndAt = (time: number): number => startOfDay(time) - lookbackDays * DAY;
  const due = lookbackEndAt(lastNight);

  const tooEarly: Cell[] = [];
  const checked: Cell[] = [];
  for (const entry of entries.filter(({ provisional }) => !provisional)) {
    const madeAt = entry.nightAt ?? ageOf(entry) / 1000;
    const edge = lookbackEndAt(Math.min(madeAt, entry.serviceAt ?? madeAt));
    const held = coveredBy(entry, { butForLasting: true });
    tooEarly.push(...within(held, { start: edge, end: due - 1 }));
    const seen = entry.methodKey === "refresh" ? comparedBy(entry) : held;
    checked.push(...within(seen, { start: Number.NEGATIVE_INFINITY, end: edge - 1 }));
  }
  const allChecked = joinCells(checked);
  return joinCells(tooEarly).flatMap(({ companies, window }) =>
    missing({ companies: amongAsked(companies, asked), window }, allChecked).map((cell) => cell.window),
  );
}

function within(cells: readonly Cell[], bounds: Window): Cell[] {
  if (bounds.start > bounds.end) return [];
  return cells.flatMap(({ companies, window }) => {
    const inside = intersect(window, bounds);
    return inside ? [{ companies, window: inside }] : [];
  });
}

/** What a refresh has counted again, on the days for which it has also fetched what was new. */
function comparedBy(refresh: Entry): Cell[] {
  const unfetched = unfetchedDaysOf(refresh);
  if (unfetched.length === 0) return refresh.baselines;
  return refresh.baselines.flatMap((block) =>
    missing(
      block,
      unfetched.map((window) => ({ companies: block.companies, window })),
    ),
  );
}

const unfetchedDaysOf = ({ gaps }: Entry): Window[] =>
  gaps.filter((gap) => !isLasting(gap)).map(({ window }) => wholeDays(window));

function unfinishedRefreshes(entries: readonly Entry[]): Window[] {
  return entries
    .filter(({ methodKey }) => methodKey === "refresh")
    .flatMap((entry) => unfetchedDaysOf({ ...entry, gaps: openGaps(entry, entries) }));
}
