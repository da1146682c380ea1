// Chunks that came without a number, a time or a document are asked for again, as narrowly as what is known allows.

import { groupBy, sum } from "../../basics/lists.js";
import { MAX_CHUNKS } from "../limits.js";
import { type Basket, type Flaw, isComplete, type Job, type Received, type Seen } from "../task.js";
import { leavingOut } from "./documents.js";

/** Past this many moments, one request for the whole window is quicker than one for each. */
const MOST_MOMENTS = 25;
const ATTEMPTS_A_RUN = 2;

export function mendsFor(job: Job, basket: Basket, { flaws, documents, runId }: Received): Basket[] {
  const flawed = new Set(flaws.map(({ id }) => id));
  const whole = documents.filter(({ id }) => !flawed.has(id)).map(({ id, time }): Seen => [id, time]);
  const known = [...(basket.scope.knownDocuments ?? []), ...whole];
  const attempt = (basket.mend?.attempt ?? 0) + 1;
  // After that it stays a gap, which each later run tries once. So many flaws twice over are no accident either.
  const isOverForNow = attempt > ATTEMPTS_A_RUN || (basket.mend && flaws.length > MOST_MOMENTS);
  const notInRun = isOverForNow ? runId : undefined;

  const byMoment = groupBy(flaws, ({ time }) => time);
  const groups = byMoment.size > MOST_MOMENTS ? new Map([[undefined, flaws]]) : byMoment;
  return [...groups].flatMap(([time, own]) => {
    const named = job.match ? undefined : companiesOf(job, own);
    const window = time === undefined ? basket.scope.window : { start: time, end: time };
    const scope = { ...basket.scope, window, ...(named && { companies: named, excluded: [] }) };
    const expected = sum(own, ({ chunks }) => chunks);
    const maxChunks = isComplete(job) ? MAX_CHUNKS : Math.min(expected, MAX_CHUNKS);
    const mend = {
      attempt,
      notInRun,
      isExact: named !== undefined,
      documents: [...new Set(own.flatMap(({ id }) => id ?? []))],
    };
    return leavingOut(scope, known).map(
      (piece): Basket => ({ kind: "search", scope: piece, expected, basis: "estimated", maxChunks, mend }),
    );
  });
}

/** The job's companies that the unreadable chunks name, if each of them shows that. */
function companiesOf(job: Job, flaws: readonly Flaw[]): string[] | undefined {
  const ours = new Set(job.companies);
  const lists = flaws.map(({ named }) => named.filter((id) => ours.has(id)));
  return lists.every((list) => list.length > 0) ? [...new Set(lists.flat())].sort() : undefined;
}
