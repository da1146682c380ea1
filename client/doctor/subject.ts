// Finds companies and days that have chunks, by counting, which costs far less than searching.

import { inGroupsOf } from "../../lib/basics/lists.js";
import { ApiError } from "../../lib/paying/errors.js";
import { MAX_MEASURED_DAYS } from "../../lib/planning/limits.js";
import { type Scope, scopeOf } from "../../lib/planning/task.js";
import { countIn, DAY, dateOf, type Series, startOfDay, type Window } from "../../lib/planning/windows.js";
import { plural } from "../format.js";
import { orRefusal, Untestable } from "./check.js";
import type { Probe } from "./probe.js";

export const WELL_KNOWN = {
  E09E2B: "NVIDIA",
  D8442A: "Apple",
  "228D42": "Microsoft",
  "0157B1": "Amazon",
  "4A6F00": "Alphabet",
  "12E454": "Meta",
  DD3BB1: "Tesla",
  ECD263: "Netflix",
  "49BBBC": "Micron",
  "619882": "JPMorgan Chase",
  E70531: "Exxon Mobil",
  A6828A: "Johnson & Johnson",
  "713810": "Walmart",
  "93D207": "Visa",
  "2E61CC": "Procter & Gamble",
  "767F86": "Caterpillar",
};

/** Enough for some chunks to name two companies. */
const ENOUGH_CHUNKS = 60;
/** Far below the limit on ids, which has a check of its own. */
const GROUP = 40;
const MOST_COUNTS = 12;
const RECENT_DAYS = 28;
const YEARS_BACK = 6;
/** Documents still arrive for the last days, and would make counts disagree by chance. */
const SETTLING_DAYS = 3;
const LONGEST_WINDOW = (MAX_MEASURED_DAYS - 1) * DAY;

export const OTHER_SUBJECT = "Give busier companies with --universe, or other days with --start-date and --end-date.";

export interface Wanted {
  companies: string[];
  /** Absent where any days will do. */
  range: Window | undefined;
}

export interface Subject {
  scope: Scope;
  series: Series;
  chunks: number;
  /** Set where these are not the companies that were wanted. */
  warning?: string;
}

export async function findSubject(probe: Probe, { companies, range }: Wanted): Promise<Subject> {
  const windows = windowsToTry(range);
  const groups = inGroupsOf(companies, GROUP).slice(0, Math.ceil(MOST_COUNTS / windows.length));
  const scopes = windows.flatMap((window) => groups.map((group) => scopeOf(group, window))).slice(0, MOST_COUNTS);
  let best: Subject | undefined;
  for (const scope of scopes) {
    const counted = await countFewerIfRefused(probe, scope);
    if (counted.chunks > (best?.chunks ?? 0)) best = counted;
    if (counted.chunks >= ENOUGH_CHUNKS) break;
  }
  if (best) return best;

  const tried = plural(new Set(scopes.flatMap((scope) => scope.companies)).size, "company", "companies");
  const days = daysOf({ start: scopes.at(-1)?.window.start ?? 0, end: scopes[0]?.window.end ?? 0 });
  const lack = `The service has no chunks ${days} for the ${tried} tried`;
  const other = await findAnySubject(probe, range ? [...windows.slice(0, 1), ...windowsToTry(undefined)] : windows);
  if (!other) throw new Untestable(`${lack}, and no others were found. ${OTHER_SUBJECT}`);
  return { ...other, warning: `${lack}, so it was checked on others, ${daysOf(other.scope.window)}.` };
}

const daysOf = ({ start, end }: Window): string => `from ${dateOf(start)} to ${dateOf(end)}`;

/** The checks are of the service, so any companies will do. Asking for some costs one count. */
async function findAnySubject(probe: Probe, windows: readonly Window[]): Promise<Subject | undefined> {
  for (const window of windows) {
    const companies = await orRefusal(probe.anyCompanies(window));
    if (companies instanceof ApiError) return undefined;
    if (companies.length === 0) continue;
    const subject = await countFewerIfRefused(probe, scopeOf(companies.slice(0, GROUP), window));
    if (subject.chunks > 0) return subject;
  }
  return undefined;
}

/** Latest first, and none longer than a count may be. */
function windowsToTry(range: Window | undefined): Window[] {
  const settled = startOfDay(Date.now() / 1000) - SETTLING_DAYS * DAY - 1;
  if (range)
    return yearsOf({ start: range.start, end: range.start < settled ? Math.min(range.end, settled) : range.end });
  const recent = { start: settled - RECENT_DAYS * DAY + 1, end: settled };
  return [recent, ...yearsOf({ start: settled - YEARS_BACK * LONGEST_WINDOW + 1, end: settled })];
}

function yearsOf(range: Window): Window[] {
  const years: Window[] = [];
  for (let end = range.end; end >= range.start; end -= LONGEST_WINDOW) {
    years.push({ start: Math.max(range.start, end - LONGEST_WINDOW + 1), end });
  }
  return years;
}

async function countFewerIfRefused(probe: Probe, scope: Scope): Promise<Subject> {
  try {
    const series = await probe.series(scope);
    return { scope, series, chunks: countIn(series, scope.window) };
  } catch (error) {
    const isTooComplex = error instanceof ApiError && error.fault === "too_complex";
    if (!isTooComplex || scope.companies.length === 1) throw error;
    // A quarter leaves room for the ids that the checks add.
    const companies = scope.companies.slice(0, Math.ceil(scope.companies.length / 4));
    return countFewerIfRefused(probe, { ...scope, companies });
  }
}
