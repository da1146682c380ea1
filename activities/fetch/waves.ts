import type { Item, Survey } from "../../lib/lake/runs/job-store.js";
import { hasBudget } from "../../lib/paying/account.js";
import { namesTasks } from "../../lib/planning/baskets/names.js";
import { stagesOf } from "../../lib/planning/baskets/stages.js";
import { partsWithin } from "../../lib/planning/jobs/coverage.js";
import { isWanted } from "../../lib/planning/jobs/narrow.js";
import { NO_PAST } from "../../lib/planning/jobs/receipts.js";
import { judge, subjectOf } from "../../lib/planning/replies/judge.js";
import { sharedWithDropped } from "../../lib/planning/replies/shared-chunks.js";
import { expectedOf, isOptional, isRefresh, reachOfTask, type Task, weightOf } from "../../lib/planning/task.js";
import { overlaps } from "../../lib/planning/windows.js";
import { describeTask } from "../../lib/planning/wording.js";
import type { TaskRef, TaskStep } from "../steps.js";
import { BATCH } from "./batch-state.js";
import type { Session } from "./session.js";
import { partsOf } from "./splitting.js";

/** Keeps a wave's payload far below Temporal's limit. The rest comes with the next wave. */
const MOST_LISTED = 500;

/** After this many failed lines a basket is searched directly, at the full price. */
const MOST_BATCHES = 5;

const URGENT = 1e6;

const STEPS: Record<Task["kind"], TaskStep> = {
  rank: "measureVolume",
  count: "measureVolume",
  search: "searchBasket",
  names: "lookUpNames",
};

/** The tasks that are ready, planning further stages once all before them is done. */
export async function planWave(session: Session): Promise<TaskRef[]> {
  const { store } = session;
  // A submitted batch is collected first, with or without `--batch`, since it is paid for.
  if (!session.planOnly && session.seen.batch.open) return [BATCH];
  for (;;) {
    const survey = store.survey();
    // These go first, since the baskets that are still to come rely on the earlier ones being whole.
    if (await addTasks(session, survey, forDropped(session, survey))) continue;
    const open = survey.pending.filter((item) => !hasGivenUp(session, item));
    const ready = refsFor(session, open);
    if (ready.length > 0) return ready;
    if (open.some((item) => isDue(session, item) && goesInBatch(session, item))) return [BATCH];
    const checks = judge(store.job, survey.done).flatMap(({ next }) => next);
    if (await addTasks(session, survey, checks)) continue;
    if (session.settleOnly || !(await advance(session, survey))) return [];
  }
}

export function goesInBatch(session: Session, { id, task }: Item): boolean {
  // Audits and mends bring next to nothing, which is not worth another wait.
  if (!session.limits.batch || task.kind !== "search" || task.audit || task.mend) return false;
  if (partsOf(session, task)) return false;
  return (session.seen.batch.failures[id] ?? 0) < MOST_BATCHES;
}

export const hasGivenUp = ({ store, runId }: Session, item: Item): boolean => store.causeOf(item, runId) !== undefined;

export function isDue(session: Session, { task }: Item): boolean {
  const { planOnly, settleOnly, within, portion } = session;
  if (task.kind === "names") return !planOnly && !settleOnly;
  if (subjectOf(task)) return !planOnly;
  if (settleOnly || !overlaps(reachOfTask(task).window, within) || (portion && !isWanted(task, portion))) return false;
  return !planOnly || task.kind !== "search" || partsOf(session, task) !== undefined;
}

export function refsFor(session: Session, items: readonly Item[]): TaskRef[] {
  return items
    .filter((item) => isDue(session, item) && !hasGivenUp(session, item) && !goesInBatch(session, item))
    .map((item) => ({ ...item, weight: weightFor(session, item.task) }))
    .sort((a, b) => b.weight - a.weight)
    .slice(0, MOST_LISTED)
    .map(({ id, from, task, weight }) => ({ summary: describeTask(task), step: STEPS[task.kind], id, from, weight }));
}

/** Under a budget, baskets go before those that leave chunks to them, so that what is bought is whole. */
function weightFor({ limits, seen }: Session, task: Task): number {
  if (!hasBudget(limits) || task.kind === "names") return weightOf(task);
  // What was split to fit the budget uses it up, before any further basket is split.
  if (seen.learnt.isBudgetTight) return URGENT - expectedOf(task);
  return task.kind === "search" && !task.audit ? weightOf(task) / (1 + task.scope.excluded.length) : weightOf(task);
}

function forDropped({ store, portion }: Session, { done, pending }: Survey): Task[] {
  if (!portion || portion.dropped.length === 0) return [];
  const unfetched = pending.flatMap(({ task }) =>
    task.kind === "names" || isOptional(task) || subjectOf(task) ? [] : task,
  );
  const holes = unfetched.flatMap((task) => partsWithin(reachOfTask(task), portion.dropped));
  const replies = judge(store.job, done).filter(({ verdict }) => verdict !== "cut");
  const tasks = [...done, ...pending].map(({ task }) => task);
  return sharedWithDropped(store.job, portion, holes, replies, tasks);
}

/** Adds a wave for those of the tasks that are not listed yet, if there are any. */
async function addTasks({ store }: Session, survey: Survey, tasks: readonly Task[]): Promise<boolean> {
  const next = store.unlisted(tasks, survey);
  if (next.length > 0) await store.addWave(survey.waves, { stage: survey.stage, next });
  return next.length > 0;
}

/** Adds a wave for the next stage and for names, if there is anything to add. */
async function advance(session: Session, survey: Survey): Promise<boolean> {
  const { store, names } = session;
  const stages = stagesOf(store.job);
  // Planning goes on without a search that failed, but not without a count that says where to search.
  const isNeeded = ({ task }: Item): boolean => task.kind === "count" && task.purpose === "refresh";
  const mayGoOn = survey.pending.every((item) => hasGivenUp(session, item) && !isNeeded(item));
  const past = isRefresh(store.job) ? await session.past() : NO_PAST;
  let { stage } = survey;
  const next: Task[] = [];
  while (mayGoOn && next.length === 0 && stage < stages.length)
    next.push(...(stages[stage++]?.(survey.done, () => past) ?? []));

  const searching = stage === stages.length || next.some((task) => task.kind === "search");
  if (names && searching && !session.planOnly) {
    const tasks = [...[...survey.done, ...survey.pending].map(({ task }) => task), ...next];
    next.push(...namesTasks(store.job, survey.done, tasks, Object.keys(await names.read())));
  }
  if (next.length === 0 && stage === survey.stage) return false;
  await store.addWave(survey.waves, { stage, next });
  return true;
}
