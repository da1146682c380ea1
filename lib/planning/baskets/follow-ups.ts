// What each answer of the service leads to. With `stages.ts` this is the whole plan, as pure functions.

import { MAX_CHUNKS } from "../limits.js";
import { afterAudit, auditOf, byResampling, isAudit } from "../replies/audit.js";
import { leavingOut, withAllDocuments } from "../replies/documents.js";
import { mendsFor } from "../replies/flaws.js";
import { isNearCap, isShort, SMALLEST_UNNOTICED_CAP } from "../replies/judge.js";
import {
  type Answered,
  type Basket,
  type CountTask,
  expectedOf,
  type FollowUp,
  isComplete,
  isOptional,
  type Job,
  type RankTask,
  type Received,
  type Reply,
  reachOfTask,
  type Seen,
  type Task,
} from "../task.js";
import { countIn, divide, type Series } from "../windows.js";
import { afterTopUp } from "./late.js";
import { basketOf, capacityOf, fit, halveCompanies, isIndivisible, slice, sliceTask, targetOf } from "./slicing.js";

const NO_BASELINE = "Some days had no earlier counts to compare with. They have now, so the next refresh covers them.";

export function afterRank({ method }: Job, task: RankTask, counts: Record<string, number>): FollowUp {
  const iterates = method.strategy === "classic" && method.volumeQueryMode === "iterative";
  const companies = task.scope.companies.filter((id) => !counts[id]);
  const foundSome = companies.length < task.scope.companies.length;
  const again = iterates && foundSome && companies.length > 0 && task.pass < method.maxIterationsPerBatch;
  return { next: again ? [{ kind: "rank", scope: { ...task.scope, companies }, pass: task.pass + 1 }] : [] };
}

export function afterCount(job: Job, task: CountTask, series: Series): FollowUp {
  const count = countIn(series, task.scope.window);
  switch (task.purpose) {
    case "slice": {
      const tasks = slice(job, task.scope, series, task.target, "measured");
      return { next: task.spotCheck ? withSpotCheck(tasks) : tasks };
    }
    case "refresh":
      return { next: [], ...(!task.baseline && { warning: NO_BASELINE }) };
    case "half":
      return { next: afterHalf(job, task, count) };
    case "check":
      return { next: count <= task.asked ? [] : slice(job, task.scope, series, job.fill, "measured") };
    default:
      return { next: [] };
  }
}

/** Marks the largest basket. */
function withSpotCheck(tasks: Task[]): Task[] {
  const [largest] = tasks.filter((task) => task.kind === "search").sort((a, b) => b.expected - a.expected);
  return tasks.map((task) => (task === largest ? { ...largest, spotCheck: true } : task));
}

function afterHalf(job: Job, task: CountTask & { purpose: "half" }, count: number): Task[] {
  const { scope, total, otherCount } = task;
  const other = { ...scope, window: task.other };
  if (count < total) return [...fit(job, scope, count), ...fit(job, other, otherCount ?? total - count)];
  if (otherCount === undefined) return [{ ...task, scope: other, other: scope.window, otherCount: count }];
  // Each half holds the whole, so the service counts whole days. Only the size of replies can tell from here on.
  const parts = Math.ceil(total / capacityOf(job));
  return [scope, other].flatMap((half) =>
    divide(half.window, parts).map((window) =>
      basketOf(job, { ...half, window }, Math.round(total / parts / 2), "blind"),
    ),
  );
}

/** What is kept of a reply. */
export function summaryOf({ asked, returned, documents, flaws }: Received, { scope }: Basket): Reply {
  const flawed = new Set(flaws.map(({ id }) => id));
  const relevances = documents.flatMap((document) => document.relevances).filter((value) => value !== null);
  return {
    asked,
    returned,
    documents: documents.filter(({ id }) => !flawed.has(id)).map(({ id, time }) => [id, time]),
    ...(flaws.length > 0 && {
      flawed: flaws.flatMap(({ id, time = scope.window.start }): Seen[] => (id ? [[id, time]] : [])),
    }),
    ...(relevances.length > 0 && { lowest: Math.min(...relevances) }),
  };
}

export function afterSearch(job: Job, basket: Basket, received: Received): FollowUp {
  if (isAudit(basket)) return afterAudit(job, basket, received);
  const followUp = afterSize(job, {
    id: received.taskId,
    basket,
    reply: summaryOf(received, basket),
    finding: { next: [] },
  });
  const known = new Map(basket.scope.knownDocuments);
  const ignoredList = received.documents.some(({ id }) => known.has(id));
  return {
    ...followUp,
    next: [...followUp.next, ...mendsFor(job, basket, received)],
    ...(ignoredList && { ignoredList }),
  };
}

/** Asks into a reply whose size is a surprise. `judge` weighs the answers. */
function afterSize(job: Job, answered: Answered): FollowUp {
  const { id, basket, reply } = answered;
  const { scope, expected, basis } = basket;
  const { asked, returned } = reply;
  const wanted = job.method.overwriteChunksPerBasket ?? Math.floor(expected * job.percentage);
  if (wanted > MAX_CHUNKS && returned > 0) {
    return job.method.strategy === "classic" ? cut(wanted, asked) : overCap(`about ${expected}`);
  }
  if (!isComplete(job)) return { next: afterTopUp(basket, reply) };
  if (basis === "blind") return afterBlindSearch(job, basket, returned >= 0.8 * asked);

  const agreesWithCount = basis === "measured" && returned <= expected && expected <= asked;
  const isUnderestimated = returned > 1.05 * expected + 5 && returned >= asked / 2;
  if ((isNearCap(reply) && !agreesWithCount) || isUnderestimated) {
    return { next: [{ kind: "count", purpose: "check", scope, asked, of: id }] };
  }
  const isSpotChecked = basket.spotCheck && returned >= SMALLEST_UNNOTICED_CAP;
  return { next: (isShort(answered) && !job.hasThreshold) || isSpotChecked ? auditOf(answered) : [] };
}

function afterBlindSearch(job: Job, { scope, expected }: Basket, nearCap: boolean): FollowUp {
  if (!nearCap) return { next: [] };
  if (isIndivisible(scope)) return overCap("possibly over 1,000");
  const windows = divide(scope.window, 2);
  const halves = windows.length > 1 ? windows.map((window) => ({ ...scope, window })) : halveCompanies(scope);
  return { next: halves.map((half) => basketOf(job, half, expected, "blind")) };
}

/** An empty reply where chunks were counted is more likely a hidden failure than the truth. */
export function isSuspiciouslyEmpty(job: Job, basket: Basket, returned: number): boolean {
  if (job.hasThreshold) return false;
  const isUnreduced = basket.scope.excluded.length === 0 && !basket.scope.knownDocuments && !basket.scope.alongside;
  const counted = basket.basis === "measured" || (basket.basis === "estimated" && isUnreduced);
  return returned === 0 && counted && Math.min(basket.expected, basket.maxChunks) >= 10;
}

/** Below this, a list is not refused for its length. */
const SHORTEST_REFUSED_LIST = 50;

/** The same work with shorter lists of documents, or with none. Nothing if the task has no list. */
export function afterRefusedList(job: Job, task: Task): Task[] | undefined {
  if (task.kind !== "search" && (task.kind !== "count" || task.purpose !== "slice")) return undefined;
  if (isAudit(task)) return task.audit.step === "resample" ? undefined : [byResampling(task)];
  const known = task.scope.knownDocuments ?? [];
  if (known.length === 0) return undefined;
  if (known.length <= SHORTEST_REFUSED_LIST)
    return [sliceTask(withAllDocuments(task.scope), known.length, targetOf(job))];
  const pieces = leavingOut(task.scope, known, Math.ceil(known.length / 2));
  if (task.kind === "count" || isComplete(job)) return pieces.map((scope) => ({ ...task, scope }));
  return pieces.map((scope) => ({
    ...task,
    scope,
    maxChunks: Math.ceil(task.maxChunks / pieces.length),
    topUp: undefined,
  }));
}

/** The same work in requests that list half as many companies, or nothing if it cannot be split. */
export function afterTooComplex(job: Job, task: Task): Task[] | undefined {
  if (task.kind === "names" || isAudit(task)) return undefined;
  const { companies, excluded } = task.scope;
  if (companies.length + excluded.length < 2) return undefined;
  const room = Math.ceil((companies.length + excluded.length) / 2) - companies.length;
  // Excluding fewer companies costs money and loses nothing.
  const scope = { ...task.scope, excluded: excluded.slice(0, Math.max(room, 0)) };
  const scopes = room >= 0 ? [scope] : halveCompanies(scope);
  if (
    task.kind === "rank" ||
    (task.kind === "count" && (task.purpose === "census" || (task.purpose === "refresh" && !task.baseline)))
  ) {
    return scopes.map((scope) => ({ ...task, scope }));
  }
  if (isOptional(task)) return undefined;
  if (job.method.strategy === "classic") return undefined;
  const { window } = reachOfTask(task);
  return scopes.map((scope) => sliceTask({ ...scope, window }, expectedOf(task) / scopes.length, targetOf(job)));
}

function cut(wanted: number, asked: number): FollowUp {
  const message = `The classic strategy asks for ${asked} of this basket's ${wanted} chunks. The default strategy fetches the rest.`;
  return { next: [], gap: { reason: "cut", message } };
}

export function overCapGap(count: string): NonNullable<FollowUp["gap"]> {
  const message = `One company has ${count} chunks in one second, which is more than a request returns. Screens with narrower filters can fetch the rest.`;
  return { reason: "over_cap", message };
}

const overCap = (count: string): FollowUp => ({ next: [], gap: overCapGap(count) });
