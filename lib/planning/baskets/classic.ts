// The vendor's method. Its plans must match the vendor's basket for basket, so its oddities are kept on purpose.

import { inGroupsOf, sum } from "../../basics/lists.js";
import { MAX_CHUNKS, MAX_MEASURED_DAYS } from "../limits.js";
import { type Basket, type Done, type Job, mostIdsOf, type Scope, scopeOf, type Task } from "../task.js";
import { countIn, DAY, dateOf, dayCount, daysOf, type Series, span, startOfDate, type Window } from "../windows.js";
import { bucketOf } from "./buckets.js";
import { leftOut, type Ranked, rankingOf, rankTasks, takeUpTo } from "./ranking.js";

/** What the vendor asks for where it expects nothing. */
const UNCOUNTED_BUDGET = 100;

const idsOf = (group: readonly Ranked[]): string[] => group.map(({ id }) => id);
const totalOf = (group: readonly Ranked[]): number => sum(group, ({ count }) => count);
const yearsOf = (window: Window): Window[] => inGroupsOf(daysOf(window), MAX_MEASURED_DAYS).map(span);

/** One pass over the companies that earlier passes left out. The iterative mode repeats in `afterRank`. */
export function classicPass(job: Job, done: readonly Done[], pass: number): Task[] {
  if (pass > 1 && job.method.volumeQueryMode === "iterative") return [];
  return yearsOf(job.window).flatMap((year) => {
    const earlier = done.filter(({ task }) => task.kind === "rank" && task.scope.window.start === year.start);
    return rankTasks(job, leftOut(job.companies, rankingOf(earlier)), year, pass);
  });
}

export function classicSeries(job: Job, done: readonly Done[]): Task[] {
  if (!job.method.applyVolumeSplits) return [];
  return groupsOf(job, rankingOf(done))
    .filter((group) => totalOf(group) > MAX_CHUNKS)
    .flatMap((group) => yearsOf(job.window).map((year) => scopeOf(idsOf(group), year)))
    .map((scope) => ({ kind: "count", purpose: "series", scope }));
}

export function classicBaskets(job: Job, done: readonly Done[]): Basket[] {
  const ranking = rankingOf(done);
  const uncounted = leftOut(job.companies, ranking).map((id) => ({ id, count: 0 }));
  return [...groupsOf(job, ranking), ...inGroupsOf(uncounted, mostIdsOf(job))]
    .flatMap((group) => periodsOf(job, group, done).map((period) => ({ group, ...period })))
    .flatMap(({ group, window, expected, basis }, number) => {
      // The vendor searches a window past the end date here. It keeps its number, so that later ids match.
      if (window.start > window.end) return [];
      const bucket = bucketOf(group.map(({ count }) => count));
      const dates = [window.start, window.end].map((time) => dateOf(time).replaceAll("-", ""));
      const label = { id: ["basket", number, bucket, ...dates].join("_"), bucket };
      return [classicBasket(job, { scope: scopeOf(idsOf(group), window), expected, basis, label })];
    });
}

export function classicBasket(
  job: Job,
  basket: Pick<Basket, "expected" | "basis" | "label"> & { scope: Scope },
  uncountedBudget = UNCOUNTED_BUDGET,
): Basket {
  const share = Math.min(Math.max(1, Math.floor(basket.expected * job.percentage)), MAX_CHUNKS);
  const maxChunks = job.method.overwriteChunksPerBasket ?? (basket.expected > 0 ? share : uncountedBudget);
  return { ...basket, kind: "search", maxChunks };
}

function groupsOf(job: Job, ranking: readonly Ranked[]): Ranked[][] {
  const fewest = Math.min(job.method.minEntitiesPerBasket, mostIdsOf(job));
  const groups: Ranked[][] = [];
  for (let from = 0; from < ranking.length; ) {
    const size = Math.max(fewest, takeUpTo(ranking, from, MAX_CHUNKS, mostIdsOf(job)).length);
    groups.push(ranking.slice(from, from + size));
    from += size;
  }
  const [previous, last] = groups.slice(-2);
  const mergeLast = previous && last && last.length < fewest && previous.length + last.length <= mostIdsOf(job);
  return mergeLast ? [...groups.slice(0, -2), [...previous, ...last]] : groups;
}

type Period = Pick<Basket, "expected" | "basis"> & { window: Window };

function periodsOf(job: Job, group: readonly Ranked[], done: readonly Done[]): Period[] {
  const total = totalOf(group);
  const parts = Math.ceil(total / MAX_CHUNKS);
  if (parts <= 1) return [{ window: job.window, expected: total, basis: "estimated" }];

  const series: Series = {};
  for (const { task, finding } of done) {
    const ours = task.kind === "count" && task.purpose === "series" && task.scope.companies[0] === group[0]?.id;
    if (ours) Object.assign(series, finding.series);
  }
  if (countIn(series, job.window) > 0) {
    return cutByVolume(job, series, parts).map((window) => ({
      window,
      expected: countIn(series, window),
      basis: "measured",
    }));
  }
  const days = dayCount(job.window);
  const edge = (part: number): number => job.window.start + Math.floor((part * days) / parts) * DAY;
  return Array.from({ length: parts }, (_, part) => {
    const window = { start: edge(part), end: edge(part + 1) - 1 };
    return { window, expected: roundHalfEven((total * dayCount(window)) / days), basis: "estimated" };
  });
}

/** The day that overflows a period ends it, yet also counts towards the next. */
function cutByVolume({ window, method }: Job, series: Series, parts: number): Window[] {
  const step = countIn(series, window) / parts;
  const windows: Window[] = [];
  let [start, filled, countedFrom, previousDay] = [window.start, 0, window.start, window.start];
  for (const date of Object.keys(series).sort()) {
    const [day, count] = [startOfDate(date), series[date] ?? 0];
    if (filled + count > step && day - countedFrom >= method.minPeriodDays * DAY) {
      windows.push({ start, end: day + DAY - 1 });
      [start, filled, countedFrom] = [day + DAY, 0, previousDay];
    }
    filled += count;
    previousDay = day;
  }
  return [...windows, { start, end: window.end }];
}

function roundHalfEven(value: number): number {
  return value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}
