// Groups companies for a run below 100%. The service returns the best-ranked chunks of a basket, so companies of one
// basket compete for its budget: only companies of like volume share one, and a busy company is sliced in time.
// As in a complete run, a basket excludes the busier companies, whose baskets would bring the same best chunks.
import { inGroupsOf, sum } from "../../basics/lists.js";
import { type Job, mostIdsOf, type RangeJob, type Scope, scopeOf, type Task } from "../task.js";
import { leftOut, type Ranked, takeUpTo } from "./ranking.js";
import { basketOf, sliceTask, targetOf } from "./slicing.js";

/** A small screen can afford finer strata than the largest that would fit. */
const FEWEST_STRATA = 20;
/** Below this budget, rounding distorts a basket's share. */
const SMALLEST_BUDGET = 10;
/** The rest of a request's ids go to exclusions. */
const LARGEST_EXCLUDING_GROUP = 250;
/** Below this many chunks, the counts that exclusions need cost more than they save. */
const WORTH_EXCLUDING = 200;
/** The same where further nights will use those counts. */
const WORTH_EXCLUDING_NIGHTLY = 50;
/** The busiest companies in the measured pair hold no more of all mentions than this, so that the others have enough to count. */
const MEASURED_SHARE = 0.7;

/** The model errs on the high side, so that a sample does not come out below its share. */
export const MARGIN = 1.025;

export const totalOf = (group: readonly Ranked[]): number => sum(group, ({ count }) => count);
export const idsOf = (group: readonly Ranked[]): string[] => group.map(({ id }) => id);

/** The busiest companies and the next ones, whose overlap is counted. Nothing if exclusions are not worth it. */
export function measuredPair(job: RangeJob, ranking: readonly Ranked[]): [Ranked[], Ranked[]] | undefined {
  const total = totalOf(ranking);
  if (
    !job.method.exclusions ||
    job.method.overwriteChunksPerBasket !== null ||
    total * job.percentage < (job.usual ? WORTH_EXCLUDING_NIGHTLY : WORTH_EXCLUDING)
  )
    return undefined;
  const busiest = takeUpTo(ranking, 0, MEASURED_SHARE * total, Math.floor(mostIdsOf(job) / 2));
  const next = ranking.slice(busiest.length, busiest.length + Math.floor(mostIdsOf(job) / 2));
  return next.length > 0 ? [busiest, next] : undefined;
}

/**
 * Counting every basket would cost as much as its exclusions save, so one count stands for all. The more mentions the
 * excluded companies have, the fewer of a group's mentions are left as chunks, and that falls off exponentially.
 * Half of a group's own mentions count too, since a chunk that names two of them is one chunk.
 */
function modelOf(pair: [Ranked[], Ranked[]], left: number): (excluded: number, own: number) => number {
  const rate = fallOf(pair, left);
  return (excluded, own) => MARGIN * own * Math.exp(-rate * (excluded + own / 2));
}

/** The rate of that fall, for each excluded mention. */
export function fallOf([busiest, next]: [Ranked[], Ranked[]], left: number): number {
  const mentionsForEachChunk = Math.max(1, totalOf(next) / Math.max(left, 1));
  return Math.log(mentionsForEachChunk) / (totalOf(busiest) + totalOf(next) / 2);
}

function stratumSize(job: Job, ranking: readonly Ranked[]): number {
  const smallest = Math.max(totalOf(ranking) / FEWEST_STRATA, SMALLEST_BUDGET / job.percentage);
  return Math.ceil(Math.min(targetOf(job), smallest));
}

/** Companies of like volume, and the place in the ranking at which they begin. */
export function strataOf(job: Job, ranking: readonly Ranked[], exclude: boolean): { from: number; group: Ranked[] }[] {
  const target = stratumSize(job, ranking);
  const strata = [];
  for (let from = 0; from < ranking.length; ) {
    const group = takeUpTo(ranking, from, target, exclude ? LARGEST_EXCLUDING_GROUP : mostIdsOf(job));
    strata.push({ from, group });
    from += group.length;
  }
  return strata;
}

/** `left` is the count of the measured pair's second group without the first. Without it, nothing is excluded. */
export function sampleTasks(job: RangeJob, ranking: readonly Ranked[], left: number | undefined): Task[] {
  const pair = measuredPair(job, ranking);
  const chunksOf = pair && left !== undefined ? modelOf(pair, left) : undefined;
  const target = stratumSize(job, ranking);
  const excludedBefore = (from: number, size: number): Ranked[] =>
    chunksOf ? ranking.slice(0, Math.min(from, mostIdsOf(job) - size)) : [];
  const scopeFor = (companies: string[], from: number): Scope =>
    scopeOf(companies, job.window, idsOf(excludedBefore(from, companies.length)));

  const tasks: Task[] = [];
  for (const { from, group } of strataOf(job, ranking, chunksOf !== undefined)) {
    const scope = scopeFor(idsOf(group), from);
    const mentions = totalOf(group);
    const expected = chunksOf?.(totalOf(excludedBefore(from, group.length)), mentions);
    if (mentions > target) tasks.push(sliceTask(scope, mentions, target));
    else
      tasks.push(
        expected === undefined
          ? basketOf(job, scope, mentions, "estimated")
          : basketOf(job, scope, Math.ceil(expected), "modelled"),
      );
  }
  for (const companies of inGroupsOf(leftOut(job.companies, ranking), mostIdsOf(job))) {
    tasks.push(sliceTask(scopeFor(companies, ranking.length), 0, target));
  }
  return tasks;
}
