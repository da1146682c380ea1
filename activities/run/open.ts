// Turns a run into jobs. Unfinished jobs go first, and the rest is planned once they are published, so that every reply
// which was paid for earlier is in the ledger by then.

import { describeFilters } from "../../lib/bigdata/filters.js";
import { readDrops } from "../../lib/lake/runs/dropped.js";
import { readLedger } from "../../lib/lake/runs/ledger.js";
import { requestsOf } from "../../lib/lake/runs/requests.js";
import type { Run, RunFolder } from "../../lib/lake/runs/runs.js";
import { isOnNewDay } from "../../lib/lake/runs/runs.js";
import { confirmDraft, isDraft, openJobs, openStore, saveJob } from "../../lib/lake/runs/work.js";
import { hasBudget } from "../../lib/paying/account.js";
import type { Adopted, Unfinished } from "../../lib/planning/jobs/adoption.js";
import { workFor } from "../../lib/planning/jobs/jobs.js";
import { newDayOf } from "../../lib/planning/jobs/night.js";
import type { NewJob, OpenJob, Request } from "../../lib/planning/jobs/request.js";
import { isRefresh } from "../../lib/planning/task.js";
import { overlaps, type Window } from "../../lib/planning/windows.js";
import { hashOf } from "../../lib/storage/files.js";
import type { RunShape } from "../steps.js";
import { isPaidFor, jobsToSettle } from "./leftovers.js";

/** Batches wait for minutes, so several are kept waiting at once. */
const BATCH_LANES = 8;

/** Safe to repeat, since the list is kept in the run's record. `from` is how many of its jobs are through. */
export function openRun(folder: RunFolder, from = 0): Promise<RunShape> {
  return folder.screen.locked(async () => {
    let run = await folder.read();
    if (!run.jobs || (run.moreToPlan && from >= run.jobs.length))
      run = await folder.change(await planJobs(folder, run));
    const jobs = run.jobs?.length ?? 0;
    const { limits } = run.screen;
    // One lane can tell that a budget is spent, and not merely reserved by another.
    const lanes = limits.batch && !hasBudget(limits) ? Math.min(BATCH_LANES, limits.maxWorkers, jobs || 1) : 1;
    const slots = Math.floor(limits.maxWorkers / lanes);
    return {
      jobs,
      lanes,
      places: slots,
      ...(run.moreToPlan && { more: true }),
      ...(isOnNewDay(run) && { labelsNow: true }),
    };
  });
}

type JobList = Pick<Run, "jobs" | "settles" | "moreToPlan" | "newDayJobs">;

/**
 * Decides what the run pays for, in up to two passes. If earlier runs have left paid work, the first pass lists only
 * that. The second then sees it in the ledger, and makes new jobs for what is still lacking. A night may
 * have a pass before these, for its new day.
 */
async function planJobs(folder: RunFolder, run: Run): Promise<JobList> {
  if (run.kind === "label") return { jobs: [] };
  const { screen } = folder;
  const { jobs: listed = [], settles = [] } = run;
  const filtersKey = describeFilters(run.screen.filters);
  const ledger = await readLedger(screen);
  const unfinished = (await unfinishedJobs(folder, filtersKey)).filter(({ id }) => !settles.includes(id));
  const requests = await requestsOf(folder, run);
  const newDay = run.night?.isNewDayFirst && run.jobs === undefined ? newDayOf(run.night.at) : undefined;
  const work = requests.map((request) => workFor(newDay ? onlyOn(newDay, request) : request, ledger, unfinished));

  // A job that has given the night its new day may have older days to give too.
  const through = listed.slice(run.newDayJobs ?? 0);
  const useful = work.flatMap(({ adopted }) => adopted).filter(({ job }) => !through.includes(job.id));
  const { taken, someAreBegun } = await takeUp(folder, run, useful);

  const isFirstPass = run.kind !== "plan" && !newDay && (run.jobs === undefined || isOnNewDay(run));
  if (isFirstPass) {
    const notTaken = unfinished.filter((job) => !taken.includes(job));
    const toSettle = await jobsToSettle(folder, notTaken, ledger);
    const hasPaidWork = someAreBegun || toSettle.length > 0;
    if (hasPaidWork) return { jobs: [...listed, ...toSettle, ...inOrder(taken)], settles: toSettle, moreToPlan: true };
  }

  const earliest = Math.max(run.refetchSince ?? 0, ...(await readDrops(screen)).map(({ at }) => at + 1));
  const created = work.flatMap((one) => one.created).map((job) => withId(job, run, earliest));
  // A plan's jobs are drafts, which only a run with the same filters may take up.
  const draftKey = run.kind === "plan" ? filtersKey : undefined;
  for (const job of created) await saveJob(screen, job, draftKey);
  const jobs = [...listed, ...inOrder([...taken, ...created])];
  return newDay ? { jobs, moreToPlan: true, newDayJobs: jobs.length } : { jobs, settles, moreToPlan: false };
}

function onlyOn(day: Window, request: Request): Request {
  const cells = request.cells.filter(({ window }) => overlaps(window, day)).map((cell) => ({ ...cell, window: day }));
  return { ...request, cells, refresh: undefined };
}

/** Records what the run wants of each job. A job is begun unless it is a plan's draft, which has only been measured. */
async function takeUp(
  folder: RunFolder,
  run: Run,
  adopted: readonly Adopted[],
): Promise<{ taken: OpenJob[]; someAreBegun: boolean }> {
  let someAreBegun = false;
  for (const { job, portion } of adopted) {
    if (!(await isDraft(folder.screen, job.id))) someAreBegun = true;
    await folder.savePortion(job.id, portion);
    if (run.kind !== "plan") await confirmDraft(folder.screen, job.id);
  }
  return { taken: adopted.map(({ job }) => job), someAreBegun };
}

/**
 * The id leaves out the time, so that a step which is repeated makes the same jobs. That time is by this machine's clock
 * alone, as are those of refetches and drops that it is compared with.
 */
function withId(job: NewJob, run: Run, earliest: number): OpenJob {
  return {
    ...job,
    createdAt: Math.max(Date.now(), earliest),
    id: hashOf([run.id, { ...job, createdAt: 0 }]),
  };
}

async function unfinishedJobs({ screen, id: runId }: RunFolder, filtersKey: string): Promise<Unfinished[]> {
  const jobs: Unfinished[] = [];
  for (const job of await openJobs(screen, filtersKey)) {
    // Documents can arrive between a plan and its run, so the earlier companies must be counted anew.
    if (job.earlierCompanies.length > 0 && (await isDraft(screen, job.id))) continue;
    const store = await openStore(screen, job.id, { runId });
    if (store) jobs.push({ ...job, isPaidFor: await isPaidFor(store) });
  }
  return jobs;
}

/** In order of time, so that a backfill's finished part is one stretch. Refreshes come after what is new. */
function inOrder(jobs: readonly OpenJob[]): string[] {
  const byTime = jobs.toSorted((a, b) => a.window.start - b.window.start);
  return [...byTime.filter((job) => !isRefresh(job)), ...byTime.filter(isRefresh)].map(({ id }) => id);
}
