// Tasks that are split before they are sent.
import { hasBudget } from "../../lib/paying/account.js";
import { splitAhead } from "../../lib/planning/baskets/slicing.js";
import { exclusionsWork } from "../../lib/planning/baskets/stages.js";
import { narrow } from "../../lib/planning/jobs/narrow.js";
import { capShownBy } from "../../lib/planning/replies/judge.js";
import type { Finding, Task } from "../../lib/planning/task.js";
import { chunksToAsk } from "./search.js";
import { learn, type Session } from "./session.js";
import { halvesWithinBudget } from "./tight-budget.js";

/** The tasks that take this one's place, if it should not be sent as it is. */
export function partsOf({ store, seen, portion }: Session, task: Task): Task[] | undefined {
  const narrowed = portion && narrow(store.job, task, portion, () => exclusionsWork(store.survey().done));
  if (narrowed) return [...narrowed.wanted, ...narrowed.rest];
  const { cap } = seen.learnt;
  return task.kind === "search" && cap ? splitAhead(store.job, task, cap) : undefined;
}

/** The parts of a search that the budget cannot cover whole. They then go before the run's other searches. */
export async function affordableParts(session: Session, task: Task, factor = 1): Promise<Task[] | undefined> {
  if (task.kind !== "search" || !hasBudget(session.limits)) return undefined;
  const halves = halvesWithinBudget(session, task, chunksToAsk(session, task), factor);
  if (halves) await learn(session, (state) => Object.assign(state, { isBudgetTight: true }));
  return halves;
}

/** Once a reply has been cut, the run's other baskets of that size are split first, rather than paid for twice. */
export async function learnCap(session: Session, task: Task, finding: Finding): Promise<void> {
  const { store } = session;
  const isRecount = task.kind === "count" && task.purpose === "check";
  if (!isRecount && finding.verdict !== "cut") return;
  await store.load();
  const cap = capShownBy(store.job, store.survey().done);
  await learn(session, (state) => {
    state.cap = cap ?? state.cap;
  });
}
