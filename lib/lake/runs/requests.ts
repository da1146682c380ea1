// What a run asks for, as planning takes it: one request for each text.

import { agreedTime } from "../../bigdata/clock.js";
import type { Filters } from "../../bigdata/filters.js";
import { type Budget, billingOf, chunksWithin } from "../../paying/account.js";
import type { Billing } from "../../paying/billing.js";
import { cellsOf } from "../../planning/jobs/coverage.js";
import type { Request } from "../../planning/jobs/request.js";
import { FILL } from "../../planning/limits.js";
import { methodKey } from "../../planning/options.js";
import type { Cell, Traits } from "../../planning/task.js";
import { subtract } from "../../planning/windows.js";
import type { TextBaskets } from "./plan-file.js";
import type { Run, RunFolder } from "./runs.js";

/** A small budget makes for small baskets, so that it covers several. */
export const fillFor = (budget: Budget, billing: Billing): number =>
  Math.max(50, Math.min(FILL, Math.floor(chunksWithin(budget, billing) / 8)));

export function traitsOf({ match, withEntities, minRelevance }: Filters): Traits {
  return {
    ...(match && { match }),
    ...(withEntities && { reservedIds: withEntities.length }),
    ...(minRelevance !== undefined && { hasThreshold: true }),
  };
}

export async function requestsOf(folder: RunFolder, run: Run): Promise<Request[]> {
  const { serviceAt } = await folder.learnt.read();
  return byBothClocks(await requestsByOurClock(folder, run), serviceAt);
}

/** Keeps days that have not begun at the service from being asked for, and its today from counting as over. */
export const byBothClocks = (requests: readonly Request[], serviceAt: number | undefined): Request[] =>
  requests.map((request) => ({ ...request, now: agreedTime(request.now, serviceAt) }));

async function requestsByOurClock(folder: RunFolder, run: Run): Promise<Request[]> {
  const { texts, universe, filters, percentage, method, limits } = run.screen;
  const { refresh, refetchSince } = run;
  const baskets = await folder.plannedBaskets();
  const fill = fillFor(limits, billingOf(await folder.account.read()));
  const question = {
    percentage,
    method,
    traits: traitsOf(filters),
    fill,
    exact: run.kind === "plan",
    refresh,
    refetchSince,
  };
  if (run.night) return nightRequests(folder, run, run.night, question);
  return baskets
    ? planRequests(question, baskets, run.plan)
    : rangeRequests(question, texts, { companies: await folder.screen.list(universe), window: run.window });
}

type Question = Pick<Request, "percentage" | "method" | "traits" | "fill" | "exact" | "refresh" | "refetchSince">;

async function nightRequests(
  { screen }: RunFolder,
  run: Run,
  night: NonNullable<Run["night"]>,
  question: Question,
): Promise<Request[]> {
  const requests: Request[] = [];
  for (const request of rangeRequests(question, run.screen.texts, { companies: [], window: run.window })) {
    const cells: Cell[] = [];
    for (const { text, companies, window } of night.days)
      if (text === request.text) cells.push({ companies: await screen.list(companies), window });
    const lookbacks = night.lookbacks.filter(({ text }) => text === request.text).map(({ window }) => window);
    // A local screen looks at all its days, which costs nothing.
    const checked = run.refresh && run.screen.service !== "local" ? subtract(run.refresh, lookbacks) : [];
    requests.push({ ...request, cells, checked, nightAt: night.at });
  }
  return requests;
}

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
