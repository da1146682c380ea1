// The stages of a refresh: count again, and where a count has changed, fetch only the documents that are new.

import { sum } from "../../basics/lists.js";
import { partsWithin } from "../jobs/coverage.js";
import type { Past, Receipt } from "../jobs/receipts.js";
import { MAX_CHUNKS, MAX_DOCUMENTS } from "../limits.js";
import { documentsIn, leavingOut, withAllDocuments } from "../replies/documents.js";
import {
  type Basket,
  type Cell,
  type Done,
  isComplete,
  type Job,
  type RefreshJob,
  type Reply,
  type Scope,
  scopeOf,
  type Task,
} from "../task.js";
import {
  countIn,
  DAY,
  dateOf,
  daysOf,
  intersect,
  merge,
  overlaps,
  type Series,
  span,
  type Window,
} from "../windows.js";
import { basketOf, slice, sliceTask, targetOf } from "./slicing.js";
import type { Stage } from "./stage.js";

/** A receipt lists documents, and a count is of chunks. */
const CHUNKS_A_DOCUMENT = 2;
const MOST_TOP_UPS = 4;
const ROOM_FOR_TOP_UPS = 50;

/** A block of companies whose counts differ on some days. */
interface Change {
  companies: string[];
  days: Window[];
  before: Series;
  now: Series;
}

export function refreshStages(job: RefreshJob): Stage[] {
  const counts = job.baselines.map(({ companies, window, series }): Task => {
    return { kind: "count", purpose: "refresh", scope: scopeOf(companies, window), baseline: series };
  });
  const whereChanged =
    (plan: (changes: Change[], past: Past, done: readonly Done[]) => Task[]): Stage =>
    (done, past) => {
      const changes = changesIn(done);
      return changes.length > 0 ? plan(changes, past(), done) : [];
    };
  return [
    () => counts,
    whereChanged((changes, past) => (past.honoursLists ? [] : listCheck(onlyNew(job, changes, past)))),
    whereChanged((changes, past, done) => {
      if (!(past.honoursLists || honoursLists(done)))
        return changes.flatMap((change) => again(job, change, daysAsCells(change)));
      const unlisted = changes.flatMap((change) =>
        again(
          job,
          change,
          daysAsCells(change).flatMap((cell) => partsWithin(cell, past.unlisted)),
        ),
      );
      return [...onlyNew(job, changes, past), ...unlisted];
    }),
  ];
}

export function changedDays(window: Window, before: Series, now: Series): Window[] {
  return daysOf(window).filter(({ start }) => {
    const count = now[dateOf(start)] ?? 0;
    return count > 0 && count !== before[dateOf(start)];
  });
}

function changesIn(done: readonly Done[]): Change[] {
  return done.flatMap(({ task, finding: { series: now, next } }) => {
    // A count that has searches of its own was too complex and was split, or is from format 1.
    if (task.kind !== "count" || task.purpose !== "refresh" || !task.baseline || !now || next.length > 0) return [];
    const days = changedDays(task.scope.window, task.baseline, now);
    return days.length > 0 ? [{ companies: task.scope.companies, days, before: task.baseline, now }] : [];
  });
}

const daysAsCells = ({ companies, days }: Change): Cell[] => merge(days).map((window) => ({ companies, window }));

/** Buys cells again in full. */
function again(job: Job, change: Change, cells: readonly Cell[]): Task[] {
  return cells.flatMap(({ companies, window }) => {
    const scope = scopeOf(companies, window);
    const isWholeBlock = companies.length === change.companies.length;
    return isWholeBlock ? slice(job, scope, change.now, targetOf(job), "measured") : sliceTask(scope, 0, targetOf(job));
  });
}

function onlyNew(job: Job, changes: readonly Change[], past: Past): Task[] {
  if (!isComplete(job)) return changes.flatMap((change) => shareOfGrowth(job, change, past));
  return past.receipts.filter(({ isAddition }) => !isAddition).flatMap((receipt) => askAgain(job, receipt, changes));
}

const haveCommon = (companies: readonly string[], others: readonly string[]): boolean => {
  const own = new Set(companies);
  return others.some((id) => own.has(id));
};

function growthIn({ before, now }: Change, window: Window): number {
  return sum(daysOf(window), (day) => Math.max(0, countIn(now, day) - Math.max(0, countIn(before, day))));
}

/** The search of a receipt once more, without its documents. Unchanged days among the others cost nothing. */
function askAgain(job: Job, { scope, documents }: Receipt, allChanges: readonly Change[]): Task[] {
  const changes = allChanges.filter(({ companies }) => haveCommon(scope.companies, companies));
  const days = changes.flatMap((change) => change.days.flatMap((day) => intersect(day, scope.window) ?? []));
  if (days.length === 0) return [];
  const pieces = leavingOut({ ...scope, window: span(days) }, documents, Math.min(MAX_DOCUMENTS, job.fill));
  return pieces
    .filter(({ window }) => days.some((day) => overlaps(day, window)))
    .map((piece) => {
      const expected = expectedLate(piece, changes);
      const mayNotFit = expected > job.fill / 2;
      // Documents below a least relevance never came back, so they are still among those that the search must go through.
      const needsCounting = mayNotFit || job.hasThreshold;
      return needsCounting ? sliceTask(piece, expected, job.fill) : basketOf(job, piece, expected, "modelled");
    });
}

/**
 * How many late chunks a repeated search may bring. Only whole blocks of companies were counted, so the search is taken
 * to have grown at its blocks' rate. It cannot have gained more than they have.
 */
function expectedLate(search: Scope, changes: readonly Change[]): number {
  const blocksGained = sum(changes, (change) => growthIn(change, search.window));
  const blocksHad = sum(changes, (change) => countIn(change.before, search.window));
  if (blocksHad <= 0) return blocksGained;
  const searchHad = CHUNKS_A_DOCUMENT * (search.knownDocuments?.length ?? 0);
  return Math.min(blocksGained, Math.ceil((searchHad * blocksGained) / blocksHad));
}

/** A sample grows by its share of what has arrived, taken from the best chunks that it does not hold yet. */
function shareOfGrowth(job: Job, change: Change, past: Past): Basket[] {
  const own = past.receipts.filter(({ scope }) => haveCommon(scope.companies, change.companies));
  const days = change.days.filter(
    (window) => partsWithin({ companies: change.companies, window }, past.unlisted).length === 0,
  );
  if (days.length === 0) return [];
  const scope = scopeOf(change.companies, span(days));
  const documents = own.flatMap((receipt) => receipt.documents);
  // Rounding the running total keeps many small shares from all becoming nothing.
  let sampleSize = countIn(change.before, scope.window) * job.percentage;
  const baskets: Basket[] = [];
  for (const piece of leavingOut(scope, documents, MAX_DOCUMENTS - ROOM_FOR_TOP_UPS)) {
    const arrived = growthWithin(change, days, piece.window);
    const sizeBefore = sampleSize;
    sampleSize += arrived * job.percentage;
    const maxChunks = Math.min(Math.round(sampleSize) - Math.round(sizeBefore), MAX_CHUNKS);
    if (maxChunks <= 0) continue;
    const basket = basketOf(job, piece, Math.ceil(arrived), "modelled");
    baskets.push({ ...basket, maxChunks, topUp: { lacking: maxChunks, attempt: 1 } });
  }
  return baskets;
}

/** A window that takes only some hours of a day gets that share of the day's growth. */
function growthWithin(change: Change, days: readonly Window[], window: Window): number {
  const stretches = days.flatMap((day) => intersect(day, window) ?? []);
  return sum(stretches, (stretch) => (growthIn(change, stretch) * (stretch.end - stretch.start + 1)) / DAY);
}

/** The near-duplicates that rank above a sample's edge come first again, so the next request reaches past them. */
export function afterTopUp(basket: Basket, { asked, returned, documents = [] }: Reply): Basket[] {
  const { lacking: before = 0, attempt = 0 } = basket.topUp ?? {};
  const lacking = before - returned;
  const knownDocuments = [...(basket.scope.knownDocuments ?? []), ...documents];
  if (lacking <= 0 || attempt >= MOST_TOP_UPS || knownDocuments.length > MAX_DOCUMENTS) return [];
  const maxChunks = Math.min(MAX_CHUNKS, asked - returned + lacking);
  return [
    { ...basket, scope: { ...basket.scope, knownDocuments }, maxChunks, topUp: { lacking, attempt: attempt + 1 } },
  ];
}

/** Two counts that show whether the service leaves out the documents that it is told to, and only those. */
function listCheck(tasks: readonly Task[]): Task[] {
  const lengthOf = (scope: Scope): number => scope.knownDocuments?.length ?? 0;
  const [longest] = tasks
    .flatMap((task) => (task.kind === "names" ? [] : task.scope))
    .sort((a, b) => lengthOf(b) - lengthOf(a));
  if (!longest || lengthOf(longest) < 2) return [];
  const documents = documentsIn(longest.knownDocuments ?? [], longest.window);
  const scopes = [withAllDocuments(longest), { ...longest, knownDocuments: documents.slice(0, documents.length >> 1) }];
  return scopes.map((scope) => ({ kind: "count", purpose: "list_check", scope }));
}

/** What the job has shown about lists of documents, if anything. */
export function honoursLists(done: readonly Done[]): boolean | undefined {
  if (done.some(({ finding }) => finding.ignoredList)) return false;
  const checks = done.flatMap(({ task, finding: { series } }) =>
    task.kind === "count" && task.purpose === "list_check"
      ? [{ listed: task.scope.knownDocuments?.length ?? 0, count: series && countIn(series, task.scope.window) }]
      : [],
  );
  const [all, fewer] = checks.sort((a, b) => a.listed - b.listed);
  if (!all || !fewer) return undefined;
  return Boolean(all.count && fewer.count && all.count - fewer.count >= fewer.listed / 2);
}
