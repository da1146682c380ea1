import { LONE_DAY_FILL, MAX_CHUNKS } from "../limits.js";
import { documentsIn } from "../replies/documents.js";
import { type Answered, type Basket, type CountTask, isComplete, type Job, type Scope, type Task } from "../task.js";
import { cutAt, dateOf, daysOf, divide, type Series, type Window } from "../windows.js";

/** Past this size a sampled basket loses more of each company's share than the saved request is worth. */
const LARGEST_STRATUM = 3000;
/** The parts of a basket that was cut aim at this share of the cut reply. */
const SAFE_SHARE = 0.7;
/** A reply that broke off very early says little of what fits, so its parts are not made ever smaller at once. */
const MOST_PARTS = 8;

/** The most chunks that one basket can stand for without its budget passing the cap. */
export function capacityOf(job: Job): number {
  return job.percentage === 0 ? Number.POSITIVE_INFINITY : Math.floor(LONE_DAY_FILL / job.percentage);
}

/** The size to fill baskets to where nothing asks for smaller ones. */
export function targetOf(job: Job): number {
  return Math.min(LARGEST_STRATUM, Math.floor(job.fill / job.percentage));
}

export function basketOf(job: Job, scope: Scope, expected: number, basis: Basket["basis"]): Basket {
  // Only what is returned is billed, so a complete run always asks for the maximum.
  const share = isComplete(job) ? MAX_CHUNKS : Math.round(expected * job.percentage);
  const maxChunks = job.method.overwriteChunksPerBasket ?? Math.max(1, Math.min(share, MAX_CHUNKS));
  return { kind: "search", scope, expected, basis, maxChunks };
}

export function sliceTask(scope: Scope, expected: number, target: number): CountTask {
  return { kind: "count", purpose: "slice", scope, expected, target };
}

/** Tiles a scope with baskets of whole days, each of up to `target` chunks. A heavier day stands alone. */
export function slice(job: Job, scope: Scope, series: Series, target: number, basis: Basket["basis"]): Task[] {
  const slices: { window: Window; count: number }[] = [];
  for (const day of daysOf(scope.window)) {
    const count = series[dateOf(day.start)] ?? 0;
    const last = slices.at(-1);
    if (last && last.count + count <= target) {
      last.window.end = day.end;
      last.count += count;
    } else slices.push({ window: day, count });
  }
  return slices.flatMap(({ window, count }) => fit(job, { ...scope, window }, count, basis));
}

/** A basket if the scope fits one; otherwise the measurements that split it, in time and at last by company. */
export function fit(job: Job, scope: Scope, count: number, basis: Basket["basis"] = "measured"): Task[] {
  if (count <= capacityOf(job) || isIndivisible(scope)) return [basketOf(job, scope, count, basis)];
  const [first, other] = divide(scope.window, 2);
  if (!first || !other) return halveCompanies(scope).map((half) => sliceTask(half, count / 2, targetOf(job)));
  // The other half's count follows by subtraction.
  return [{ kind: "count", purpose: "half", scope: { ...scope, window: first }, other, total: count }];
}

export function isIndivisible({ companies, window }: Scope): boolean {
  return companies.length === 1 && window.start === window.end;
}

export function halveCompanies(scope: Scope): Scope[] {
  const middle = Math.ceil(scope.companies.length / 2);
  return [scope.companies.slice(0, middle), scope.companies.slice(middle)].map((companies) => ({
    ...scope,
    companies,
  }));
}

/** A basket whose reply was cut, in parts with equal shares of that reply's documents. No count is asked or believed. */
export function splitCut(job: Job, { basket, reply }: Answered): Basket[] {
  const { scope } = basket;
  const size = Math.max(basket.expected, 1.25 * reply.returned);
  const parts = Math.min(MOST_PARTS, Math.ceil(size / (SAFE_SHARE * reply.returned || 1)));
  const times = documentsIn(reply.documents ?? [], scope.window).map(([, time]) => time);
  const quantiles = Array.from(
    { length: parts - 1 },
    (_, part) => times[Math.floor(((part + 1) * times.length) / parts)],
  );
  // A crowded second becomes a part of its own.
  const isCrowded = (time: number): boolean =>
    times.lastIndexOf(time) - times.indexOf(time) >= times.length / parts / 2;
  const edges = quantiles.flatMap((time) => (time === undefined ? [] : isCrowded(time) ? [time, time + 1] : [time]));
  const windows = cutAt(scope.window, edges);
  return inParts(job, scope, windows.length > 1 ? windows : divide(scope.window, 2), size);
}

/** A basket that is too large for the replies that the service has been giving, in equal stretches of time. */
export function splitAhead(job: Job, basket: Basket, cap: number): Basket[] | undefined {
  const isPlain = isComplete(job) && !basket.audit && !basket.mend && basket.expected <= MAX_CHUNKS;
  if (!isPlain || basket.expected <= 0.8 * cap || isIndivisible(basket.scope)) return undefined;
  const parts = Math.min(MOST_PARTS, Math.ceil(basket.expected / (SAFE_SHARE * cap)));
  return inParts(job, basket.scope, divide(basket.scope.window, parts), basket.expected);
}

/** Nothing, if the scope is one company in one second. */
function inParts(job: Job, scope: Scope, windows: Window[], size: number): Basket[] {
  if (isIndivisible(scope)) return [];
  const scopes = windows.length > 1 ? windows.map((window) => ({ ...scope, window })) : halveCompanies(scope);
  return scopes.map((part) => basketOf(job, part, Math.min(job.fill, Math.floor(size / scopes.length)), "estimated"));
}
