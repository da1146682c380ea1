// Which unfinished jobs a run takes up, so that what they have paid for serves it.

import type { Cell } from "../task.js";
import { isRefresh } from "../task.js";
import { overlaps, span, type Window } from "../windows.js";
import { coverageFor, type Entry, missing, partsWithin, without } from "./coverage.js";
import type { Portion } from "./narrow.js";
import type { OpenJob, Request } from "./request.js";

/** `isPaidFor` says whether it has searched, or sent a batch. */
export type Unfinished = OpenJob & { isPaidFor?: boolean };

export interface Adopted {
  job: OpenJob;
  /** The cells that the run expects from it. */
  wanted: Cell[];
  portion: Portion;
}

/** All the time that a run touches: a night's lookback can reach back before its range. */
export function reachOf(windows: readonly Window[], refresh: Window | undefined): Window {
  return span(refresh ? [...windows, refresh] : windows);
}

export function adopt(
  request: Request,
  have: { lacking: readonly Cell[]; entries: readonly Entry[] },
  open: readonly Unfinished[],
): Adopted[] {
  const reach = reachOf(
    request.cells.map(({ window }) => window),
    request.refresh,
  );
  const adopted: Adopted[] = [];
  let { lacking } = have;
  for (const job of open.toSorted((a, b) => Number(b.isPaidFor ?? 0) - Number(a.isPaidFor ?? 0))) {
    if (job.text !== request.text) continue;
    if (isRefresh(job)) {
      if (overlaps(reach, job.window)) adopted.push({ job, wanted: [], portion: { unwanted: [], dropped: [] } });
      continue;
    }
    if (!canServe(job, request)) continue;
    // Its ledger entry no longer answers for days whose rows were lost.
    const forgotten = have.entries.find((entry) => entry.job === job.id)?.forgotten ?? [];
    const claimed = job.cells.flatMap((cell) =>
      missing(
        cell,
        forgotten.map((window) => ({ ...cell, window })),
      ),
    );
    const wanted = claimed.flatMap((cell) => partsWithin(cell, lacking));
    if (wanted.length === 0) continue;
    // A new plan can leave out what the other companies have brought, which is worth more than this one's counts.
    const others = without(
      job.companies,
      wanted.flatMap(({ companies }) => companies),
    );
    if (!job.isPaidFor && others.length > 0) continue;
    const unwanted = job.cells.flatMap((cell) => missing(cell, wanted));
    // What the lake had before the job was made may have got late chunks since, so it counts as dropped too.
    const since = have.entries.filter(({ recordedAt }) => recordedAt >= (job.createdAt ?? 0));
    const fetchedSince = since.flatMap((entry) => coverageFor(request, entry));
    const dropped = unwanted.flatMap((cell) => missing(cell, fetchedSince));
    adopted.push({ job, wanted, portion: { unwanted, dropped } });
    lacking = lacking.flatMap((cell) => missing(cell, wanted));
  }
  return adopted;
}

function canServe(job: Unfinished, request: Request): boolean {
  const isSameWay = job.methodKey === request.methodKey && job.percentage === request.percentage;
  if (job.isPaidFor) return isSameWay || (job.share > 0 && job.share === request.percentage);
  // Without a paid search it has only counts, which are of no use for other companies.
  const universe = request.cells.flatMap(({ companies }) => companies);
  return isSameWay && without(job.companies, universe).length === 0;
}
