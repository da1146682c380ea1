// Which counts a refresh takes again, and what it compares them with.

import { groupBy } from "../../basics/lists.js";
import { censusTasks } from "../baskets/census.js";
import { MAX_JOB_DAYS } from "../limits.js";
import type { Baseline, Cell } from "../task.js";
import { DAY, dateOf, daysOf, intersect, merge, overlaps, type Window } from "../windows.js";
import { ageOf, type Entry, isLasting, missing, settled } from "./coverage.js";

interface CountedDay {
  companies: string[];
  window: Window;
  count: number | null;
  percentage: number;
}

/** The entry's baselines, without counts if its job took none. */
export function baselinesIn(entry: Entry): Baseline[] {
  if (entry.baselines.length > 0) return entry.baselines;
  return entry.cells
    .flatMap((cell) => censusTasks(cell))
    .map(({ scope: { companies, window } }) => ({ companies, window, series: null }));
}

/** The universe, and the companies to whose baskets its own have left chunks. A refresh must cover those too. */
export function companiesToRefresh(entries: readonly Entry[], universe: readonly string[], window: Window): string[] {
  const asked = new Set(universe);
  const cellsIn = (entry: Entry): Cell[] => entry.cells.filter((cell) => overlaps(cell.window, window));
  const own = entries.filter((entry) => cellsIn(entry).some(({ companies }) => companies.some((id) => asked.has(id))));
  const needed = own.some(({ leansOnOthers }) => leansOnOthers) ? entries : own;
  const lists = new Set(needed.flatMap(cellsIn).map(({ companies }) => companies));
  return [...new Set([...lists].flat())];
}

/**
 * The newest counts of each block of companies in `window`, joined over neighbouring days so that a lookback over many
 * nights costs one request a block. Days are refreshed at the percentage at which the lake holds them.
 */
export function refreshGroups(
  entries: readonly Entry[],
  universe: readonly string[],
  window: Window,
  skipped: readonly Window[],
): { percentage: number; baselines: Baseline[] }[] {
  const fuller = new Map<number, Cell[]>();
  const isHeldMoreFully = (day: CountedDay): boolean => {
    const above = entries.filter(({ share }) => share > day.percentage);
    if (above.length === 0) return false;
    if (!fuller.has(day.percentage)) fuller.set(day.percentage, settled(above, above[0]?.text ?? null, 0));
    return missing(day, fuller.get(day.percentage) ?? []).length === 0;
  };
  const days = [...newestCounts(entries, new Set(universe), window)].filter(
    (day) => !skipped.some((other) => overlaps(other, day.window)) && !isHeldMoreFully(day),
  );
  const jobOf = (day: CountedDay): string =>
    `${day.percentage} ${Math.floor((day.window.start - window.start) / DAY / MAX_JOB_DAYS)}`;
  return [...groupBy(days, jobOf).values()].map((job) => {
    const blocks = [...groupBy(job, ({ companies }) => companies).values()];
    const alike = blocks.flatMap((block) => [...groupBy(block, ({ count }) => count === null).values()]);
    return { percentage: job[0].percentage, baselines: alike.flatMap(joinDays) };
  });
}

function* newestCounts(entries: readonly Entry[], universe: Set<string>, window: Window): Generator<CountedDay> {
  const blocks = new Map<string, { companies: string[]; days: Map<number, CountedDay> }>();
  for (const entry of entries.toSorted((a, b) => ageOf(a) - ageOf(b))) {
    const windows = [...entry.cells, ...entry.baselines].map((cell) => cell.window);
    if (entry.provisional || !windows.some((other) => overlaps(other, window))) continue;
    const unfetched = entry.gaps.filter((gap) => !isLasting(gap));
    for (const baseline of baselinesIn(entry)) {
      const part = intersect(baseline.window, window);
      if (!part || !baseline.companies.some((id) => universe.has(id))) continue;
      const block = blocks.get(String(baseline.companies)) ?? { companies: baseline.companies, days: new Map() };
      blocks.set(String(baseline.companies), block);
      for (const day of daysOf(part)) {
        const earlier = block.days.get(day.start);
        // The counts of a refresh or a refetch stand for the lake only once it has fetched what they showed.
        const asksAgain = entry.methodKey === "refresh" || (earlier && earlier.percentage >= entry.percentage);
        if (asksAgain && unfetched.some((gap) => overlaps(gap.window, day))) continue;
        // A thinner job's counts say nothing of what a fuller one has missed.
        if (earlier && earlier.count !== null && (!baseline.series || earlier.percentage > entry.percentage)) continue;
        const count = baseline.series && (baseline.series[dateOf(day.start)] ?? 0);
        block.days.set(day.start, { companies: block.companies, window: day, count, percentage: entry.percentage });
      }
    }
  }
  for (const { days } of blocks.values()) yield* days.values();
}

function joinDays(days: [CountedDay, ...CountedDay[]]): Baseline[] {
  const [{ companies, count }] = days;
  return merge(days.map(({ window }) => window)).map((window) => {
    const inside = days.filter((day) => day.count && overlaps(day.window, window));
    const series = Object.fromEntries(inside.map((day) => [dateOf(day.window.start), day.count ?? 0]));
    return { companies, window, series: count === null ? null : series };
  });
}
