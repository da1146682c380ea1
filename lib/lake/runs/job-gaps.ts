// What a job lacks, when it is published or the library returns.

import type { Stop } from "../../paying/pay.js";
import { overCapGap } from "../../planning/baskets/follow-ups.js";
import { isIndivisible } from "../../planning/baskets/slicing.js";
import { stagesOf } from "../../planning/baskets/stages.js";
import { type Entry, type Gap, isLasting, joinGaps, missing } from "../../planning/jobs/coverage.js";
import { judge, subjectOf } from "../../planning/replies/judge.js";
import { hiddenBy } from "../../planning/replies/shared-chunks.js";
import { type Cell, expectedOf, isOptional, isRefresh, reachOfTask, type Task } from "../../planning/task.js";
import type { JobStore, Survey } from "./job-store.js";

type Cause = Pick<Gap, "reason" | "message">;

const UNFETCHED: Record<Stop["reason"], Cause> = {
  budget: { reason: "budget", message: "The budget did not cover this." },
  cancelled: { reason: "cancelled", message: "The run was cancelled before this." },
  failed: { reason: "not_reached", message: "The run ended before this." },
};

export interface Lack extends Pick<Entry, "gaps" | "hidden"> {
  /** Whether the job has nothing left to ask for. */
  finished: boolean;
}

/** `elsewhere` is what the job no longer answers for, since other jobs have taken it over. */
export function gapsOf(
  store: JobStore,
  survey: Survey,
  runId: string,
  stop?: Stop,
  elsewhere: readonly Cell[] = [],
): Lack {
  const { job } = store;
  const unfetched = UNFETCHED[stop?.reason ?? "failed"];
  const pending = survey.pending.filter(({ task }) => !isOptional(task));
  const isOwn = (cell: Cell): boolean => missing(cell, elsewhere).length > 0;
  if (survey.stage < stagesOf(job).length) {
    const cause = pending.map((item) => store.causeOf(item, runId)).find(Boolean) ?? unfetched;
    const cells = isRefresh(job) ? [{ companies: job.companies, window: job.window }] : job.cells;
    return { gaps: cells.map((cell) => ({ ...cell, expected: 0, ...cause })), finished: !cells.some(isOwn) };
  }

  const judged = judge(job, survey.done);
  const askedInto = new Set(pending.map(({ task }) => subjectOf(task)));
  const unsure = judged.filter(({ id, verdict }) => verdict === "unsure" && !askedInto.has(id));
  const cut = judged.filter(({ verdict }) => verdict === "cut");
  const unsplit = store.unlisted(
    cut.flatMap(({ next }) => next),
    survey,
  );
  const lacks = [
    ...survey.done.flatMap(({ task, finding }) => (finding.gap ? lackOf(task, finding.gap) : [])),
    ...cut.flatMap(({ basket, reply, finding }) =>
      isIndivisible(basket.scope) && !finding.gap ? lackOf(basket, overCapGap(`over ${reply.returned}`)) : [],
    ),
    ...pending.flatMap((item) => lackOf(item.task, store.causeOf(item, runId) ?? unfetched)),
    ...[...unsure.map(({ basket }) => basket), ...unsplit].flatMap((task) => lackOf(task, unfetched)),
  ];

  const replies = judged.filter(({ verdict }) => verdict !== "cut");
  const tasks = [...survey.done, ...survey.pending].map(({ task }) => task);
  const hidden = [false, true].flatMap((lasting) => {
    const hiding = lacks.filter(({ gap, mayHide }) => mayHide && isLasting(gap) === lasting).map(({ gap }) => gap);
    const holes = joinGaps(hiding).flatMap((gap) => missing(gap, elsewhere));
    return hiddenBy(holes, replies, tasks).map((cell) => ({ ...cell, isLasting: lasting }));
  });
  const gaps = joinGaps(lacks.map(({ gap }) => gap));
  // Format 1 ended on an unreadable chunk, with no task left for it.
  const hasWork = pending.length + unsure.length + unsplit.length > 0;
  return { gaps, hidden, finished: !hasWork || !gaps.some((gap) => !isLasting(gap) && isOwn(gap)) };
}

/** A gap can hide chunks of other companies, unless it lists all that its chunks name. */
function lackOf(task: Task, cause: Cause): { gap: Gap; mayHide: boolean }[] {
  if (task.kind === "names") return [];
  const { companies, window } = reachOfTask(task);
  const mayHide = !(task.kind === "search" && task.mend?.isExact);
  return [{ gap: { companies, window, expected: expectedOf(task), ...cause }, mayHide }];
}
