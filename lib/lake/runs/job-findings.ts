// What a job has found, when it is published or a plan is made of it.

import { honoursLists } from "../../planning/baskets/late.js";
import { rankingOf } from "../../planning/baskets/ranking.js";
import { overlapShownBy } from "../../planning/baskets/stages.js";
import type { Entry } from "../../planning/jobs/coverage.js";
import { isWanted, type Portion } from "../../planning/jobs/narrow.js";
import type { OpenJob } from "../../planning/jobs/request.js";
import { MAX_ENTITIES } from "../../planning/limits.js";
import { capShownBy, subjectOf } from "../../planning/replies/judge.js";
import { type Baseline, type Basket, isOptional, isRefresh, type Job } from "../../planning/task.js";
import { overlaps, startOfDay, type Window } from "../../planning/windows.js";
import type { Lack } from "./job-gaps.js";
import type { JobStore, Survey } from "./job-store.js";

const WAS_CUT =
  "Some replies were cut short although their counts said that they would fit. They were split and fetched again, so their chunks were paid for twice.";
const LISTS_IGNORED =
  "The service did not leave out the documents that the lake holds, so days whose counts had changed were paid for again.";

/** The baskets that are left to search. A plan with a hole would lose chunks without a word, so that is an error. */
export function basketsOf(store: JobStore, runId: string, within: Window, portion?: Portion): Basket[] {
  return store.survey().pending.flatMap((item) => {
    const { task } = item;
    if (isOptional(task) || task.kind === "names" || subjectOf(task)) return [];
    if (!overlaps(task.scope.window, within) || (portion && !isWanted(task, portion))) return [];
    if (task.kind !== "search") {
      throw new Error(
        `Planning failed. ${store.causeOf(item, runId)?.message ?? "A measurement is missing."} Try again.`,
      );
    }
    // A saved plan must stand without the lake, so it asks for these chunks too.
    const { companies, excluded, window } = task.scope;
    return [{ ...task, scope: { companies, excluded, window } }];
  });
}

export function warningsOf(job: Job, { done }: Survey): string[] {
  const warnings = new Set(done.flatMap(({ finding }) => finding.warning ?? []));
  if (capShownBy(job, done) !== undefined) warnings.add(WAS_CUT);
  if (isRefresh(job) && honoursLists(done) === false) warnings.add(LISTS_IGNORED);
  return [...warnings];
}

/** The service's time at the job's first reply, if it told that. */
function serviceTimeOf({ done }: Survey): number | undefined {
  const times = done.flatMap(({ finding }) => finding.serviceAt ?? []);
  return times.length > 0 ? times.reduce((a, b) => Math.min(a, b)) : undefined;
}

export function entryFor(job: OpenJob, survey: Survey, runId: string, { gaps, hidden }: Lack): Entry {
  const { id, text, methodKey, percentage, share, cells, createdAt, refetch, nightAt } = job;
  const serviceAt = serviceTimeOf(survey);
  // A job that was planned during an outage, or by a release, had only this machine's clock to go by.
  const wasTooEarly = serviceAt !== undefined && cells.some(({ window }) => window.end >= startOfDay(serviceAt));
  const baselines = survey.done.flatMap(({ task, finding }): Baseline[] => {
    const counts = task.kind === "count" && (task.purpose === "census" || task.purpose === "refresh");
    // A census that was split has left its counts to its halves.
    if (!counts || (!finding.series && finding.next.length > 0)) return [];
    return [{ companies: task.scope.companies, window: task.scope.window, series: finding.series ?? null }];
  });
  const ranked = rankingOf(survey.done).map((company) => company.id);
  // A quiet job ranks nobody, and has few companies with any chunk.
  const own = new Set(isRefresh(job) ? [] : job.companies);
  const named = survey.done.flatMap(({ finding }) => finding.named ?? []).filter((company) => own.has(company));
  return {
    job: id,
    runId,
    createdAt,
    recordedAt: Date.now(),
    nightAt: nightAt && Math.min(nightAt, serviceAt ?? nightAt),
    serviceAt,
    text,
    methodKey,
    percentage,
    share,
    cells,
    provisional: job.provisional || wasTooEarly,
    gaps,
    hidden,
    gapsReopenAll: false,
    refetch,
    baselines,
    leansOnOthers: job.earlierCompanies.length > 0,
    honoursLists: honoursLists(survey.done),
    overlap: overlapShownBy(job, survey.done),
    busiest: [...new Set([...ranked, ...named])].slice(0, MAX_ENTITIES),
    warnings: warningsOf(job, survey),
  };
}
