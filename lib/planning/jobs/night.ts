// What a schedule's fire takes up: all that the screen owes, and the days whose lookback is still running.
import type { Cell } from "../task.js";
import { DAY, intersect, merge, span, startOfDay, type Window } from "../windows.js";
import { missing } from "./coverage.js";
import type { Asked, OfText, OwedSearches } from "./owed.js";

export interface NightsWork {
  /** From its first day to its last, which is the night's own new day. */
  window: Window;
  days: OfText<Cell>[];
  /** Where to look for late documents, and all of that in one window. */
  lookbacks: OfText<{ window: Window }>[];
  refresh?: Window | undefined;
}

/** The last whole day before a fire's nominal time. A fire that runs late so covers what it would have on time. */
export const newDayOf = (nominalTime: number): Window => ({
  start: startOfDay(nominalTime) - DAY,
  end: startOfDay(nominalTime) - 1,
});

export function nightOf(owed: OwedSearches, asked: Asked, nominalTime: number): NightsWork {
  const { since = Number.POSITIVE_INFINITY, lookbackDays = 0 } = asked.schedule ?? {};
  const newDay = newDayOf(nominalTime);
  const recent = { start: newDay.start - lookbackDays * DAY, end: newDay.end };
  // The recent days are asked for even where they are done, so that the night's report answers for them.
  const own = {
    companies: asked.companies,
    window: { ...recent, start: Math.max(recent.start, Math.min(since, newDay.start)) },
  };

  const days = asked.texts.flatMap((text) => {
    const others = owed.days.filter((cell) => cell.text === text).flatMap((cell) => missing(cell, [own]));
    return joined([...others, own]).map((cell) => ({ ...cell, text }));
  });
  const lookbacks = asked.texts.flatMap((text) => {
    const unchecked = owed.lookbacks.filter((one) => one.text === text).map(({ window }) => window);
    const over = unchecked.flatMap((window) => intersect(window, { ...recent, start: Number.NEGATIVE_INFINITY }) ?? []);
    return merge(lookbackDays > 0 ? [...over, recent] : over).map((window) => ({ window, text }));
  });
  const spanOf = (items: readonly { window: Window }[]): Window => span(items.map(({ window }) => window));
  return { window: spanOf(days), days, lookbacks, refresh: lookbacks.length > 0 ? spanOf(lookbacks) : undefined };
}

/** Neighbouring days of the same companies make one job, which takes fewer counts than several. */
function joined(cells: readonly Cell[]): Cell[] {
  const result: Cell[] = [];
  for (const { companies, window } of cells.toSorted((a, b) => a.window.start - b.window.start)) {
    const before = result.find(
      (cell) => cell.window.end + 1 === window.start && String(cell.companies) === String(companies),
    );
    if (before) before.window = { ...before.window, end: window.end };
    else result.push({ companies, window });
  }
  return result;
}
