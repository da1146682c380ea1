// Turns what a run asks for into jobs, given what the ledger and unfinished jobs already hold.
import { coverageFor, type Entry, missing, settled, without } from "./coverage.js";
import { MAX_ENTITIES, MAX_JOB_DAYS } from "./limits.js";
import { DEFAULT_METHOD, type Method } from "./options.js";
import { baselinesIn, refreshGroups } from "./refresh.js";
import { type Basket, type Cell, isComplete, type Job } from "./task.js";
import { DAY, dayCount, divide, intersect, overlaps, span, startOfDay, type Window } from "./windows.js";

/** Late documents are likely for this long, so even a sample pays for baselines. */
const RECENT_DAYS = 30;

export interface Request {
  text: string | null;
  /** The universe over the range, or what a saved plan covers. */
  cells: Cell[];
  percentage: number;
  method: Method;
  methodKey: string;
  fill: number;
  exact?: boolean;
  baskets?: Basket[];
  /** Where to look for late documents. */
  refresh?: Window;
  now: number;
}

/** A job, with what its ledger entry will claim. */
export interface Claim extends Job {
  methodKey: string;
  share: number;
  cells: Cell[];
}

export interface OpenJob extends Claim {
  id: string;
}

export interface Work {
  /** Unfinished jobs that lie within the request, so that what they fetched is not paid for again. */
  adopted: string[];
  created: Claim[];
}

export function workFor(request: Request, allEntries: readonly Entry[], open: readonly OpenJob[]): Work {
  const entries = allEntries.filter(({ text }) => text === request.text);
  const cells = request.cells.flatMap((cell) => {
    const window = intersect(cell.window, { start: Number.NEGATIVE_INFINITY, end: startOfDay(request.now) + DAY - 1 });
    return window ? [{ ...cell, window }] : [];
  });
  if (cells.length === 0) return { adopted: [], created: [] };

  const covered = entries.flatMap((entry) => coverageFor(request, entry));
  const lacking = cells.flatMap((cell) => missing(cell, covered));
  const adopted = open.filter((job) => job.text === request.text && isWithin(job, request, lacking));
  const taken = adopted.flatMap((job) => job.cells);
  const fresh = lacking.flatMap((cell) => missing(cell, taken));
  // An unpublished refresh has newer counts than the ledger. Comparing again would pay for its changes twice.
  const busy = adopted.filter((job) => job.baselines && !entries.some((entry) => entry.job === job.id));
  return {
    adopted: adopted.map(({ id }) => id),
    created: [...newJobs(request, fresh, entries), ...refreshJobs(request, cells, entries, busy)],
  };
}

function isWithin(job: OpenJob, request: Request, lacking: readonly Cell[]): boolean {
  const universe = request.cells.flatMap(({ companies }) => companies);
  if (job.baselines)
    return overlaps(
      reachOf(
        request.cells.map(({ window }) => window),
        request.refresh,
      ),
      job.window,
    );
  return (
    job.methodKey === request.methodKey &&
    job.percentage === request.percentage &&
    lacking.some(({ window }) => overlaps(window, job.window)) &&
    without(job.companies, universe).length === 0
  );
}

function newJobs(request: Request, cells: Cell[], entries: readonly Entry[]): Claim[] {
  const { text, percentage, method, methodKey, fill, exact, baskets, now } = request;
  const share = method.overwriteChunksPerBasket === null ? percentage : 0;
  const today = startOfDay(now);
  const claim = (cells: Cell[]): Claim => {
    const window = span(cells.map((cell) => cell.window));
    const companies = [...new Set(cells.flatMap((cell) => cell.companies))];
    const census = isComplete(request) || request.refresh !== undefined || window.end > now - RECENT_DAYS * DAY;
    const held = isComplete(request) ? heldIn(window, companies, text, entries) : [];
    const provisional = window.end >= today;
    return {
      text,
      percentage,
      share,
      method,
      methodKey,
      fill,
      exact,
      cells,
      window,
      companies,
      census,
      held,
      provisional,
    };
  };
  if (cells.length === 0) return [];
  if (baskets) {
    const touches = ({ scope }: Basket): boolean =>
      cells.some(
        ({ companies, window }) =>
          overlaps(window, scope.window) && without(scope.companies, companies).length < scope.companies.length,
      );
    return [{ ...claim(cells), baskets: baskets.filter(touches) }];
  }
  return cells.flatMap(({ companies, window }) => {
    const past = intersect(window, { start: Number.NEGATIVE_INFINITY, end: today - 1 });
    const open = intersect(window, { start: today, end: Number.POSITIVE_INFINITY });
    // The classic plan is made for the whole range at once.
    const parts = past && method.strategy === "default" ? Math.ceil(dayCount(past) / MAX_JOB_DAYS) : 1;
    const windows = [...(past ? divide(past, parts, DAY) : []), ...(open ? [open] : [])];
    return windows.map((window) => claim([{ companies, window }]));
  });
}

/** The busiest companies that the lake holds whole for the window, which added companies can exclude. */
function heldIn(window: Window, added: string[], text: string | null, entries: readonly Entry[]): string[] {
  const near = entries.filter((entry) => entry.cells.some((cell) => overlaps(cell.window, window)));
  const busiest = without([...new Set(near.flatMap((entry) => entry.busiest))], added);
  const lacking = missing({ companies: busiest, window }, settled(entries, text, 1));
  return without(
    busiest,
    lacking.flatMap(({ companies }) => companies),
  ).slice(0, MAX_ENTITIES);
}

function refreshJobs(request: Request, cells: Cell[], entries: readonly Entry[], busy: readonly OpenJob[]): Claim[] {
  const { text, fill } = request;
  const range = span(cells.map(({ window }) => window));
  const method = { ...DEFAULT_METHOD, contentDiversification: request.method.contentDiversification };
  const job = (percentage: number, baselines: NonNullable<Job["baselines"]>) => {
    const window = span(baselines.map((baseline) => baseline.window));
    const companies = [...new Set(baselines.flatMap((baseline) => baseline.companies))];
    return { text, percentage, method, fill, window, companies, baselines, census: false, held: [] };
  };
  const skipped = busy.map(({ window }) => window);
  const claims: Claim[] = [];

  // A day fetched before it was over is always compared again, and is done once that happens after its end.
  const early = entries.filter((entry) => entry.provisional && entry.gaps.length === 0);
  for (const entry of early.toReversed()) {
    const known = [...settled(entries, request.text, entry.share), ...claims.flatMap((claim) => claim.cells)];
    const due = entry.cells.filter((cell) => overlaps(cell.window, range) && missing(cell, known).length > 0);
    if (due.length === 0 || coverageFor(request, entry).length === 0) continue;
    const window = span(entry.cells.map((cell) => cell.window));
    if (skipped.some((other) => overlaps(other, window))) continue;
    const provisional = window.end >= startOfDay(request.now);
    const baselines = baselinesIn(entry).map((baseline) => ({ ...baseline, series: baseline.series ?? {} }));
    const { percentage, methodKey, share } = entry;
    claims.push({ ...job(percentage, baselines), methodKey, share, cells: entry.cells, provisional });
  }

  const window = request.refresh;
  if (!window) return claims;
  skipped.push(...claims.map((claim) => claim.window));
  const universe = cells.flatMap(({ companies }) => companies);
  for (const { percentage, baselines } of refreshGroups(entries, universe, window, skipped)) {
    claims.push({
      ...job(percentage, baselines),
      methodKey: "refresh",
      share: percentage,
      cells: [],
      provisional: false,
    });
  }
  return claims;
}

/** All the time that a run touches: a night's lookback can reach back before its range. */
export function reachOf(windows: readonly Window[], refresh: Window | undefined): Window {
  return span(refresh ? [...windows, refresh] : windows);
}
