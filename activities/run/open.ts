// Turns a run into jobs. Unfinished jobs go first, and the rest is planned once they are published, so that every reply
// which was paid for earlier is in the ledger by then.

import { describeFilters } from "../../lib/bigdata/filters.js";
import { readLedger } from "../../lib/lake/runs/ledger.js";
import { requestsOf } from "../../lib/lake/runs/requests.js";
import type { Run, RunFolder } from "../../lib/lake/runs/runs.js";
import { confirmDraft, isDraft, openJobs, openStore, saveJob } from "../../lib/lake/runs/work.js";
import { hasBudget } from "../../lib/paying/account.js";
import type { Unfinished } from "../../lib/planning/jobs/adoption.js";
import { workFor } from "../../lib/planning/jobs/jobs.js";
import type { OpenJob } from "../../lib/planning/jobs/request.js";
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
    return { jobs, lanes, places: Math.floor(limits.maxWorkers / lanes), ...(run.moreToPlan && { more: true }) };
  });
}

async function planJobs(folder: RunFolder, run: Run): Promise<Pick<Run, "jobs" | "settles" | "moreToPlan">> {
  const { screen } = folder;
  const { jobs: listed = [], settles = [] } = run;
  if (run.kind === "label") return { jobs: [] };
  const isPlan = run.kind === "plan";
  const filtersKey = describeFilters(run.screen.filters);
  const ledger = await readLedger(screen);
  const open = (await unfinishedJobs(folder, filtersKey)).filter(({ id }) => !settles.includes(id));
  const work = (await requestsOf(folder, run)).map((request) => workFor(request, ledger, open));

  const adopted = work.flatMap((one) => one.adopted).filter(({ job }) => !listed.includes(job.id));
  const drafts = await Promise.all(adopted.map(({ job }) => isDraft(screen, job.id)));
  const goesOn = drafts.includes(false);
  for (const { job, portion } of adopted) {
    await folder.savePortion(job.id, portion);
    if (!isPlan) await confirmDraft(screen, job.id);
  }
  const taken = adopted.map(({ job }) => job);
  if (!isPlan && !run.jobs) {
    const toSettle = await jobsToSettle(
      folder,
      open.filter((job) => !taken.includes(job)),
      ledger,
    );
    if (goesOn || toSettle.length > 0)
      return { jobs: [...toSettle, ...inOrder(taken)], settles: toSettle, moreToPlan: true };
  }

  const created = work
    .flatMap((one) => one.created)
    .map((job) => ({ ...job, id: hashOf([run.id, { ...job, createdAt: 0 }]) }));
  for (const job of created) await saveJob(screen, job, isPlan ? filtersKey : undefined);
  return { jobs: [...listed, ...inOrder([...taken, ...created])], settles, moreToPlan: false };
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
  const isRefresh = (job: OpenJob): number => Number(Boolean(job.baselines));
  return jobs.toSorted((a, b) => isRefresh(a) - isRefresh(b) || a.window.start - b.window.start).map(({ id }) => id);
}
