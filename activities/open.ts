import { chunksWithin, hasBudget } from "../bigdata/account.js";
import { describeFilters } from "../bigdata/filters.js";
import { hashOf } from "../lake/files.js";
import { readLedger } from "../lake/ledger.js";
import type { TextBaskets } from "../lake/plan-file.js";
import type { Run, RunFolder } from "../lake/runs.js";
import { confirmDraft, openJobs, saveJob } from "../lake/work.js";
import { cellsOf } from "../planning/coverage.js";
import { type Request, workFor } from "../planning/jobs.js";
import { FILL } from "../planning/limits.js";
import { methodKey } from "../planning/options.js";
import type { Cell } from "../planning/task.js";
import type { RunShape } from "./steps.js";

/** Batches wait for minutes, so several are kept waiting at once. */
const BATCH_LANES = 8;

export const fillFor = (budget: Parameters<typeof chunksWithin>[0]): number =>
  Math.max(50, Math.min(FILL, Math.floor(chunksWithin(budget) / 8)));

/** Turns a run into jobs, once: a repeat finds the list in the run's record. */
export function openRun(folder: RunFolder): Promise<RunShape> {
  return folder.screen.locked(() => {
    const run = folder.read();
    const jobs = run.jobs ?? folder.change({ jobs: createJobs(folder, run) }).jobs ?? [];
    const { limits } = run.screen;
    // One lane can tell that a budget is spent, and not merely reserved by another.
    const lanes = limits.batch && !hasBudget(limits) ? Math.min(BATCH_LANES, limits.maxWorkers, jobs.length || 1) : 1;
    return { jobs: jobs.length, lanes, places: Math.floor(limits.maxWorkers / lanes) };
  });
}

function createJobs(folder: RunFolder, run: Run): string[] {
  const { screen } = folder;
  const filtersKey = describeFilters(run.screen.filters);
  const [ledger, open] = [readLedger(screen), openJobs(screen, filtersKey)];
  const jobs = requestsOf(folder, run).flatMap((request) => {
    const { adopted, created } = workFor(request, ledger, open);
    const fresh = created.map((claim) => ({ ...claim, id: hashOf([run.id, claim]) }));
    for (const job of fresh) saveJob(screen, job, run.kind === "plan" ? filtersKey : undefined);
    if (run.kind !== "plan") for (const id of adopted) confirmDraft(screen, id);
    return [...open.filter(({ id }) => adopted.includes(id)), ...fresh];
  });
  // In order of time, so that a backfill's finished part is one stretch. Refreshes come after what is new.
  jobs.sort((a, b) => Number(Boolean(a.baselines)) - Number(Boolean(b.baselines)) || a.window.start - b.window.start);
  return jobs.map(({ id }) => id);
}

export function requestsOf(folder: RunFolder, run: Run): Request[] {
  const { texts, universe, percentage, method, limits } = run.screen;
  const baskets = folder.plannedBaskets();
  const question = { percentage, method, fill: fillFor(limits), exact: run.kind === "plan", refresh: run.refresh };
  return baskets
    ? planRequests(question, baskets, run.plan)
    : rangeRequests(question, texts, { companies: folder.screen.list(universe), window: run.window });
}

type Question = Pick<Request, "percentage" | "method" | "fill" | "exact" | "refresh">;

export function rangeRequests(question: Question, texts: readonly (string | null)[], cell: Cell): Request[] {
  const now = Date.now() / 1000;
  return texts.map((text) => ({ ...question, now, text, cells: [cell], methodKey: methodKey(question.method) }));
}

export function planRequests(question: Question, parts: readonly TextBaskets[], planHash = ""): Request[] {
  const shared = { ...question, now: Date.now() / 1000, methodKey: `${methodKey(question.method)} ${planHash}` };
  return parts.map(({ text, baskets }) => ({
    ...shared,
    text,
    baskets,
    cells: cellsOf(baskets.map(({ scope }) => scope)),
  }));
}
