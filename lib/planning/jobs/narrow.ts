// Fits the tasks of an earlier plan to what is asked now, after the universe or the range has changed.

import { sliceTask, targetOf } from "../baskets/slicing.js";
import { subjectOf } from "../replies/judge.js";
import { type Cell, expectedOf, isOptional, type Job, mostIdsOf, reachOfTask, type Task } from "../task.js";
import { overlaps } from "../windows.js";
import { missing, partsWithin, without } from "./coverage.js";

/** How a run takes up a job that was planned for another question. */
export interface Portion {
  /** What the run has no use for: it is not asked for, or the lake has it. */
  unwanted: Cell[];
  /** Those of them that the lake lacks, so that no basket may leave chunks to them. */
  dropped: Cell[];
}

/** Whether any of the task serves the run. Looking into a reply that is paid for always does. */
export function isWanted(task: Task, { unwanted }: Portion): boolean {
  if (task.kind === "names" || isOptional(task) || subjectOf(task)) return true;
  return missing(reachOfTask(task), unwanted).length > 0;
}

/**
 * The task as parts that are wanted and parts that are not, each to be counted anew. Nothing if it can stay as it is.
 * `mayExclude` says that the service has been seen to honour `none_of`.
 */
export function narrow(
  job: Job,
  task: Task,
  portion: Portion,
  mayExclude: () => boolean,
): { wanted: Task[]; rest: Task[] } | undefined {
  if (task.kind === "names" || isOptional(task) || subjectOf(task) || (task.kind === "search" && task.mend))
    return undefined;
  const scope = reachOfTask(task);
  const wanted = missing(scope, portion.unwanted);
  const rest = partsWithin(scope, portion.unwanted);
  const dropped = portion.dropped
    .filter(({ window }) => overlaps(window, scope.window))
    .flatMap(({ companies }) => companies);
  const excluded = without(scope.excluded, dropped);
  if (rest.length === 0 && excluded.length === scope.excluded.length) return undefined;

  const seconds = ({ window }: Cell): number => window.end - window.start + 1;
  const taskFor = (cell: Cell, others: string[]): Task => {
    const share = (cell.companies.length / scope.companies.length) * (seconds(cell) / seconds(scope));
    const expected = Math.ceil(share * expectedOf(task));
    return sliceTask({ ...scope, ...cell, excluded: others }, expected, targetOf(job));
  };
  // The rest comes later if at all, and by then the chunks that it shares with the wanted part are in the lake.
  const before = ({ companies }: Cell): string[] =>
    [...scope.excluded, ...(mayExclude() ? without(scope.companies, companies) : [])].slice(
      0,
      mostIdsOf(job) - companies.length,
    );
  return {
    wanted: wanted.map((cell) => taskFor(cell, excluded)),
    rest: rest.map((cell) => taskFor(cell, before(cell))),
  };
}
