// A basket leaves the chunks that it shares with an excluded company to that company's basket. Until that one is
// fetched too, the first is not whole.

import { groupBy } from "../../basics/lists.js";
import { basketOf, sliceTask, targetOf } from "../baskets/slicing.js";
import { missing, without } from "../jobs/coverage.js";
import type { Portion } from "../jobs/narrow.js";
import { type Answered, type Cell, isComplete, isOptional, type Job, type Scope, type Task } from "../task.js";
import { intersect, merge, overlaps } from "../windows.js";
import { subjectOf } from "./judge.js";

/** Each dropped company takes a request of its own. Past this many, the basket is searched again without them. */
const MOST_DROPPED = 25;

/** The companies and time of `cell` lack the chunks that they share with `others`. */
interface Debt {
  cell: Cell;
  others: string[];
}

/** What the replies lack because `holes` are not fetched. `tasks` are all of the job's, which may make up for that. */
export function hiddenBy(holes: readonly Cell[], replies: readonly Answered[], tasks: readonly Task[]): Cell[] {
  return joinCells(replies.flatMap(({ basket }) => debtsOf(basket.scope, holes, tasks).map(({ cell }) => cell)));
}

/** Searches for what the replies share with dropped companies, whose own baskets will now not bring it. */
export function sharedWithDropped(
  job: Job,
  portion: Portion,
  holes: readonly Cell[],
  replies: readonly Answered[],
  tasks: readonly Task[],
): Task[] {
  return replies.flatMap(({ basket: { scope }, reply }) => {
    const debts = debtsOf(scope, holes, tasks).flatMap(({ cell, others }) =>
      missing(cell, portion.unwanted).map((wanted) => ({ cell: wanted, others })),
    );
    const dropped = [...new Set(debts.flatMap(({ others }) => others))];
    if (dropped.length > MOST_DROPPED) {
      const excluded = without(scope.excluded, dropped);
      return joinCells(debts.map(({ cell }) => cell)).map((cell) =>
        sliceTask({ ...cell, excluded }, reply.returned, targetOf(job)),
      );
    }
    return dropped.flatMap((alongside) =>
      joinCells(debts.filter(({ others }) => others.includes(alongside)).map(({ cell }) => cell)).map((cell) => {
        const shared = { ...cell, excluded: [], alongside };
        // A sample needs a count to take its share of.
        return isComplete(job)
          ? basketOf(job, shared, Math.ceil(reply.returned / 10), "modelled")
          : sliceTask(shared, 0, targetOf(job));
      }),
    );
  });
}

function debtsOf(scope: Scope, holes: readonly Cell[], tasks: readonly Task[]): Debt[] {
  if (scope.excluded.length === 0) return [];
  const excluded = new Set(scope.excluded);
  const debts = holes.flatMap((hole) => {
    const window = intersect(hole.window, scope.window);
    const others = window ? hole.companies.filter((id) => excluded.has(id)) : [];
    return window && others.length > 0 ? [{ cell: { companies: scope.companies, window }, others }] : [];
  });
  const standIns = debts.length > 0 ? standInsFor(scope, tasks) : [];
  if (standIns.length === 0) return debts;
  return debts.flatMap(({ cell, others }) => {
    const bringing = (id: string): Scope[] =>
      standIns.filter((other) => (other.alongside ? other.alongside === id : !other.excluded.includes(id)));
    const alike = groupBy(others, (id) => String(bringing(id).map((other) => standIns.indexOf(other))));
    return [...alike.values()].flatMap((ids) =>
      missing(cell, bringing(ids[0])).map((left) => ({ cell: left, others: ids })),
    );
  });
}

/** The job's other searches for these companies that exclude fewer. */
function standInsFor(scope: Scope, tasks: readonly Task[]): Scope[] {
  const own = new Set(scope.companies);
  return tasks
    .flatMap((task) =>
      task.kind === "names" || isOptional(task) || subjectOf(task) || "mend" in task ? [] : task.scope,
    )
    .filter((other) => other.excluded.length < scope.excluded.length && overlaps(other.window, scope.window))
    .filter(({ companies }) => companies.some((id) => own.has(id)));
}

function joinCells(cells: readonly Cell[]): Cell[] {
  return [...groupBy(cells, ({ companies }) => String(companies)).values()].flatMap((alike) =>
    merge(alike.map(({ window }) => window)).map((window) => ({ companies: alike[0].companies, window })),
  );
}
