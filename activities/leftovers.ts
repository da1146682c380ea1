// Unfinished jobs that a run has no use for, but which hold something that is paid for and not yet in the lake.
import type { JobStore } from "../lib/lake/job-store.js";
import { ids } from "../lib/lake/records.js";
import { RunFolder, runsOf } from "../lib/lake/runs.js";
import { isDraft, openStore } from "../lib/lake/work.js";
import { type Entry, openGaps } from "../lib/planning/coverage.js";
import type { OpenJob } from "../lib/planning/jobs.js";
import { judge } from "../lib/planning/replies.js";
import { isHeld } from "../lib/storage/lock.js";
import { hasOpenBatch } from "./batch-state.js";

export function isPaidFor(store: JobStore): boolean {
  return hasOpenBatch({ store }) || store.survey().done.some(({ finding }) => finding.search);
}

/** A run collects their batches, audits their replies and publishes them, but searches nothing new for them. */
export function jobsToSettle(folder: RunFolder, jobs: readonly OpenJob[], ledger: readonly Entry[]): string[] {
  const busy = jobs.length > 0 ? jobsOfOtherRuns(folder) : [];
  const needsSettling = ({ id }: OpenJob): boolean => {
    const store = openStore(folder.screen, id, { runId: folder.id });
    if (!store || busy.includes(id) || isDraft(folder.screen, id)) return false;
    const entry = ledger.find(({ job }) => job === id);
    // Publishing clears away a job whose gaps others have filled, and works out what the gaps of format 1 hide.
    if (entry && (entry.linked || openGaps(entry, ledger).length === 0)) return true;
    const { done } = store.survey();
    const merged = new Set(store.shelf.read("merged", ids));
    const hasRows = done.some(({ finding }) => finding.search?.rows && !merged.has(finding.search.rows.file));
    return hasRows || hasOpenBatch({ store }) || judge(store.job, done).some(({ verdict }) => verdict === "unsure");
  };
  return jobs.filter(needsSettling).map(({ id }) => id);
}

/** Temporal will finish an open run of its own, whereas one without it lives only as long as its process. */
function jobsOfOtherRuns({ screen, id }: RunFolder): string[] {
  return runsOf(screen).flatMap((run) => {
    if (run.id === id || run.report) return [];
    const other = new RunFolder(screen, run.id);
    const isAlive = isHeld(other.path("executing.lock")) || (run.engine === "temporal" && !other.isCancelled());
    return isAlive ? (run.jobs ?? []) : [];
  });
}
