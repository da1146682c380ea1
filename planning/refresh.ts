import type { Entry } from "./coverage.js";
import { MAX_JOB_DAYS } from "./limits.js";
import { groupBy } from "./lists.js";
import { censusTasks } from "./stages.js";
import type { Baseline } from "./task.js";
import { DAY, dateOf, daysOf, intersect, merge, overlaps, type Window } from "./windows.js";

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
  const days = [...newestCounts(entries, new Set(universe), window)].filter(
    (day) => !skipped.some((other) => overlaps(other, day.window)),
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
  for (const entry of entries.toSorted((a, b) => a.recordedAt - b.recordedAt)) {
    const windows = [...entry.cells, ...entry.baselines].map((cell) => cell.window);
    if (entry.provisional || !windows.some((other) => overlaps(other, window))) continue;
    for (const baseline of baselinesIn(entry)) {
      const part = intersect(baseline.window, window);
      if (!part || !baseline.companies.some((id) => universe.has(id))) continue;
      const block = blocks.get(String(baseline.companies)) ?? { companies: baseline.companies, days: new Map() };
      blocks.set(String(baseline.companies), block);
      for (const day of daysOf(part)) {
        const earlier = block.days.get(day.start);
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
