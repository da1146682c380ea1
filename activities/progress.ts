import type { JobStore } from "../lib/lake/job-store.js";
import type { RunFolder } from "../lib/lake/runs.js";
import { openStore } from "../lib/lake/work.js";
import { sum } from "../lib/planning/lists.js";
import { stagesOf } from "../lib/planning/stages.js";
import { expectedOf, isOptional, type Task } from "../lib/planning/task.js";

export interface Progress {
  phase: "planning" | "searching" | "publishing";
  /** From 0 to 1, by expected chunks. */
  fraction: number;
  windows_done: number;
  windows: number;
  requests: number;
  chunks_fetched: number;
  units: number;
  cost_usd: number;
  /** Why requests are being retried, if they are. */
  waiting_for: string | null;
}

export type JobProgress = Pick<Progress, "phase" | "fraction" | "waiting_for">;

export function jobProgress(store: JobStore, runId: string): JobProgress {
  const { done, pending, stage } = store.survey();
  const troubles = pending.slice(0, 50).flatMap(({ id }) => store.trouble(id, runId) ?? []);
  const waiting_for = troubles.find(({ attempts, gaveUp }) => attempts > 2 && !gaveUp)?.message ?? null;
  // A request costs time even when it returns nothing.
  const size = ({ task }: { task: Task }): number => (isOptional(task) ? 0 : 20 + expectedOf(task));
  const searched = sum(done, (item) => (item.task.kind === "search" ? size(item) : 0));
  const left = sum(pending, size);
  if (searched + left === 0 && stage < stagesOf(store.job).length)
    return { phase: "planning", fraction: 0, waiting_for };
  const fraction = left === 0 ? 1 : searched / (searched + left);
  return { phase: pending.length > 0 ? "searching" : "publishing", fraction, waiting_for };
}

/** Reads a run's progress from the lake, so it is the same wherever the run executes. */
export function progressReader(folder: RunFolder): () => Progress {
  const stores = new Map<string, JobStore | undefined>();
  return () => {
    const { jobs } = folder.read();
    const open = (jobs ?? []).flatMap((id) => {
      if (!stores.has(id)) stores.set(id, openStore(folder.screen, id, { runId: folder.id }));
      const store = stores.get(id);
      if (store?.shelf.exists()) return [jobProgress(store, folder.id)];
      stores.set(id, undefined);
      return [];
    });
    const windows = jobs?.length ?? 0;
    const { requests, chunks, confirmed } = folder.account.read();
    const active = open.find(({ phase }) => phase !== "publishing");
    return {
      phase: jobs ? (active?.phase ?? "publishing") : "planning",
      fraction: jobs ? 1 - sum(open, ({ fraction }) => 1 - fraction) / (windows || 1) : 0,
      windows_done: windows - open.length,
      windows,
      requests,
      chunks_fetched: chunks,
      units: confirmed.units,
      cost_usd: confirmed.usd,
      waiting_for: active?.waiting_for ?? null,
    };
  };
}
