import { sum } from "../../basics/lists.js";
import { stagesOf } from "../../planning/baskets/stages.js";
import { expectedOf, isOptional, type Task } from "../../planning/task.js";
import type { JobStore } from "./job-store.js";
import type { RunFolder } from "./runs.js";
import { openStore } from "./work.js";

export interface LabelsDone {
  done: number;
  of: number;
}

export interface Progress {
  phase: "planning" | "searching" | "publishing" | "labelling";
  /** From 0 to 1, by expected chunks. It starts again with labelling, and then goes by pairs. */
  fraction: number;
  windows_done: number;
  windows: number;
  requests: number;
  chunks_fetched: number;
  units: number;
  cost_usd: number;
  /** Why requests are being retried, if they are. */
  waiting_for: string | null;
  /** Pairs of a chunk and a company, once labelling has begun. */
  labels?: LabelsDone;
}

export function jobProgress(store: JobStore): Pick<Progress, "phase" | "fraction"> {
  const { done, pending, stage } = store.survey();
  // A request costs time even when it returns nothing.
  const size = ({ task }: { task: Task }): number => (isOptional(task) ? 0 : 20 + expectedOf(task));
  const searched = sum(done, (item) => (item.task.kind === "search" ? size(item) : 0));
  const left = sum(pending, size);
  if (searched + left === 0 && stage < stagesOf(store.job).length) return { phase: "planning", fraction: 0 };
  const fraction = left === 0 ? 1 : searched / (searched + left);
  return { phase: pending.length > 0 ? "searching" : "publishing", fraction };
}

export async function waitingFor(folder: RunFolder, stores: readonly JobStore[]): Promise<string | null> {
  const { retried = [] } = await folder.learnt.read();
  if (retried.length === 0) return null;
  const open = stores.flatMap((store) => store.survey().pending.filter((item) => !store.causeOf(item, folder.id)));
  return retried.find((task) => open.some(({ id }) => id === task.id))?.message ?? null;
}

/** Nothing until labelling has begun. */
export async function labelsDone(
  folder: RunFolder,
): Promise<{ labels: LabelsDone; waiting_for: string | null } | undefined> {
  const { question, pairs, settled, answered, waitingFor, isNewDay } = await folder.labelProgress.read();
  // A night goes on searching after its new day's labels.
  return question && !isNewDay
    ? { labels: { done: Math.min(pairs, settled + answered), of: pairs }, waiting_for: waitingFor }
    : undefined;
}

/** Reads a run's progress from the lake, so it is the same wherever the run executes. */
export function progressReader(folder: RunFolder): () => Promise<Progress> {
  const stores = new Map<string, JobStore | undefined>();
  return async () => {
    const { jobs, kind } = await folder.read();
    for (const id of jobs ?? []) {
      if (!stores.has(id)) stores.set(id, await openStore(folder.screen, id, { runId: folder.id }));
      else if (!(await stores.get(id)?.load())) stores.set(id, undefined);
    }
    const unfinished = [...stores.values()].filter((store) => store !== undefined);
    const open = unfinished.map(jobProgress);
    const windows = jobs?.length ?? 0;
    const { requests, chunks, confirmed } = await folder.account.read();
    const notBegun = kind === "label" ? { labels: { done: 0, of: 0 } } : undefined;
    const labelling = (await labelsDone(folder)) ?? notBegun;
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
      waiting_for: await waitingFor(folder, unfinished),
      ...(labelling && {
        ...labelling,
        phase: "labelling",
        fraction: labelling.labels.done / (labelling.labels.of || 1),
      }),
    };
  };
}
