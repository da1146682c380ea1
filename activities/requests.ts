// What a run asks for, as planning takes it: one request for each text.
import { chunksWithin } from "../bigdata/account.js";
import type { TextBaskets } from "../lake/plan-file.js";
import type { Run, RunFolder } from "../lake/runs.js";
import { cellsOf } from "../planning/coverage.js";
import type { Request } from "../planning/jobs.js";
import { FILL } from "../planning/limits.js";
import { methodKey } from "../planning/options.js";
import type { Cell } from "../planning/task.js";

export const fillFor = (budget: Parameters<typeof chunksWithin>[0]): number =>
  Math.max(50, Math.min(FILL, Math.floor(chunksWithin(budget) / 8)));

export function requestsOf(folder: RunFolder, run: Run): Request[] {
  const { texts, universe, percentage, method, limits } = run.screen;
  const { refresh, refetchSince } = run;
  const baskets = folder.plannedBaskets();
  const question = { percentage, method, fill: fillFor(limits), exact: run.kind === "plan", refresh, refetchSince };
  return baskets
    ? planRequests(question, baskets, run.plan)
    : rangeRequests(question, texts, { companies: folder.screen.list(universe), window: run.window });
}

type Question = Pick<Request, "percentage" | "method" | "fill" | "exact" | "refresh" | "refetchSince">;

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
