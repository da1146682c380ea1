import { LONE_DAY_FILL, MAX_CHUNKS } from "./limits.js";
import { type Basket, type CountTask, isComplete, type Job, type Scope, type Task } from "./task.js";
import { dateOf, daysOf, divide, type Series, type Window } from "./windows.js";

/** Past this size a sampled basket loses more of each company's share than the saved request is worth. */
const LARGEST_STRATUM = 3000;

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
