// Added companies can exclude those that the lake already holds, but only where no document of those has arrived since.
import { without } from "../jobs/coverage.js";
import { type Done, expectedOf, type RangeJob, scopeOf, type Task } from "../task.js";
import { cutAt, dayCount, overlaps, subtract, type Window } from "../windows.js";
import { changedDays } from "./late.js";
import { sliceTask, targetOf } from "./slicing.js";

/** The daily counts of the earlier companies' blocks, to compare with those in the ledger. */
export function recountEarlier({ earlier = [] }: RangeJob): Task[] {
  return earlier.map(({ companies, window, series }) => {
    return { kind: "count", purpose: "earlier", scope: scopeOf(companies, window), baseline: series };
  });
}

/** The longest stretch in which those counts stand, if it is most of the job's window. */
export function unchangedStretch(job: RangeJob, done: readonly Done[]): Window | undefined {
  const recounts = done.flatMap(({ task, finding: { series } }) => {
    if (task.kind !== "count" || task.purpose !== "earlier") return [];
    return [series && task.baseline ? changedDays(task.scope.window, task.baseline, series) : [task.scope.window]];
  });
  if (recounts.length === 0) return undefined;
  const [longest] = subtract(job.window, recounts.flat()).sort((a, b) => dayCount(b) - dayCount(a));
  return longest && dayCount(longest) >= dayCount(job.window) / 2 ? longest : undefined;
}

/** Lets a task exclude the earlier companies within `stretch` only. */
export function trustingWithin(job: RangeJob, task: Task, stretch: Window): Task[] {
  if (task.kind === "names") return [task];
  const { scope } = task;
  const others = without(scope.excluded, job.earlierCompanies);
  const windows = cutAt(scope.window, [stretch.start, stretch.end + 1]);
  if (others.length === scope.excluded.length || windows.every((window) => overlaps(window, stretch))) return [task];
  return windows.map((window) => {
    const expected = Math.ceil((expectedOf(task) * dayCount(window)) / dayCount(scope.window));
    return sliceTask(
      { ...scope, window, excluded: overlaps(window, stretch) ? scope.excluded : others },
      expected,
      targetOf(job),
    );
  });
}
