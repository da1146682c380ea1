// Unfinished jobs that a run has no use for, but which hold something that is paid for and not yet in the lake.
import type { JobStore } from "../../lib/lake/runs/job-store.js";
import { ids } from "../../lib/lake/runs/records.js";
import { RunFolder, runsOf } from "../../lib/lake/runs/runs.js";
import { isDraft, openStore } from "../../lib/lake/runs/work.js";
import { type Entry, openGaps } from "../../lib/planning/jobs/coverage.js";
import type { OpenJob } from "../../lib/planning/jobs/request.js";
import { judge } from "../../lib/planning/replies/judge.js";
import { readBatchState } from "../fetch/batch-state.js";

const hasOpenBatch = async (store: JobStore): Promise<boolean> => (await readBatchState(store)).open !== undefined;

export async function isPaidFor(store: JobStore): Promise<boolean> {
  return store.survey().done.some(({ finding }) => finding.search) || hasOpenBatch(store);
}

/** A run collects their batches, audits their replies and publishes them, but searches nothing new for them. */
export async function jobsToSettle(
  folder: RunFolder,
  jobs: readonly OpenJob[],
  ledger: readonly Entry[],
): Promise<string[]> {
  const busy = jobs.length > 0 ? await jobsOfOtherRuns(folder) : [];
  const chosen: string[] = [];
  for (const { id } of jobs) if (!busy.includes(id) && (await needsSettling(folder, id, ledger))) chosen.push(id);
  return chosen;
}

async function needsSettling(folder: RunFolder, id: string, ledger: readonly Entry[]): Promise<boolean> {
  const store = await openStore(folder.screen, id, { runId: folder.id });
  if (!store || (await isDraft(folder.screen, id))) return false;
  const entry = ledger.find(({ job }) => job === id);
  // Publishing clears away a job whose gaps others have filled, and works out what the gaps of format 1 hide.
  if (entry && (entry.gapsReopenAll || openGaps(entry, ledger).length === 0)) return true;
  const { done } = store.survey();
  const merged = new Set(await store.records.read("merged", ids));
  const hasRows = done.some(({ finding }) => finding.search?.rows && !merged.has(finding.search.rows.file));
  return hasRows || judge(store.job, done).some(({ verdict }) => verdict === "unsure") || hasOpenBatch(store);
}

/** Temporal will finish an open run of its own, whereas one without it lives only as long as its process. */
async function jobsOfOtherRuns({ screen, id }: RunFolder): Promise<string[]> {
  const jobs: string[] = [];
  for (const run of await runsOf(screen)) {
    if (run.id === id || run.report) continue;
    const other = new RunFolder(screen, run.id);
    const isInTemporal = run.engine === "temporal" && !(await other.isCancelled());
    if (isInTemporal || (await other.isExecutingInProcess())) jobs.push(...(run.jobs ?? []));
  }
  return jobs;
}
