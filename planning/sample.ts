// Groups companies for a run below 100%. The service returns the best-ranked chunks of a basket, so companies of one
// basket compete for its budget: only companies of like volume share one, and a busy company is sliced in time.
import { MAX_ENTITIES } from "./limits.js";
import { inGroupsOf, sum } from "./lists.js";
import { leftOut, type Ranked, takeUpTo } from "./ranking.js";
import { basketOf, sliceTask, targetOf } from "./slicing.js";
import { type Job, scopeOf, type Task } from "./task.js";

/** A small screen can afford finer strata than the largest that would fit. */
const FEWEST_STRATA = 20;
/** Below this budget, rounding distorts a basket's share. */
const SMALLEST_BUDGET = 10;

export function sampleTasks(job: Job, ranking: readonly Ranked[]): Task[] {
  const total = sum(ranking, ({ count }) => count);
  const target = Math.ceil(Math.min(targetOf(job), Math.max(total / FEWEST_STRATA, SMALLEST_BUDGET / job.percentage)));

  const tasks: Task[] = [];
  for (let from = 0; from < ranking.length; ) {
    const group = takeUpTo(ranking, from, target, MAX_ENTITIES);
    const companies = group.map(({ id }) => id);
    const scope = scopeOf(companies, job.window);
    const expected = sum(group, ({ count }) => count);
    tasks.push(expected <= target ? basketOf(job, scope, expected, "estimated") : sliceTask(scope, expected, target));
    from += group.length;
  }
  for (const companies of inGroupsOf(leftOut(job.companies, ranking), MAX_ENTITIES)) {
    tasks.push(sliceTask(scopeOf(companies, job.window), 0, target));
  }
  return tasks;
}
