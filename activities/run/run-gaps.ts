// The gaps that concern a run: those that lie within what it asked for.
import type { Owed } from "../../lib/lake/owed.js";
import { type GapReport, gapReportOf } from "../../lib/lake/runs/report.js";
import { requestsOf } from "../../lib/lake/runs/requests.js";
import type { Run, RunFolder } from "../../lib/lake/runs/runs.js";
import {
  ageOf,
  coverageFor,
  type Entry,
  type Gap,
  isLasting,
  missing,
  openGaps,
  partsWithin,
} from "../../lib/planning/jobs/coverage.js";
import { cellsTouchedBy, cellsUpToNow } from "../../lib/planning/jobs/jobs.js";
import type { Request } from "../../lib/planning/jobs/request.js";

export async function gapsIn(folder: RunFolder, run: Run, ledger: readonly Entry[], owed: Owed): Promise<GapReport[]> {
  if (run.kind === "label") return [];
  const own = await gapsWithinRun(folder, run, ledger);
  return run.night ? gapsOfScreen(owed, own) : own;
}

/** A night answers for the whole screen. It is never complete while the screen lacks anything. */
function gapsOfScreen({ gaps, days, lookbacks, asked }: Owed, own: GapReport[]): GapReport[] {
  if (gaps.length > 0) return gaps.map((gap) => gapReportOf(gap.text, gap));
  if (own.length > 0) return own;
  const unexplained = [...days, ...lookbacks.map((lookback) => ({ ...lookback, companies: asked.companies }))];
  const cause = { reason: "not_reached", message: "The night did not get to this.", expected: 0 } as const;
  return unexplained.map((cell) => gapReportOf(cell.text, { ...cell, ...cause }));
}

async function gapsWithinRun(folder: RunFolder, run: Run, ledger: readonly Entry[]): Promise<GapReport[]> {
  return (await requestsOf(folder, run)).flatMap((asked) => {
    const request = { ...asked, now: Math.min(asked.now, Date.parse(run.startedAt) / 1000) };
    const entries = ledger.filter((entry) => entry.text === request.text && ageOf(entry) >= (run.refetchSince ?? 0));
    const gaps = entries.flatMap((entry) => gapsFor(run, request, entry, entries));
    const unexplained = gaps.length === 0 && run.jobs ? unclaimed(request, entries) : [];
    return [...gaps, ...unexplained].map((gap) => gapReportOf(request.text, gap));
  });
}

/** The gaps of the run's own jobs, and the lasting ones that it had no reason to pay for again. */
function gapsFor(run: Run, request: Request, entry: Entry, entries: readonly Entry[]): Gap[] {
  const isOwn = run.jobs?.includes(entry.job) && !run.settles?.includes(entry.job);
  const isSameWay = [request.methodKey, "refresh"].includes(entry.methodKey) && entry.percentage >= request.percentage;
  if (!isOwn && !isSameWay) return [];
  const gaps = openGaps(entry, entries).filter((gap) => isOwn || isLasting(gap));
  // A refresh reaches further than the range and the universe, and all of it was asked for.
  if (gaps.length === 0 || (isOwn && entry.methodKey === "refresh")) return gaps;
  // A refetch that was given up leaves nothing missing for a run that is content with what the lake has.
  const suffices = entry.refetch && !run.refetch ? entries.flatMap((other) => coverageFor(request, other)) : [];
  const cells = cellsTouchedBy(request).flatMap((cell) => missing(cell, suffices));
  return gaps.flatMap((gap) => partsWithin(gap, cells).map((cell) => ({ ...gap, ...cell })));
}

/** "Complete" is checked against the ledger as well: rows can be lost, or another company's gap can hide some. */
function unclaimed(request: Request, entries: readonly Entry[]): Gap[] {
  const covered = entries.flatMap((entry) => coverageFor(request, entry));
  const message = "The ledger does not have this, although the run has done all that it planned.";
  return cellsUpToNow(request)
    .flatMap((cell) => missing(cell, covered))
    .map((cell) => ({ ...cell, reason: "not_reached", message, expected: 0 }));
}
