// A job is a fixed list of stages. Each is a pure function from all that is done so far to the next tasks.

import { sum } from "../../basics/lists.js";
import { isWanted, narrow } from "../jobs/narrow.js";
import {
  type Basket,
  type Cell,
  type CountTask,
  type Done,
  isComplete,
  isOfSavedPlan,
  isRefresh,
  type Job,
  mostIdsOf,
  type RangeJob,
  type SavedPlanJob,
  scopeOf,
  type Task,
  type Usual,
} from "../task.js";
import { countIn, dayCount } from "../windows.js";
import { censusTasks } from "./census.js";
import { classicBasket, classicBaskets, classicPass, classicSeries } from "./classic.js";
import { completeTasks } from "./complete.js";
import { recountEarlier, trustingWithin, unchangedStretch } from "./earlier.js";
import { refreshStages } from "./late.js";
import { rankingOf, rankTasks } from "./ranking.js";
import { fallOf, measuredPair, sampleTasks } from "./sample.js";
import { basketOf, capacityOf, slice, sliceTask, targetOf } from "./slicing.js";
import type { Stage } from "./stage.js";
import { type Block, companiesToRank, usualTasks } from "./usual.js";

/** Up to here, ranking the companies costs about as much as it saves. */
const WORTH_RANKING = 1000;
/** A count costs as much as ten chunks, and about a third of a company's chunks name another company too. */
const CHUNKS_WORTH_A_COUNT = 30;
const PROBES = 3;

export function stagesOf(job: Job): Stage[] {
  if (isRefresh(job)) return refreshStages(job);
  const hasSecondPass = job.method.secondPass && !(isComplete(job) && job.method.strategy === "default");
  const second: Stage[] = hasSecondPass ? [secondPass] : [];
  if (isOfSavedPlan(job)) return [...savedPlanStages(job), ...second];
  return [...(job.method.strategy === "classic" ? classicStages(job) : defaultStages(job)), ...second];
}

function censusOf(job: Job, cells: readonly Cell[]): Task[] {
  return job.census ? cells.flatMap((cell) => censusTasks(cell, mostIdsOf(job))) : [];
}

/** A saved plan can cover different companies on different days, and counts must not reach beyond what it fetches. */
function savedPlanStages(job: SavedPlanJob): Stage[] {
  return [() => censusOf(job, job.cells), () => planTasks(job)];
}

function classicStages(job: RangeJob): Stage[] {
  return [
    () => censusOf(job, [job]),
    (done) => classicPass(job, done, 1),
    (done) => classicPass(job, done, 2),
    (done) => classicPass(job, done, 3),
    (done) => classicSeries(job, done),
    (done) => classicBaskets(job, done),
  ];
}

function defaultStages(job: RangeJob): Stage[] {
  const countBlocks: Stage = () => censusTasks(job, mostIdsOf(job));
  // Co-mentions cannot rank filers. Nor need they: a document has one filer, so no two blocks share a chunk.
  if (job.match === "filer") return [countBlocks, (done) => filerTasks(job, done)];
  if (job.usual) return [countBlocks, ...usualStages(job, job.usual)];

  // A large job is sure to need ranking, so it does not wait for the census to say so.
  const large = job.companies.length > 2 * mostIdsOf(job) && dayCount(job.window) > 7;
  const measure: Stage[] = large
    ? [() => [...rankingTasks(job), ...censusOf(job, [job])]]
    : [countBlocks, (done) => (isQuiet(job, done) ? quietTasks(job, done) : rankingTasks(job))];
  // Format 1 had no such stage, and an open job of its own knows its stages by number.
  const overlap: Stage[] = isComplete(job) || !job.createdAt ? [] : [(done) => sampleProbeTasks(job, done)];
  return [...measure, ...overlap, (done) => defaultTasks(job, done)];
}

/** Where the census is quiet or has failed, these do what any other sample would. */
function usualStages(job: RangeJob, usual: Usual): Stage[] {
  const rank: Stage = (done) => {
    if (isQuiet(job, done)) return [];
    const blocks = wholeCensus(job, done);
    return rankTasks(job, blocks ? companiesToRank(job, usual.busiest, blocks) : job.companies, job.window);
  };
  const knownOverlap = job.method.exclusions ? usual.overlap : 0;
  const probe: Stage = (done) => (knownOverlap === undefined ? sampleProbeTasks(job, done) : []);
  const search: Stage = (done) => {
    const blocks = wholeCensus(job, done);
    if (!blocks || isQuiet(job, done)) return defaultTasks(job, done);
    return usualTasks(job, rankingOf(done), blocks, knownOverlap ?? overlapShownBy(job, done) ?? 0);
  };
  return [rank, probe, search];
}

/** Nothing unless every company has been counted. */
function wholeCensus(job: Job, done: readonly Done[]): Block[] | undefined {
  const blocks = counted(done, "census").map(({ scope, count }) => ({ companies: scope.companies, count }));
  return sum(blocks, ({ companies }) => companies.length) === job.companies.length ? blocks : undefined;
}

/**
 * How fast a sample's chunks fall as companies are excluded, by its probe. It is scaled by the census, so that it holds
 * for busier and quieter days too. It is 0 where excluding does not work, and nothing where that is not known.
 */
export function overlapShownBy(job: Job, done: readonly Done[]): number | undefined {
  const probes = counted(done, "probe");
  const left = probes.find(({ scope }) => scope.excluded.length > 0)?.count;
  const blocks = wholeCensus(job, done);
  const pair = measuredPair(job, rankingOf(done));
  if (isComplete(job) || probes.length < PROBES || left === undefined || !blocks || !pair) return undefined;
  return exclusionsWork(done) ? fallOf(pair, left) * sum(blocks, ({ count }) => count) : 0;
}

function rankingTasks(job: RangeJob): Task[] {
  return [...rankTasks(job, job.companies, job.window), ...probeTasks(job), ...recountEarlier(job)];
}

function quietTasks(job: RangeJob, done: readonly Done[]): Task[] {
  return job.earlierCompanies.length > 0 && isWorthExcluding(job, done)
    ? [...probeTasks(job), ...recountEarlier(job)]
    : [];
}

function probeTasks(job: Job): CountTask[] {
  if (!isComplete(job) || !job.method.exclusions) return [];
  const both = [...job.earlierCompanies.slice(0, Math.floor(mostIdsOf(job) / 2)), ...job.companies].slice(
    0,
    mostIdsOf(job),
  );
  if (both.length < 2) return [];
  const middle = Math.min(job.earlierCompanies.length || both.length >> 1, Math.floor(mostIdsOf(job) / 2));
  return probesOf(job, both.slice(0, middle), both.slice(middle));
}

/** A sample probes with its busiest companies, since it also needs to know how many chunks excluding them leaves. */
function sampleProbeTasks(job: Job, done: readonly Done[]): CountTask[] {
  const [first, rest] = measuredPair(job, rankingOf(done))?.map((group) => group.map(({ id }) => id)) ?? [];
  return first && rest ? probesOf(job, first, rest) : [];
}

/** Three counts that show whether `none_of` removes exactly the chunks that name an excluded company. */
function probesOf({ window }: Job, first: string[], rest: string[]): CountTask[] {
  const scopes = [scopeOf([...first, ...rest], window), scopeOf(first, window), scopeOf(rest, window, first)];
  return scopes.map((scope) => ({ kind: "count", purpose: "probe", scope }));
}

function counted(done: readonly Done[], purpose: CountTask["purpose"]) {
  return done.flatMap(({ task, finding: { series } }) =>
    task.kind === "count" && task.purpose === purpose && series
      ? [{ scope: task.scope, series, count: countIn(series, task.scope.window) }]
      : [],
  );
}

export function exclusionsWork(done: readonly Done[]): boolean {
  const [both, ...parts] = counted(done, "probe").sort((a, b) => b.scope.companies.length - a.scope.companies.length);
  return both !== undefined && parts.length === 2 && sum(parts, ({ count }) => count) >= both.count;
}

function isQuiet(job: Job, done: readonly Done[]): boolean {
  const blocks = wholeCensus(job, done);
  if (!blocks) return false;
  const chunks = sum(blocks, ({ count }) => count);
  // A small sample does not earn back its ranking. And whole blocks suit a refresh, which then finds more late chunks.
  const isSmallSample = !isComplete(job) && chunks * job.percentage < CHUNKS_WORTH_A_COUNT * blocks.length;
  return job.companies.length === 1 || chunks <= WORTH_RANKING || isSmallSample;
}

/** Whether excluding the earlier companies is likely to save more than the counts that it takes. */
function isWorthExcluding(job: RangeJob, done: readonly Done[]): boolean {
  const counts = PROBES + (job.earlier?.length ?? 0);
  return sum(counted(done, "census"), ({ count }) => count) >= CHUNKS_WORTH_A_COUNT * counts;
}

function defaultTasks(job: RangeJob, done: readonly Done[]): Task[] {
  const stretch = unchangedStretch(job, done);
  if (!stretch) return groupTasks({ ...job, earlierCompanies: [] }, done);
  return groupTasks(job, done).flatMap((task) => trustingWithin(job, task, stretch));
}

function filerTasks(job: Job, done: readonly Done[]): Task[] {
  return done.flatMap(({ task, finding: { series, next } }) => {
    if (task.kind !== "count" || next.length > 0) return [];
    // A census is optional, so one that failed is asked for again as a count that is not.
    return series ? slice(job, task.scope, series, targetOf(job), "measured") : sliceTask(task.scope, 0, targetOf(job));
  });
}

function groupTasks(job: Job, done: readonly Done[]): Task[] {
  const exclude = exclusionsWork(done);
  if (done.some(({ task }) => task.kind === "rank")) {
    if (isComplete(job)) return completeTasks(job, rankingOf(done), exclude);
    const left = counted(done, "probe").find(({ scope }) => scope.excluded.length > 0)?.count;
    return sampleTasks(job, rankingOf(done), exclude ? left : undefined);
  }
  return counted(done, "census").flatMap(({ scope, series }) => {
    const excluded = exclude ? job.earlierCompanies.slice(0, mostIdsOf(job) - scope.companies.length) : [];
    return slice(job, { ...scope, excluded }, series, targetOf(job), excluded.length > 0 ? "estimated" : "measured");
  });
}

/** A saved plan's baskets, less what the lake has. Those companies may have late chunks, so none is left to them. */
function planTasks(job: SavedPlanJob): Task[] {
  const portion = { unwanted: job.skipped ?? [], dropped: job.skipped ?? [] };
  return job.baskets.flatMap((basket) => {
    if (!isWanted(basket, portion)) return [];
    return narrow(job, basket, portion, () => false)?.wanted ?? adapt(job, basket);
  });
}

/** Fits a saved plan's basket to this job's percentage. */
function adapt(job: Job, { scope, expected, basis, label, maxChunks, hasGrown }: Basket): Task {
  if (job.method.strategy === "classic") return classicBasket(job, { scope, expected, basis, label }, maxChunks);
  // A count costs far less than a reply that turns out not to fit, and is bought again in parts.
  if (hasGrown || expected > capacityOf(job)) return sliceTask(scope, expected, targetOf(job));
  if (isComplete(job)) return { ...basketOf(job, scope, expected, basis), label };
  // An estimate counts the excluded chunks too, so a share of it is right only without the exclusions.
  const excluded = basis === "estimated" ? [] : scope.excluded;
  // The vendor's rounding, so that a plan gives the same sample on either side.
  return classicBasket(job, { scope: { ...scope, excluded }, expected, basis, label }, 1);
}

/** Searches each basket again for those of its companies that no chunk has named. */
function secondPass(done: readonly Done[]): Task[] {
  const seen = new Set(done.flatMap(({ finding }) => finding.named ?? []));
  return done.flatMap(({ task }): Basket[] => {
    if (task.kind !== "search" || task.audit || task.mend) return [];
    const companies = task.scope.companies.filter((id) => !seen.has(id));
    // With the same companies, the request would be the same as the first.
    if (companies.length === 0 || companies.length === task.scope.companies.length) return [];
    const scope = { ...task.scope, companies };
    return [{ kind: "search", scope, expected: 0, basis: "estimated", maxChunks: task.maxChunks }];
  });
}
