// A search reserves several times what it is likely to cost. Where that no longer fits the budget, a smaller one may.

import { sum } from "../../lib/basics/lists.js";
import { type Account, type Budget, type Cost, fits, mostFor, quote, spent } from "../../lib/paying/account.js";
import { sliceTask, targetOf } from "../../lib/planning/baskets/slicing.js";
import { documentsIn } from "../../lib/planning/replies/documents.js";
import { type Basket, expectedOf, type Task } from "../../lib/planning/task.js";
import { divide } from "../../lib/planning/windows.js";
import type { Session } from "./session.js";

const SMALLEST_TO_SPLIT = 10;
/** No smaller search is worth a request. */
export const SMALLEST_ASK = 30;
/** The last of a budget is not worth the counts that splitting takes, unless it can finish the job. */
const WORTH_USING = 0.25;

/** Nothing else is in flight whose reservation may yet come back. */
const isAlone = ({ inFlight }: Account): boolean => inFlight <= 0;

/** The basket's halves, if it asks for more than the budget can cover and they are worth trying. */
export function halvesWithinBudget(
  session: Session,
  basket: Basket,
  asked: number,
  factor: number,
): Task[] | undefined {
  const { store, limits } = session;
  const { account } = session.seen;
  const isDivisible =
    !basket.audit && !basket.mend && !basket.topUp && store.job.method.overwriteChunksPerBasket === null;
  const size = Math.max(
    basket.expected * store.job.percentage,
    documentsIn(basket.scope.knownDocuments ?? [], basket.scope.window).length,
  );
  if (!isDivisible || size < SMALLEST_TO_SPLIT || basket.basis === "blind" || !isAlone(account)) return undefined;
  if (quote(account, limits, { chunks: asked, factor }) || !quote(account, limits, { chunks: SMALLEST_ASK, factor }))
    return undefined;
  if (!hasMuchLeft(account, limits) && !fits(account, limits, likelyCostOfRest(session, account))) return undefined;
  const halves = divide(basket.scope.window, 2);
  return halves.length < 2
    ? undefined
    : halves.map((window) => sliceTask({ ...basket.scope, window }, basket.expected / 2, targetOf(store.job)));
}

/** An audit is likely to bring nothing, so rather than stop the run it asks for as much as the budget can cover. */
export function affordable({ seen, limits }: Session, wanted: number): number {
  const state = seen.account;
  let chunks = wanted;
  while (isAlone(state) && chunks > SMALLEST_ASK && !quote(state, limits, { chunks }))
    chunks = Math.max(SMALLEST_ASK, chunks >> 1);
  return chunks;
}

function hasMuchLeft(
  account: Account,
  {
    maxUsd = Number.POSITIVE_INFINITY,
    maxUnits = Number.POSITIVE_INFINITY,
    maxTokens = Number.POSITIVE_INFINITY,
  }: Budget,
): boolean {
  const { usd, units, tokens } = spent(account);
  return Math.max(usd / maxUsd, units / maxUnits, tokens / maxTokens) < 1 - WORTH_USING;
}

function likelyCostOfRest({ store }: Session, account: Account): Cost {
  const chunks = sum(store.survey().pending, ({ task }) => expectedOf(task)) * store.job.percentage;
  if (account.chunks === 0) return mostFor(account, { chunks });
  const share = chunks / account.chunks;
  const { usd, units, tokens } = account.confirmed;
  return { usd: share * usd, units: share * units, tokens: share * tokens };
}
