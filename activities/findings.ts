// What a job has, and what it lacks, when it is published or the library returns.
import type { JobStore, Survey } from "../lake/job-store.js";
import { type Entry, type Gap, joinGaps } from "../planning/coverage.js";
import type { OpenJob } from "../planning/jobs.js";
import { MAX_ENTITIES } from "../planning/limits.js";
import { rankingOf } from "../planning/ranking.js";
import { judge, subjectOf } from "../planning/replies.js";
import { overCapGap } from "../planning/sequels.js";
import { isIndivisible } from "../planning/slicing.js";
import { stagesOf } from "../planning/stages.js";
import { type Baseline, type Basket, expectedOf, isOptional, type Task } from "../planning/task.js";
import { overlaps, span, type Window } from "../planning/windows.js";
import type { Stop } from "./steps.js";

const UNFETCHED: Record<Stop["reason"], Pick<Gap, "reason" | "message">> = {
  budget: { reason: "budget", message: "The budget did not cover this." },
  cancelled: { reason: "cancelled", message: "The run was cancelled before this." },
  failed: { reason: "not_reached", message: "The run ended before this." },
};

export function gapsOf(
  store: JobStore,
  survey: Survey,
  runId: string,
  stop?: Stop,
): { gaps: Gap[]; finished: boolean } {
  const { job } = store;
  const unfetched = UNFETCHED[stop?.reason ?? "failed"];
  if (survey.stage < stagesOf(job).length) {
    return { gaps: [{ companies: job.companies, window: job.window, expected: 0, ...unfetched }], finished: false };
  }
  const gap = (task: Task, cause: Pick<Gap, "reason" | "message">): Gap[] => {
    if (task.kind === "names") return [];
    const { companies, window } = task.scope;
    const whole = task.kind === "count" && task.purpose === "half" ? span([window, task.other]) : window;
    return [{ companies, window: whole, expected: expectedOf(task), ...cause }];
  };
  const lasting = survey.done.flatMap(({ task, finding }) => (finding.gap ? gap(task, finding.gap) : []));
  const pending = survey.pending.filter(({ task }) => !isOptional(task));
  const open = pending.flatMap((item) => gap(item.task, store.causeOf(item, runId) ?? unfetched));

  const judged = judge(job, survey.done);
  const unsplittable = judged.filter(
    ({ verdict, basket, finding }) => verdict === "cut" && !finding.gap && isIndivisible(basket.scope),
  );
  const askedInto = new Set(pending.map(({ task }) => subjectOf(task)));
  const unsure = judged.filter(({ id, verdict }) => verdict === "unsure" && !askedInto.has(id));
  const unlisted = store.unlisted(
    judged.flatMap(({ verdict, next }) => (verdict === "cut" ? next : [])),
    survey,
  );
  const unsettled = [...unsure.map(({ basket }) => basket), ...unlisted].flatMap((task) => gap(task, unfetched));
  const overCap = unsplittable.flatMap(({ basket, reply }) => gap(basket, overCapGap(`over ${reply.returned}`)));
  const gaps = joinGaps([...lasting, ...overCap, ...open, ...unsettled]);
  return { gaps, finished: open.length + unsettled.length === 0 };
}

/** The baskets that are left to search. A plan with a hole would lose chunks without a word, so that is an error. */
export function basketsOf(store: JobStore, runId: string, within: Window): Basket[] {
  return store.survey().pending.flatMap(({ id, task }) => {
    if (isOptional(task) || task.kind === "names" || !overlaps(task.scope.window, within)) return [];
    if (subjectOf(task)) return [];
    if (task.kind === "search") return [task];
    throw new Error(`Planning failed. ${store.trouble(id, runId)?.message ?? "A measurement is missing"}. Try again.`);
  });
}

export function warningsOf({ done }: Survey): string[] {
  return [...new Set(done.flatMap(({ finding }) => finding.warning ?? []))];
}

export function entryFor(job: OpenJob, survey: Survey, runId: string, gaps: Gap[]): Entry {
  const { id, text, methodKey, percentage, share, cells, provisional } = job;
  const tasks = [...survey.done, ...survey.pending].map(({ task }) => task);
  const baselines = survey.done.flatMap(({ task, finding }): Baseline[] => {
    const counts = task.kind === "count" && (task.purpose === "census" || task.purpose === "refresh");
    // A census that was split has left its counts to its halves.
    if (!counts || (!finding.series && finding.next.length > 0)) return [];
    return [{ companies: task.scope.companies, window: task.scope.window, series: finding.series ?? null }];
  });
  const busiest = rankingOf(survey.done).slice(0, MAX_ENTITIES);
  return {
    ...{ job: id, runId, recordedAt: Date.now(), text, methodKey, percentage, share, cells, provisional, gaps },
    linked: tasks.some((task) => task.kind !== "names" && !isOptional(task) && task.scope.excluded.length > 0),
    baselines,
    busiest: busiest.map((company) => company.id),
    warnings: warningsOf(survey),
  };
}
