// Turns what a run asks for into jobs, given what the ledger and unfinished jobs already hold.

import { MAX_ENTITIES, MAX_JOB_DAYS } from "../limits.js";
import { DEFAULT_METHOD } from "../options.js";
import { type Baseline, type Cell, isComplete, isRefresh, type RangeJob } from "../task.js";
import { DAY, dayCount, divide, intersect, overlaps, span, startOfDay, type Window, wholeDays } from "../windows.js";
import { type Adopted, adopt, type Unfinished } from "./adoption.js";
import {
  ageOf,
  cellsOf,
  coverageFor,
  coveredBy,
  type Entry,
  isLasting,
  missing,
  partsWithin,
  settled,
  without,
} from "./coverage.js";
import { baselinesIn, companiesToRefresh, refreshGroups } from "./refresh.js";
import type { NewJob, Request } from "./request.js";
import { usualFor } from "./usual.js";

/** Late documents are likely for this long, so even a sample pays for baselines. */
const RECENT_DAYS = 30;

export interface Work {
  /** Unfinished jobs that serve the request, so that what they fetched is not paid for again. */
  adopted: Adopted[];
  created: NewJob[];
}

/** What is asked for, up to the end of today. */
export function cellsUpToNow({ cells, now }: Request): Cell[] {
  return cells.flatMap((cell) => {
    const window = intersect(cell.window, { start: Number.NEGATIVE_INFINITY, end: startOfDay(now) + DAY - 1 });
    return window ? [{ ...cell, window }] : [];
  });
}

/** A saved plan may have a part of a day. It must be searched, although the day cannot then be recorded as done. */
export function cellsTouchedBy(request: Request): Cell[] {
  const scopes = request.baskets?.map(({ scope }) => ({ ...scope, window: wholeDays(scope.window) }));
  return cellsUpToNow(scopes ? { ...request, cells: cellsOf(scopes) } : request);
}

export function workFor(request: Request, ledger: readonly Entry[], unfinished: readonly Unfinished[]): Work {
  const since = request.refetchSince ?? 0;
  const entries = ledger.filter((entry) => entry.text === request.text && ageOf(entry) >= since);
  const open = unfinished.filter(({ createdAt = 0 }) => createdAt >= since);
  const cells = cellsTouchedBy(request);
  if (cells.length === 0) return { adopted: [], created: [] };

  const covered = entries.flatMap((entry) => coverageFor(request, entry));
  const lacking = cells.flatMap((cell) => missing(cell, covered));
  const adopted = adopt({ ...request, cells }, { lacking, entries }, open);
  const taken = adopted.flatMap(({ wanted }) => wanted);
  const fresh = lacking.flatMap((cell) => missing(cell, taken));
  // Comparing beside an unfinished refresh would pay for its changes twice.
  const busy = adopted.flatMap(({ job }) => (isRefresh(job) ? [job.window] : []));
  const created = request.baskets ? planJobs(request, fresh, cells, entries) : rangeJobs(request, fresh, entries);
  const all = [...created, ...refreshJobs(request, cells, entries, busy)];
  const { nightAt } = request;
  return { adopted, created: nightAt === undefined ? all : all.map((job) => ({ ...job, nightAt })) };
}

function newJob(request: Request, cells: Cell[]): NewJob {
  const { text, percentage, method, methodKey, fill, exact, now } = request;
  const window = span(cells.map((cell) => cell.window));
  return {
    ...request.traits,
    text,
    percentage,
    method,
    methodKey,
    fill,
    exact,
    cells,
    window,
    companies: [...new Set(cells.flatMap((cell) => cell.companies))],
    share: method.overwriteChunksPerBasket === null ? percentage : 0,
    census: isComplete(request) || request.refresh !== undefined || window.end > now - RECENT_DAYS * DAY,
    earlierCompanies: [],
    createdAt: Math.round(now * 1000),
    provisional: window.end >= startOfDay(now),
    ...(request.refetchSince !== undefined && { refetch: true }),
  };
}

function planJobs(request: Request, touched: Cell[], asked: readonly Cell[], entries: readonly Entry[]): NewJob[] {
  const whole = touched.flatMap((cell) => partsWithin(cell, request.cells));
  // Parts of days never enter the ledger, so only the plan's own entry shows that they were searched.
  const wasRun = entries.some(
    ({ methodKey, percentage, gaps }) =>
      methodKey === request.methodKey && percentage >= request.percentage && gaps.every(isLasting),
  );
  const fresh = wasRun ? whole : touched;
  if (fresh.length === 0) return [];
  const baskets = (request.baskets ?? []).filter(({ scope }) => scope.window.start <= request.now);
  const skipped = asked.flatMap((cell) => missing(cell, fresh));
  return [{ ...newJob(request, fresh), cells: whole, baskets, skipped }];
}

function rangeJobs(request: Request, fresh: readonly Cell[], entries: readonly Entry[]): NewJob[] {
  const today = startOfDay(request.now);
  const isDefault = request.method.strategy === "default";
  const mayExclude = isDefault && isComplete(request) && request.method.exclusions && request.traits?.match !== "filer";
  const isPlainSample = isDefault && request.percentage < 1 && request.method.overwriteChunksPerBasket === null;
  return fresh.flatMap(({ companies, window }) => {
    const past = intersect(window, { start: Number.NEGATIVE_INFINITY, end: today - 1 });
    const open = intersect(window, { start: today, end: Number.POSITIVE_INFINITY });
    // The classic plan is made for the whole range at once.
    const parts = past && isDefault ? Math.ceil(dayCount(past) / MAX_JOB_DAYS) : 1;
    const windows = [...(past ? divide(past, parts, DAY) : []), ...(open ? [open] : [])];
    return windows.map((window) => ({
      ...newJob(request, [{ companies, window }]),
      ...(mayExclude && earlierCompaniesOf({ companies, window }, request.text, entries)),
      ...(isPlainSample && { usual: usualFor(request, { companies, window }, entries) }),
    }));
  });
}

/** The busiest companies that the lake holds whole and has counts for, which added companies may exclude. */
function earlierCompaniesOf(
  added: Cell,
  text: string | null,
  entries: readonly Entry[],
): Pick<RangeJob, "earlierCompanies" | "earlier"> {
  const { window } = added;
  const near = entries.filter((entry) => entry.cells.some((cell) => overlaps(cell.window, window)));
  const busiest = without([...new Set(near.flatMap((entry) => entry.busiest))], added.companies).slice(0, MAX_ENTITIES);
  if (busiest.length === 0) return { earlierCompanies: [] };
  const earlier = refreshGroups(entries, busiest, window, [])
    .flatMap(({ percentage, baselines }) => (percentage === 1 ? baselines : []))
    .filter(({ series }) => series !== null);
  const lacking = [settled(entries, text, 1), earlier].flatMap((cells) =>
    missing({ companies: busiest, window }, cells),
  );
  const earlierCompanies = without(
    busiest,
    lacking.flatMap(({ companies }) => companies),
  );
  return earlierCompanies.length > 0 ? { earlierCompanies, earlier } : { earlierCompanies };
}

function refreshJobs(request: Request, cells: Cell[], entries: readonly Entry[], busy: readonly Window[]): NewJob[] {
  const { text, fill } = request;
  const range = span(cells.map(({ window }) => window));
  const method = { ...DEFAULT_METHOD, contentDiversification: request.method.contentDiversification };
  const refreshOf = (percentage: number, baselines: Baseline[]) => {
    const window = span(baselines.map((baseline) => baseline.window));
    const companies = [...new Set(baselines.flatMap((baseline) => baseline.companies))];
    return {
      ...request.traits,
      text,
      percentage,
      method,
      fill,
      window,
      companies,
      baselines,
      census: false,
      earlierCompanies: [],
      createdAt: Math.round(request.now * 1000),
    };
  };
  const jobs: NewJob[] = [];

  // A day fetched before it was over is always compared again, and is done once that happens after its end.
  for (const entry of entries.filter(({ provisional }) => provisional).toReversed()) {
    const own = coveredBy(entry);
    const known = [...settled(entries, text, entry.share), ...jobs.flatMap((job) => job.cells)];
    const isDue = own.some((cell) => overlaps(cell.window, range) && missing(cell, known).length > 0);
    if (!isDue || coverageFor(request, entry).length === 0) continue;
    const window = span(entry.cells.map((cell) => cell.window));
    if (busy.some((other) => overlaps(other, window))) continue;
    const provisional = window.end >= startOfDay(request.now);
    const baselines = baselinesIn(entry).map((baseline) => ({ ...baseline, series: baseline.series ?? {} }));
    const { percentage, methodKey, share } = entry;
    jobs.push({ ...refreshOf(percentage, baselines), methodKey, share, cells: own, provisional });
  }

  if (!request.refresh) return jobs;
  const skipped = [...(request.checked ?? []), ...busy, ...jobs.map(({ window }) => window)];
  const universe = cells.flatMap(({ companies }) => companies);
  const companies = companiesToRefresh(entries, universe, request.refresh);
  for (const { percentage, baselines } of refreshGroups(entries, companies, request.refresh, skipped)) {
    jobs.push({
      ...refreshOf(percentage, baselines),
      methodKey: "refresh",
      share: percentage,
      cells: [],
      provisional: false,
    });
  }
  return jobs;
}
