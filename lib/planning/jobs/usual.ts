// What a screen's neighbouring days have shown, which spares a short sample most of its measurements.
import { type Cell, mostIdsOf, type Usual } from "../task.js";
import { DAY, dayCount, span } from "../windows.js";
import { ageOf, type Entry } from "./coverage.js";
import type { Request } from "./request.js";

/** A longer job has chunks enough to pay for its own measurements. */
const LONGEST_JOB_DAYS = 7;
/** Other days are believed up to this far from the job's, and for this long after they were measured. */
const LIFE_DAYS = 14;

/** Nothing, if the job has to measure for itself. */
export function usualFor(request: Request, { companies, window }: Cell, entries: readonly Entry[]): Usual | undefined {
  if (request.exact || dayCount(window) > LONGEST_JOB_DAYS) return undefined;
  const near = entries.filter((entry) => {
    if (entry.cells.length === 0 || request.now - ageOf(entry) / 1000 > LIFE_DAYS * DAY) return false;
    const { start, end } = span(entry.cells.map((cell) => cell.window));
    return Math.max(start - window.end, window.start - end) < LIFE_DAYS * DAY;
  });
  const asked = new Set(companies);
  const busiest = mostOftenBusy(near).filter((id) => asked.has(id));
  if (busiest.length === 0) return undefined;
  const { overlap } = near.findLast((entry) => entry.overlap !== undefined) ?? {};
  return { busiest: busiest.slice(0, mostIdsOf(request.traits ?? {})), overlap };
}

/** Each entry lists its companies busiest first, so an early place counts for more. */
function mostOftenBusy(entries: readonly Entry[]): string[] {
  const scores = new Map<string, number>();
  for (const { busiest } of entries)
    for (const [place, id] of busiest.entries()) scores.set(id, (scores.get(id) ?? 0) + 1 / Math.sqrt(place + 1));
  return [...scores].sort((a, b) => b[1] - a[1]).map(([id]) => id);
}
